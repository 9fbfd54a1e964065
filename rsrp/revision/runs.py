"""A run: a trip while it is being revised, tied to the timetabled trip that it is a piece of."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from shared.errors import InputError
from shared.history import History
from shared.plan import Plan
from shared.railway import Trip
from shared.scenario import Scenario

End = tuple[str, float]
"""A place on a timetabled trip. Unlike a piece's id, it means the same in every revision."""

Pins = Mapping[End, End | None]
"""For the end of a piece, the start of the one that its train must run next, or None for the depot."""


@dataclass(eq=False, repr=False, slots=True)
class RevisedTrip:
    base: Trip
    first: float
    last: float
    trip: Trip
    """The run's id, calls and demand. The links and the units are written into it at the very end."""
    delay: int = 0
    """The reported delay, in seconds."""
    units: list[str] | None = None
    """The units that the run left with, or that the plan in force gives it; None if the run is new."""
    left: bool = False
    riding: list[str] = field(default_factory=list)
    """The units that are bound to it: those still on a train that has left, or already fetched for one that has not."""
    after: "list[RevisedTrip]" = field(default_factory=list)
    """What its train runs next: one trip, or the two portions into which it divides."""
    before: "list[RevisedTrip]" = field(default_factory=list)
    reverses: bool = False
    """The order of its units flips on the way to a single next trip."""
    backwards: frozenset[End] = frozenset()
    """Where it ends in a coupling, the ends and starts of the trips that are read rear first."""
    was_start: "RevisedTrip | None" = None
    """The run of the plan in force that starts at the same place."""
    was_end: "RevisedTrip | None" = None
    """The run of the plan in force that ends at the same place."""

    @classmethod
    def whole(cls, trip: Trip) -> "RevisedTrip":
        return cls(trip, 0, len(trip.stops) + 1, trip)

    def again(self) -> "RevisedTrip":
        """The same run in the next revision, as yet with no links."""
        copy = RevisedTrip(self.base, self.first, self.last, self.trip, self.delay, self.units, self.left, self.riding)
        copy.was_start = copy.was_end = self
        return copy

    @property
    def id(self) -> str:
        return self.trip.id

    @property
    def start(self) -> End:
        return self.base.id, self.first

    @property
    def end(self) -> End:
        return self.base.id, self.last

    @property
    def starts_short(self) -> bool:
        return self.first > 0

    @property
    def ends_short(self) -> bool:
        return self.last < len(self.base.stops) + 1

    @property
    def is_as_timetabled(self) -> bool:
        trip, base = self.trip, self.base
        on_time = trip.departure == base.departure and trip.arrival == base.arrival
        return on_time and not self.first and self.last >= len(base.stops) + 1

    @property
    def next(self) -> "RevisedTrip | None":
        """Its train's next trip, unless there is a coupling between."""
        return self.after[0] if len(self.after) == 1 and len(self.after[0].before) == 1 else None

    @property
    def previous(self) -> "RevisedTrip | None":
        return self.before[0] if self.before and self.before[0].next else None

    @property
    def waiting(self) -> list[str]:
        """The units of a train that has left which have neither gone to a track nor left on another trip."""
        return [unit for unit in self.riding if not any(run.left and unit in run.riding for run in self.after)]

    def lead_to(self, following: "RevisedTrip", reverses: bool) -> None:
        self.after, self.reverses, following.before = [following], reverses, [self]

    def part(self) -> None:
        """The train no longer runs its next trip, or its portions."""
        for following in self.after:
            following.before = [run for run in following.before if run is not self]
        self.after = []


def again_with_links(runs: Iterable[RevisedTrip]) -> list[RevisedTrip]:
    """The same runs in the next revision, linked as they are now. They must be whole trains."""
    again = {run: run.again() for run in runs}
    for old, run in again.items():
        run.after, run.before = [again[each] for each in old.after], [again[each] for each in old.before]
        run.reverses, run.backwards = old.reverses, old.backwards
    return list(again.values())


def couple(arriving: Sequence[RevisedTrip], leaving: Sequence[RevisedTrip], backwards: frozenset[End]) -> None:
    """With one trip on each side, what is left of a coupling is a link."""
    if not (arriving and leaving):
        return
    for run in arriving:
        run.after, run.backwards = list(leaving), backwards
        run.reverses = (run.end in backwards) != (leaving[0].start in backwards)
    for run in leaving:
        run.before = list(arriving)


def runs_of(scenario: Scenario, plan: Plan, timetable: Mapping[str, Trip], now: int) -> dict[str, RevisedTrip]:
    """Every trip of the day so far, past ones included, as the plan runs it."""
    history = scenario.history or History(timetable=[])
    bases = {**timetable, **{trip.id: trip for trip in history.empty_runs}}
    pieces = {piece.id: piece for piece in history.pieces}
    runs = {}
    past = [(trip, trip.fixed or []) for trip in history.trips]
    for trip, units in [*((trip, plan.trains[trip.id]) for trip in scenario.trips), *past]:
        piece = pieces.get(trip.id)
        base = bases.get(piece.trip if piece else trip.id)
        first, last = (piece.first, piece.last) if piece else (0, len(base.stops) + 1 if base else 0)
        if base is None or ((piece or trip.stops != base.stops) and not _makes_the_calls(trip, base, first, last)):
            raise InputError.at("history", f"does not match trip {trip.id}: the stops of a revised trip cannot change")
        runs[trip.id] = RevisedTrip(
            base, first, last, trip, piece.delay if piece else 0, list(units), trip.departure < now
        )
    for trip in scenario.trips:
        if trip.next:
            runs[trip.id].lead_to(runs[trip.next], trip.reverses)
    for coupling in scenario.couplings:
        ends = {name: runs[name].end for name in coupling.arriving} | {n: runs[n].start for n in coupling.leaving}
        backwards = frozenset(ends[name] for name in coupling.reversed)
        couple([runs[name] for name in coupling.arriving], [runs[name] for name in coupling.leaving], backwards)
    return runs


def _makes_the_calls(trip: Trip, base: Trip, first: float, last: float) -> bool:
    """Whether a piece lists every stop that its timetabled trip has between these two places."""
    made = iter(stop.station for stop in trip.stops)
    calls = base.stops[int(first) : math.ceil(last) - 1]
    return last <= len(base.stops) + 1 and all(stop.station in made for stop in calls)
