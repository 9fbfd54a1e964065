"""Every parking method behind one function."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from depot.planner.exact.apart import on_time
from depot.planner.exact.branch_and_price import solve_with_labels, solve_with_nesting
from depot.planner.exact.compact import solve_with_cliques, solve_with_lazy_rows
from depot.planner.exact.nesting import nests
from depot.planner.exact.periods import periods, sharing_time
from depot.planner.exact.search import ParkingLimits, ParkingSearch
from depot.planner.heuristics.tabu import park_more
from depot.planner.problem.costs import pairs
from depot.planner.problem.model import Parking, ParkingProblem
from depot.planner.problem.stock import cost_of_overflow

Method = Literal["auto", "mip", "lazy", "branch-and-price", "nested"]

FIRST_STEPS = 500
STEPS_A_PIECE = 8
"""The tabu search makes fewer steps in a small depot, where it soon has met all that it will."""
FIRST_NODES = 50
SMALL = 2500
"""Pairs of a piece and a place, up to which the compact model is quick."""


def _steps(problem: ParkingProblem) -> int:
    return min(FIRST_STEPS, STEPS_A_PIECE * len(problem.pieces))


def _solve_with_the_fastest(search: ParkingSearch) -> None:
    """Track plans give the better bound. Where their tree grows, on a small depot, the compact model takes over."""
    problem = search.problem
    if not nests(problem):
        least = 0.0 if problem.offers else cost_of_overflow(problem)
        search.offer(park_more(search.geometry, search.parking, 10 * _steps(problem), search.limits.deadline, least))
        search.prove(least)
        if not search.over:
            on_time(solve_with_cliques, search)
        return
    priced = problem.prices.track_used or problem.prices.mixed_types or any(pairs(problem)) or problem.platforms
    swaps = any(piece.serves not in (None, piece.stay) for piece in problem.offers)
    if swaps or sum(len(piece.places) for piece in problem.pieces) > SMALL:
        solve_with_nesting(search)
        return
    solve_with_nesting(search, FIRST_NODES if priced else 10 * FIRST_NODES)
    if not search.over:
        on_time(solve_with_cliques, search)


_METHODS: dict[Method, Callable[[ParkingSearch], None]] = {
    "auto": _solve_with_the_fastest,
    "mip": partial(on_time, solve_with_cliques),
    "lazy": partial(on_time, solve_with_lazy_rows),
    "branch-and-price": solve_with_labels,
    "nested": solve_with_nesting,
}


def solve(
    problem: ParkingProblem, method: Method, limits: ParkingLimits, start: Parking | None = None
) -> ParkingSearch:
    """The cheapest parking that `method` finds, and a bound. All methods begin from a short tabu search."""
    search = ParkingSearch(problem, start or {}, limits)
    ties_periods = problem.offers or problem.prices.track_used or problem.prices.mixed_types or problem.platforms
    if not ties_periods and len(parts := periods(problem)) > 1:
        solved = [
            (part, solve(part.problem, method, share, part.part_of(search.parking)))
            for part, share in sharing_time(parts, limits)
        ]
        search.offer(
            {piece: spot for part, found in solved for piece, spot in part.in_the_whole(found.parking).items()}
        )
        search.prove(sum(found.bound for _, found in solved))
        return search
    if not problem.offers:
        search.offer(park_more(search.geometry, search.parking, _steps(problem), limits.deadline))
    if not any(piece.places for piece in problem.pieces):
        search.prove(search.cost)
    if not search.over:
        _METHODS[method](search)
    return search
