"""Rematch arrivals and departures: the fewest unparked, and then the fewest departures given to another unit.

Every pairing of an arrival with a departure of its kind is offered as a piece, so any parking method solves it exactly.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

from depot.planner.exact.methods import Method, solve
from depot.planner.exact.periods import periods, sharing_time
from depot.planner.exact.search import ParkingLimits
from depot.planner.problem.costs import cost_step
from depot.planner.problem.geometry import Geometry
from depot.planner.problem.model import Parking, ParkingPlace, ParkingProblem, PlaceKind, Spot
from depot.planner.problem.stock import cost_of_overflow
from depot.planner.swaps.heuristic import Swapped, may_take_over, swap_heuristic, undo_needless_swaps
from depot.planner.swaps.pairing_search import park_all_with_few_swaps
from depot.planner.swaps.typed_stacks import swap_by_type
from shared.deadline import Deadline

SwapMethod = Literal["auto", "heuristic", "exact"]

STEPS = 30
"""The steps that the local search over pairings makes for each stay."""
MOST_PAIRINGS = 12_000
"""The most pairings of arrivals with departures that are searched. Their table of clashes grows with its square."""


class Rematched(NamedTuple):
    best: Swapped
    fewest_unparked: bool = False
    """Whether it is proven that no matching parks more."""
    fewest_swaps: bool = False


def rematch(start: Swapped, how: SwapMethod, method: Method, limits: ParkingLimits) -> Rematched:
    """Swap departures so that more is parked than in `start`, which has no swaps."""
    matching, results = list(start.matching), []
    parking: Parking = {}
    for part, share in sharing_time(periods(start.problem), limits):
        results.append(
            result := _rematch_period(Swapped.none(part.problem, part.part_of(start.parking)), how, method, share)
        )
        parking |= part.in_the_whole(result.best.parking)
        for stay, taken in zip(part.stays, result.best.matching, strict=True):
            matching[stay] = part.stays[taken]
    proofs = (all(result.fewest_unparked for result in results), all(result.fewest_swaps for result in results))
    return Rematched(Swapped.matched(start.problem, matching, parking), *proofs)


def _rematch_period(start: Swapped, how: SwapMethod, method: Method, limits: ParkingLimits) -> Rematched:
    problem, deadline = start.problem, limits.deadline
    if not start.unparked_cost:
        return Rematched(start, True, True)
    if how == "heuristic":
        best = swap_heuristic(problem, start.parking, deadline=deadline)
        return Rematched(best, not best.unparked_cost)
    pairings = [
        (one, other)
        for one, stay in enumerate(problem.stays)
        for other, rival in enumerate(problem.stays)
        if one != other and may_take_over(stay, rival)
    ]
    best = _by_local_search(start, pairings, STEPS * (10 if how == "exact" else 1), deadline)
    if how == "auto" and best.unparked_cost <= cost_of_overflow(problem):
        return Rematched(best, True)
    if len(pairings) > MOST_PAIRINGS or deadline.passed:
        return Rematched(best, not best.unparked_cost)
    offered = _with_pairings(problem, pairings, float(how == "exact"), unparked_too=bool(best.unparked_cost))
    search = solve(offered, method, limits, _as_offers(offered, best))
    best = _as_swaps(problem, offered, search.parking)
    if how == "exact":
        return Rematched(best, search.bound >= search.cost - best.swaps, search.proven)
    return Rematched(undo_needless_swaps(best, deadline), search.proven)


def _by_local_search(start: Swapped, pairings: list[tuple[int, int]], steps: int, deadline: Deadline) -> Swapped:
    """The search over pairings swaps least; where it cannot park everything, the other two park what they can."""
    problem, offered = start.problem, None
    if len(pairings) <= MOST_PAIRINGS and len(problem.pieces) == len(problem.stays) and not cost_of_overflow(problem):
        offered = Geometry(_with_pairings(problem, pairings, 1.0, unparked_too=False))
        steps *= len(problem.stays)
        if found := park_all_with_few_swaps(offered, start.parking, steps, deadline):
            return _as_swaps(problem, offered.problem, found)
    best = swap_by_type(start, deadline.within(deadline.left / 2))
    if best.unparked_cost:
        best = min(swap_heuristic(problem, start.parking, deadline), best, key=lambda each: each.unparked_cost)
    if offered and not best.unparked_cost:
        fewer = park_all_with_few_swaps(offered, _as_offers(offered.problem, best), steps, deadline)
        return _as_swaps(problem, offered.problem, fewer) if fewer else best
    return undo_needless_swaps(best, deadline)


def _with_pairings(
    problem: ParkingProblem, pairings: list[tuple[int, int]], price: float, unparked_too: bool
) -> ParkingProblem:
    """An unparked unit can take another's departure too, which is worth offering only if some may be unparked."""
    problem = problem.counting_unparked()
    scale = (len(problem.stays) + 1) / cost_step(problem)
    stays = tuple(replace(stay, unparked_cost=round(stay.unparked_cost * scale)) for stay in problem.stays)
    nowhere = (len(problem.places),) if unparked_too else ()
    pieces = (problem.piece(one, serves=other) for one, other in pairings)
    offers = tuple(replace(piece, cost=price, places=piece.places + nowhere) for piece in pieces)
    return ParkingProblem(
        (*problem.places, *(ParkingPlace("", math.inf, PlaceKind.NOWHERE) for _ in nowhere)), stays, offers=offers
    )


def _as_offers(offered: ParkingProblem, swapped: Swapped) -> Parking:
    number = {(piece.stay, piece.serves): index for index, piece in enumerate(offered.pieces)}
    parking = dict(swapped.parking)
    for stay, taken in enumerate(swapped.matching):
        if stay != taken:
            parking[number[stay, taken]] = parking.pop(offered.pieces_of[stay][0], Spot(len(offered.places) - 1))
    return parking


def _as_swaps(problem: ParkingProblem, offered: ParkingProblem, parking: Parking) -> Swapped:
    matching, own = list(range(len(problem.stays))), {}
    for index, spot in parking.items():
        piece = offered.pieces[index]
        if index >= len(problem.pieces) and piece.serves is not None:
            matching[piece.stay] = piece.serves
        if spot.place < len(problem.places):
            own[index if index < len(problem.pieces) else problem.pieces_of[piece.stay][0]] = spot
    return Swapped.matched(problem, matching, own)
