"""A smallest set of pieces that cannot be parked together."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from depot.planner.exact.methods import solve
from depot.planner.exact.search import ParkingLimits
from depot.planner.heuristics.tabu import park_more
from depot.planner.problem.geometry import Geometry, bits
from depot.planner.problem.model import (
    Parking,
    ParkingPlace,
    ParkingProblem,
    ParkingStay,
    PlaceKind,
    StayEnd,
    StayPiece,
)
from depot.planner.problem.occupancy import Occupancy
from depot.planner.problem.stock import capacity, peak_stock
from shared.deadline import Deadline
from shared.rules.trains import TOLERANCE

STEPS = 60
MOST_BRANCHES = 20_000
MOST_TRIALS = 600
"""The most branches and trial parkings that are spent on proving that no conflict is smaller."""


class Core(NamedTuple):
    pieces: list[int]
    smallest: bool
    """Whether it is proven that any fewer pieces can be parked."""


def piece_by_piece(problem: ParkingProblem) -> ParkingProblem:
    """The problem in which each piece is a stay of its own, and every place a track."""

    def as_stay(piece: StayPiece) -> ParkingStay:
        stay, places = problem.stays[piece.stay], frozenset(piece.places)
        return ParkingStay(
            stay.id, stay.type, stay.length, StayEnd(piece.enter, places), StayEnd(piece.leave, places), places
        )

    places = (
        ParkingPlace(at.id, at.length, PlaceKind.FREE if at.kind is PlaceKind.FREE else PlaceKind.LIFO)
        for at in problem.places
    )
    return ParkingProblem(tuple(places), tuple(map(as_stay, problem.pieces)))


def smallest_conflict(problem: ParkingProblem, parking: Parking, deadline: Deadline) -> Core | None:
    """None if no conflict can be proven. The problem must be `piece_by_piece`."""
    finder = _ConflictFinder(problem, parking, deadline)
    fewest = 1 + min(len(piece.places) for piece in problem.pieces)
    found = min(_plain_conflicts(finder.geometry), key=len, default=None) or finder.around_an_unparked_piece()
    if found is None:
        return None
    if len(found) > fewest:
        found = finder.irreducible(found)
    return Core(sorted(found), True) if len(found) <= fewest else finder.smaller_than(found)


def _plain_conflicts(geometry: Geometry) -> Iterator[list[int]]:
    """For each group of tracks: more stock than it holds, or more pieces that all cross than it has tracks."""
    problem = geometry.problem
    for places in sorted({piece.places for piece in problem.pieces}):
        confined = {index for index, piece in enumerate(problem.pieces) if set(piece.places).issubset(places)}
        peak = peak_stock(problem, confined)
        if peak.metres > capacity(problem, places) + TOLERANCE:
            yield peak.stays if places else peak.stays[:1]
        if all(problem.places[place].kind is PlaceKind.LIFO for place in places):
            for present in geometry.present:
                if len(crossing := _all_crossing(problem, confined.intersection(present))) > len(places):
                    yield crossing[: len(places) + 1]
                    break


def _all_crossing(problem: ParkingProblem, present: set[int]) -> list[int]:
    """The longest run of pieces that leave in the order in which they came."""
    runs: list[list[int]] = []
    for piece in sorted(present, key=lambda piece: problem.pieces[piece].enter):
        at = bisect_left(runs, problem.pieces[piece].leave, key=lambda run: problem.pieces[run[-1]].leave)
        runs[at : at + 1] = [[*(runs[at - 1] if at else ()), piece]]
    return runs[-1] if runs else []


class _ConflictFinder:
    def __init__(self, problem: ParkingProblem, parking: Parking, deadline: Deadline) -> None:
        self.problem, self.geometry, self.parking, self.deadline = problem, Geometry(problem), parking, deadline
        self.left_out: list[int] = []
        """For each parking met so far, the pieces that it leaves out: every conflict has one of them."""
        self.witness: Parking = {}
        """The last parking found, which is a good start for the next trial."""
        self.blame: dict[int, float] = {}
        self.best: list[int] = []
        self.branches = self.trials = 0
        self.complete = True

    def trial(self, pieces: Sequence[int], start: Parking) -> Parking | bool:
        """A parking of all of `pieces`; else True if there is none, and False if time ran out."""
        parking = park_more(self.geometry, start, STEPS, self.deadline, pieces=pieces)
        if len(parking) == len(pieces):
            return parking
        part = self.problem.with_stays([self.problem.stays[piece] for piece in pieces])
        if next(_plain_conflicts(Geometry(part)), None):
            return True
        search = solve(part, "auto", ParkingLimits(self.deadline, cutoff=1.0))
        if search.bound > 0:
            self.blame |= zip(pieces, search.blame, strict=False)
        return search.bound > 0 if search.cost else {pieces[at]: spot for at, spot in search.parking.items()}

    def conflicts(self, pieces: Sequence[int]) -> bool:
        found = not self.deadline.passed and self.trial(pieces, self.witness or self.parking)
        self.witness = self.witness if isinstance(found, bool) else found
        return found is True

    def around_an_unparked_piece(self) -> list[int] | None:
        """Widen a window in time from the first piece without a track until it holds a conflict."""
        enter, leave = self.geometry.enter, self.geometry.leave
        centre = min(self.problem.unparked(self.parking), key=lambda piece: enter[piece])
        overlap = [min(leave[centre], leave[p]) - max(enter[centre], enter[p]) for p in range(len(enter))]
        nearest, size = sorted(range(len(enter)), key=lambda piece: (piece != centre, -overlap[piece])), 8
        while not self.conflicts(nearest[:size]):
            if size >= len(nearest):
                return None
            size *= 2
        return nearest[:size]

    def irreducible(self, pieces: list[int]) -> list[int]:
        """Drop pieces, the least to blame first and many at a time while that works, as long as the rest conflict."""
        needed: list[int] = []
        doubtful, size = list(pieces), len(pieces) // 2
        while doubtful:
            doubtful.sort(key=lambda piece: -self.blame.get(piece, 0.0))
            size = max(1, min(size, len(doubtful) // 2))
            if self.conflicts(needed + doubtful[:-size]):
                del doubtful[-size:]
                size *= 2
            elif size == 1:
                needed.append(doubtful.pop())
            else:
                size //= 2
        return needed

    def smaller_than(self, found: list[int]) -> Core:
        self.best = found
        self._extend([], 0, self.parking)
        return Core(sorted(self.best), self.complete)

    def _extend(self, chosen: list[int], barred: int, parking: Parking) -> None:
        """Search the smaller conflicts that hold `chosen`, by branching on what some parking of them leaves out."""
        mask = sum(1 << piece for piece in chosen)
        missed = [out & ~barred for out in self.left_out if not out & mask]
        if not missed:
            self.trials += 1
            found = self.trial(chosen, parking)
            if isinstance(found, bool):
                self.best = self.irreducible(chosen) if found else self.best
                self.complete &= found
                return
            parking = self._filled(found, parking)
            self.left_out.append(sum(1 << piece for piece in self.problem.unparked(parking)))
            missed = [self.left_out[-1] & ~barred]
        missed.sort(key=int.bit_count)
        for piece in bits(missed[0]):
            if len(chosen) + _disjoint(missed) >= len(self.best):
                return
            self.branches += 1
            if self.branches > MOST_BRANCHES or self.trials > MOST_TRIALS or self.deadline.passed:
                self.complete = False
                return
            self._extend([*chosen, piece], barred, parking)
            barred |= 1 << piece

    def _filled(self, parking: Parking, like: Parking) -> Parking:
        """`parking` with as many more pieces as fit, where `like` has them if possible."""
        occupancy = Occupancy(self.geometry, parking | {piece: like[piece] for piece in like if piece not in parking})
        for piece in self.problem.unparked(occupancy.parking):
            if spot := next((spot for spot in occupancy.spots[piece] if occupancy.fits(piece, spot)), None):
                occupancy.put(piece, spot)
        return occupancy.parking


def _disjoint(sets: list[int]) -> int:
    """How many of the sets share no member, which is the least that it takes to hit them all."""
    count = union = 0
    for members in sets:
        if not members & union:
            count, union = count + 1, union | members
    return count
