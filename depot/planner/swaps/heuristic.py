"""Exchange departures among like units until they can be parked: the heuristic of Haahr et al."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from depot.planner.heuristics.tabu import park_more
from depot.planner.problem.geometry import Geometry
from depot.planner.problem.model import Parking, ParkingProblem, ParkingStay
from depot.planner.problem.occupancy import Occupancy
from shared.deadline import NEVER, Deadline

MOST_ROUNDS = 30
STEPS = 150
"""The steps of the tabu search that parks the depot again after a round of swaps."""


@dataclass(frozen=True)
class Swapped:
    """A problem after swaps: its stay `n` has the departure that stay `matching[n]` had at first."""

    problem: ParkingProblem
    matching: tuple[int, ...]
    parking: Parking

    @classmethod
    def none(cls, problem: ParkingProblem, parking: Parking) -> "Swapped":
        return cls(problem, tuple(range(len(problem.stays))), parking)

    @classmethod
    def matched(cls, problem: ParkingProblem, matching: Sequence[int], parking: Parking) -> "Swapped":
        """From a problem before any swaps."""
        departures = (problem.stays[taken].departure for taken in matching)
        stays = [replace(stay, departure=departure) for stay, departure in zip(problem.stays, departures, strict=True)]
        return cls(problem.with_stays(stays), tuple(matching), parking)

    @property
    def swaps(self) -> int:
        """Departures that have gone to another unit."""
        return sum(stay != taken for stay, taken in enumerate(self.matching))

    @property
    def unparked_cost(self) -> float:
        return sum(self.problem.stays[stay].unparked_cost for stay in self.problem.unparked(self.parking))

    def after(self, one: int, other: int) -> "Swapped":
        """With one more swap, and the parking not yet mended."""
        stays, matching = list(self.problem.stays), list(self.matching)
        stays[one] = replace(stays[one], departure=self.problem.stays[other].departure)
        stays[other] = replace(stays[other], departure=self.problem.stays[one].departure)
        matching[one], matching[other] = matching[other], matching[one]
        return Swapped(self.problem.with_stays(stays), tuple(matching), self.parking)

    def parked_again(self, steps: int, deadline: Deadline, enough: float = 0.0, seed: int = 0) -> "Swapped":
        return replace(self, parking=park_more(Geometry(self.problem), self.parking, steps, deadline, enough, seed))


def may_take_over(stay: ParkingStay, other: ParkingStay) -> bool:
    """Whether `stay` could make the departure of `other`. A stay with given moves keeps its own."""
    if any(one.moves or one.platform_from is not None for one in (stay, other)):
        return False
    return (stay.type, stay.length) == (other.type, other.length) and stay.arrival.at < other.departure.at


def may_exchange(one: ParkingStay, other: ParkingStay) -> bool:
    return may_take_over(one, other) and may_take_over(other, one) and one.departure != other.departure


def swap_heuristic(problem: ParkingProblem, parking: Parking, deadline: Deadline = NEVER) -> Swapped:
    """Swap each unparked stay with the front unit of a track or the next to arrive there, and park again.

    A round makes at most one swap a track, and the stays with the fewest choices choose first. The result is
    the best round, so never worse than `parking`.
    """
    best = current = Swapped.none(problem, parking).parked_again(STEPS, deadline)
    tried = {current.matching}
    for round_ in range(MOST_ROUNDS):
        if not current.unparked_cost or deadline.passed:
            break
        swapped = _one_round(current, tried)
        if swapped is current:
            break
        current = swapped.parked_again(STEPS, deadline, seed=round_)
        best = min(best, current, key=lambda result: result.unparked_cost)
    return best


def undo_needless_swaps(swapped: Swapped, deadline: Deadline) -> Swapped:
    """Give stays their own departures back wherever as much can still be parked."""
    for stay in range(len(swapped.matching)):
        holder, stays = swapped.matching.index(stay), swapped.problem.stays
        if holder != stay and may_take_over(stays[holder], stays[stay]) and not deadline.passed:
            undone = swapped.after(stay, holder).parked_again(STEPS, deadline, swapped.unparked_cost)
            swapped = undone if undone.unparked_cost <= swapped.unparked_cost else swapped
    return swapped


class _SwapChoice(NamedTuple):
    in_the_way: int
    """How many pieces would have to go for both units to stand on the track."""
    track: int
    partner: int


def _one_round(current: Swapped, tried: set[tuple[int, ...]]) -> Swapped:
    choices = _choices(current)
    tracks, stays = set(), set()
    for stay in sorted(choices, key=lambda stay: len(choices[stay])):
        for _, track, partner in sorted(choices[stay]):
            if track in tracks or partner in stays:
                continue
            swapped = current.after(stay, partner)
            if swapped.matching not in tried:
                current = swapped
                tried.add(swapped.matching)
                tracks.add(track)
                stays.add(partner)
                break
    return current


def _choices(current: Swapped) -> dict[int, list[_SwapChoice]]:
    problem, parking = current.problem, current.parking
    pairs = [(stay, *found) for stay in problem.unparked(parking) for found in _partners(problem, parking, stay)]
    offers = [
        problem.piece(one, serves=other)
        for stay, _, partner in pairs
        for one, other in ((stay, partner), (partner, stay))
    ]
    occupancy = Occupancy(Geometry(replace(problem, offers=tuple(offers))), parking)
    choices: dict[int, list[_SwapChoice]] = {}
    for at, (stay, track, partner) in enumerate(pairs):
        own, first = problem.pieces_of[partner][0], len(problem.pieces) + 2 * at
        spot = occupancy.take(own)
        if (pushed := _least_in_the_way(occupancy, (first, first + 1))) is not None:
            choices.setdefault(stay, []).append(_SwapChoice(pushed, track, partner))
        occupancy.put(own, spot)
    return choices


def _least_in_the_way(occupancy: Occupancy, pieces: Sequence[int]) -> int | None:
    if not all(occupancy.spots[piece] for piece in pieces):
        return None
    return sum(min(len(occupancy.in_the_way(piece, spot)) for spot in occupancy.spots[piece]) for piece in pieces)


def _partners(problem: ParkingProblem, parking: Parking, stay: int) -> Iterator[tuple[int, int]]:
    """(track, stay) for each track's front unit when `stay` arrives, and for the next to arrive there."""
    arrival = problem.stays[stay].arrival.at
    for track in problem.tracks:
        there = [problem.pieces[piece] for piece, spot in parking.items() if spot.place == track]
        front = max((p for p in there if p.enter < arrival < p.leave), key=lambda p: p.enter, default=None)
        following = min((p for p in there if arrival < p.enter), key=lambda p: p.enter, default=None)
        for piece in (front, following):
            if piece and may_exchange(problem.stays[stay], problem.stays[piece.stay]):
                yield track, piece.stay
