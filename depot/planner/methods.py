"""Every parking method behind one function."""

from collections.abc import Callable
from typing import Literal

from depot.planner.branch_and_price import solve_with_labels, solve_with_nesting
from depot.planner.compact import solve_with_cliques, solve_with_lazy_rows
from depot.planner.costs import pairs
from depot.planner.nesting import nests
from depot.planner.periods import periods, sharing_time
from depot.planner.search import Limits, Search
from depot.planner.tabu import park_more
from depot.planner.yard import Parking, Yard

Method = Literal["auto", "mip", "lazy", "branch-and-price", "nested"]

FIRST_STEPS = 500
FIRST_NODES = 50
SMALL = 2500
"""Pairs of a piece and a place, up to which the compact model is quick."""


def _solve_with_the_fastest(search: Search) -> None:
    """Track plans give the better bound. Where their tree grows, on a small depot, the compact model takes over."""
    yard = search.yard
    if not nests(yard):
        search.offer(park_more(search.geometry, search.parking, 10 * FIRST_STEPS, search.limits.deadline))
        if not search.over:
            solve_with_cliques(search)
        return
    priced = yard.prices.track_used or yard.prices.mixed_types or any(pairs(yard)) or yard.platforms
    swaps = any(piece.serves not in (None, piece.block) for piece in yard.offers)
    if swaps or sum(len(piece.places) for piece in yard.pieces) > SMALL:
        solve_with_nesting(search)
        return
    solve_with_nesting(search, FIRST_NODES if priced else 10 * FIRST_NODES)
    if not search.over:
        solve_with_cliques(search)


_METHODS: dict[Method, Callable[[Search], None]] = {
    "auto": _solve_with_the_fastest,
    "mip": solve_with_cliques,
    "lazy": solve_with_lazy_rows,
    "branch-and-price": solve_with_labels,
    "nested": solve_with_nesting,
}


def solve(yard: Yard, method: Method, limits: Limits, start: Parking | None = None) -> Search:
    """The cheapest parking that `method` finds, and a bound. All methods begin from a short tabu search."""
    search = Search(yard, start or {}, limits)
    ties_periods = yard.offers or yard.prices.track_used or yard.prices.mixed_types or yard.platforms
    if not ties_periods and len(parts := periods(yard)) > 1:
        solved = [
            (part, solve(part.yard, method, share, part.part_of(search.parking)))
            for part, share in sharing_time(parts, limits)
        ]
        search.offer(
            {piece: spot for part, found in solved for piece, spot in part.in_the_whole(found.parking).items()}
        )
        search.prove(sum(found.bound for _, found in solved))
        return search
    if not yard.offers:
        search.offer(park_more(search.geometry, search.parking, FIRST_STEPS, limits.deadline))
    if not any(piece.places for piece in yard.pieces):
        search.prove(search.cost)
    if not search.over:
        _METHODS[method](search)
    return search
