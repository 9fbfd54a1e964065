"""Why each train is held, worked out from the finished plan: which obstacle or other train it waits for.

A hold is as short as the rules allow, so its cause is whatever clears just as the train leaves. For example, a train
that leaves at 08:27 with a headway of two minutes waits for the train that entered the same leg at 08:25.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from pydantic import Field

from shared.clock import Clock, clock
from shared.disruption import Blockage, LineEvent, SingleTrack, StationClosure, UnitFailure
from shared.orders import train_name
from shared.plan import Plan
from shared.record import Id, Record, absent
from shared.rules.event_log import applied, base_timetable, events_in_force, standing, timetable_of
from shared.rules.line import line_of
from shared.rules.track_graph import Pair
from shared.scenario import Scenario
from shared.verification.recovery.placing import Bookings, PlacedDay, PlacedTrip, Timing
from shared.verification.recovery.reports import reports_by_trip
from shared.verification.recovery.restrictions import transits

HoldCause = Literal["report", "restriction", "own_train", "opposing_train", "train_ahead", "platform", "notice"]

STEP = 60
"""Seconds. Holds are chosen in whole minutes, so a train may leave up to this long after its way is clear."""
LONG_BEFORE = 3600
"""Seconds. A train that left a leg this long before another enters it has not held that one up."""
ESTIMATE = 2
"""Seconds by which the time at a station that a train passes may be off."""


class Hold(Record):
    """A train stands at a station for at least a minute longer than its timetable says, or leaves its origin late."""

    station: Id
    start: Clock = Field(alias="from")
    until: Clock
    cause: HoldCause | None = absent()
    """Absent if nothing clears while the train waits, as when it is held so that another train can be on time."""
    waits_for: Id | None = absent()
    """The trip whose train it waits for."""
    reason: str | None = absent()
    """The cause in words, such as `to follow the 08:10 to Elm (line 1)`."""


class _Cause(NamedTuple):
    clears: int
    """The earliest time at which this cause lets the train leave the station where it is held."""
    cause: HoldCause
    reason: str
    waits_for: str | None = None


def holds_of(scenario: Scenario, plan: Plan) -> dict[str, list[Hold]]:
    """By trip or piece, past ones included, the holds of each that has any."""
    if scenario.history is None:
        return {}
    finder = HoldFinder(scenario, plan)
    return {piece.trip.id: holds for piece in finder.altered if (holds := list(finder.holds(piece)))}


class HoldFinder:
    """Explains the holds of a revised scenario's plan, one piece at a time."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        assert scenario.history
        self.scenario, self.log = scenario, applied(scenario)
        events, self.line = events_in_force(self.log), line_of(scenario, base_timetable(scenario))
        self.events = [event for event in events if isinstance(event, LineEvent)]
        bookings = Bookings(self.line.graph, timetable_of(scenario, self.log), scenario.history.empty_runs)
        self.reports = reports_by_trip(bookings, events, self.log)
        past = [PlacedTrip(bookings, trip, trip.fixed) for trip in scenario.history.trips if trip.fixed]
        self.day = PlacedDay(bookings, scenario, plan, past)
        self.all = [piece for pieces in self.day.pieces.values() for piece in pieces]
        self.altered = [each for each in self.all if not (each.is_as_booked and each.booked.id in self.line.trips)]

    def of(self, name: str) -> list[Hold]:
        """The holds of the trip or piece with this id."""
        return [hold for piece in self.altered if piece.trip.id == name for hold in self.holds(piece)]

    def holds(self, piece: PlacedTrip) -> Iterator[Hold]:
        waits = [(at, start) for at in piece.listed[:-1] if at.departure - (start := _ready(piece, at)) >= STEP]
        for (at, start), (following, _) in pairwise([*waits, (piece.timings[-1], 0)] if waits else []):
            way = piece.timings[at.at - piece.first : following.at - piece.first + 1]
            hold = Hold(station=at.station, start=start, until=at.departure)
            if found := self._cause(piece, way, start):
                hold = hold.replace(cause=found.cause, reason=found.reason, waits_for=found.waits_for)
            yield hold

    def _cause(self, piece: PlacedTrip, way: Sequence[Timing], start: int) -> _Cause | None:
        """`way` leads from the hold to the next. The first cause that explains all of it wins, or else the latest."""
        leaves, partial = way[0].departure, []
        kinds = self._reported, self._restrictions, self._own_train, self._opposing, self._ahead, self._platforms
        for found in (each for kind in (*kinds, self._notice) for each in kind(piece, way)):
            if start < found.clears <= leaves + ESTIMATE:
                if found.clears > leaves - STEP:
                    return found
                partial.append(found)
        return max(partial, key=lambda each: each.clears, default=None)

    def _name(self, piece: PlacedTrip) -> str:
        return train_name(self.scenario, piece.booked)

    def _reported(self, piece: PlacedTrip, way: Sequence[Timing]) -> Iterator[_Cause]:
        for unit, until in (each for each in self._dead if each[0] in piece.units):
            yield _Cause(until, "report", f"until the dead {unit} can be moved")
        if reports := self.reports.get(piece.booked.id):
            yield _Cause(reports.earliest(way[0].at)[1], "report", "as its delay is reported")

    def _restrictions(self, piece: PlacedTrip, way: Sequence[Timing]) -> Iterator[_Cause]:
        leaves, name = way[0].departure, self.scenario.name_of
        for event in self.events:
            if isinstance(event, Blockage):
                legs = self.line.graph.stretch(*event.between)
                legs |= set() if event.one_way else {(other, one) for one, other in legs}
                times = [start.departure for start, end in pairwise(way) if (start.station, end.station) in legs]
                reason = f"until the line between {' and '.join(map(name, event.between))} opens"
            elif isinstance(event, StationClosure):
                times = [leaves if at is way[0] else at.arrival for at in way if at.station == event.station]
                reason = f"until {name(event.station)} opens"
            else:
                continue
            for time in times[:1]:
                yield _Cause(event.until - (time - leaves), "restriction", f"{reason} at {clock(event.until)}")

    def _own_train(self, piece: PlacedTrip, way: Sequence[Timing]) -> Iterator[_Cause]:
        """The train, or one of its units, comes in on another trip, and then turns or goes through the depot."""
        trip = piece.trip
        for unit in piece.units if way[0].at == piece.first else ():
            earlier = (each for each in self._routes[unit] if each.trip.departure < trip.departure)
            if last := max(earlier, key=lambda each: each.trip.departure, default=None):
                depot = self.scenario.depot.get(trip.origin)
                needs = max(self.scenario.turn_seconds(trip.origin), 2 * depot.shunt_seconds if depot else 0)
                reason = f"for its train, which comes in as {self._name(last)}"
                yield _Cause(min(last.trip.arrival + needs, trip.departure), "own_train", reason, last.trip.id)

    def _opposing(self, piece: PlacedTrip, way: Sequence[Timing]) -> Iterator[_Cause]:
        single = [self.line.graph.stretch(*each.between) for each in self.events if isinstance(each, SingleTrack)]
        for onward in (*single, *(legs for _, legs in self.line.single_lines)):
            back = {(other, one) for one, other in onward}
            for legs, against in ((onward, back), (back, onward)):
                entries = (start.departure for start, end in pairwise(way) if (start.station, end.station) in legs)
                if (enters := next(entries, None)) is not None:
                    for other, _, end in transits(self._about(enters - self._held(piece, way), enters), against):
                        reason = f"for {self._name(other)} to come off the single track"
                        clears = end.arrival - (enters - way[0].departure)
                        yield _Cause(clears, "opposing_train", reason, other.trip.id)

    def _ahead(self, piece: PlacedTrip, way: Sequence[Timing]) -> Iterator[_Cause]:
        """On each leg and at either end of it, the train before this one, if it and enough others fill the tracks."""
        for start, end in pairwise(way) if self.line.has_rules else ():
            leg = start.station, end.station
            rooms = self.line.room(leg), self.line.room(leg, listed=True)
            tracks, headway = min(room.tracks for room in rooms), max(room.headway for room in rooms)
            others = [each for each in self._on_leg(leg, start.departure, end.arrival) if each[2] is not piece]
            for side, time in enumerate((start.departure, end.arrival)) if headway else ():
                before = sorted(((each[:2][side], each[2]) for each in others), key=lambda each: each[0])
                before = [each for each in before if each[0] <= time]
                if len(before) >= tracks:
                    clears, other = before[-tracks][0] + headway - (time - way[0].departure), before[-1][1]
                    yield _Cause(clears, "train_ahead", f"to follow {self._name(other)}", other.trip.id)

    def _platforms(self, piece: PlacedTrip, way: Sequence[Timing]) -> Iterator[_Cause]:
        """The train will wait at the end of its way, where another train must first leave a platform."""
        end, station = way[-1], self.scenario.station.get(way[-1].station)
        if station and station.platforms is not None:
            for other in self._about(end.arrival - self._held(piece, way), end.arrival):
                for at in (at for at in other.listed[:-1] if at.station == end.station and other is not piece):
                    if at.at == other.first or at.departure > _ready(other, at):
                        reason = f"for {self._name(other)} to leave a platform at {self.scenario.name_of(end.station)}"
                        clears = at.departure - (end.arrival - way[0].departure)
                        yield _Cause(clears, "platform", reason, other.trip.id)

    def _notice(self, piece: PlacedTrip, way: Sequence[Timing]) -> Iterator[_Cause]:
        depot, notice = self.scenario.depot.get(way[0].station), round(self.scenario.notice_minutes * 60)
        for report in self.log if notice and way[0].at == piece.first else ():
            for more in {0, depot.shunt_seconds if depot else 0}:
                yield _Cause(report.now + notice + more, "notice", "until its crew can be told")

    def _held(self, piece: PlacedTrip, way: Sequence[Timing]) -> int:
        return way[0].departure - _ready(piece, way[0])

    def _about(self, start: int, until: int) -> list[PlacedTrip]:
        return [each for each in self.all if each.trip.departure <= until and start <= each.trip.arrival]

    def _on_leg(self, leg: Pair, start: int, until: int) -> list[tuple[int, int, PlacedTrip]]:
        """When each train enters the leg and leaves it, of those that may be just ahead of one at these times."""
        near = (each for each in self.line.booked(leg) if start - LONG_BEFORE <= each.leaves and each.enters <= until)
        booked = ((each, self.day.pieces.get(each.trip)) for each in near)
        on_time = (
            (each.enters, each.leaves, pieces[0]) for each, pieces in booked if pieces and pieces[0].is_as_booked
        )
        return [*on_time, *(each for each in self._altered_by_leg[leg] if start - LONG_BEFORE <= each[1])]

    @cached_property
    def _dead(self) -> list[tuple[str, int]]:
        """The dead units, each with the time from which it can be moved."""
        events = ((report.now, event) for report in standing(self.log) for event in report.events)
        failures = ((now, event) for now, event in events if isinstance(event, UnitFailure))
        return [(each.unit, now + round(each.stands_minutes * 60)) for now, each in failures if each.stands_minutes]

    @cached_property
    def _altered_by_leg(self) -> dict[Pair, list[tuple[int, int, PlacedTrip]]]:
        found = defaultdict(list)
        for piece in self.altered:
            for start, end in pairwise(piece.timings):
                found[start.station, end.station].append((start.departure, end.arrival, piece))
        return found

    @cached_property
    def _routes(self) -> dict[str, list[PlacedTrip]]:
        found = defaultdict(list)
        for piece in self.all:
            for unit in piece.units:
                found[unit].append(piece)
        return found


def _ready(piece: PlacedTrip, at: Timing) -> int:
    """When the train would leave a station if it were not held there."""
    return at.booked.departure if at.at == piece.first else at.arrival + at.booked.departure - at.booked.arrival
