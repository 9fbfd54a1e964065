"""The choice moves types, not units. Single units may need to leave service, or to make certain turns."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from rsrp.revision.calls import find_trip, points_of
from rsrp.revision.runs import End, RevisedTrip
from rsrp.revision.state.setting import Setting
from shared.decisions import AvoidLine, Decision, HoldReserve, PinTrack, PinTurn, on_turns, on_units, pinned_trip
from shared.railway import Trip
from shared.rules.trains import entering_time, leaving_time, may_fetch, part_fault
from shared.scenario import Scenario

Pin = tuple[End, End | None]
"""The end of a piece, and the start of the one that its train runs next or None for the depot."""

LONGEST_TURN = 2 * 3600
"""A unit is not left at a platform for longer than this to bring it to a trip."""


def retired_units(setting: Setting, decisions: Collection[Decision]) -> set[str]:
    """The units that stay in the first depot that they reach."""
    scenario, standing = setting.scenario, setting.present.standing
    pinned = {each.unit for each in on_units(decisions) if pinned_trip(each)}
    retired = {unit.id for unit in scenario.units if unit.visit and unit.id not in pinned}
    aboard = {unit: run for run in setting.present.runs for unit in (run.waiting if run.left else ())}
    for decision in on_units(decisions):
        run = aboard.get(decision.unit)
        if (
            isinstance(decision, HoldReserve)
            or (isinstance(decision, AvoidLine) and run and any(each.trip.line == decision.line for each in run.after))
            or (isinstance(decision, PinTrack) and run and run.id == decision.from_trip)
        ):
            retired.add(decision.unit)
    shortest = min((trip.km for trip in setting.timetable.values()), default=0)
    repaired = {unit.id for unit in (scenario.history.failed if scenario.history else ())}
    spent = (unit.id for unit in scenario.units if unit.km_left is not None and unit.km_left < shortest)
    return retired | setting.effects.failed | {unit for unit in spent if unit in standing and unit not in repaired}


def pinned_turns(setting: Setting, decisions: Collection[Decision]) -> Iterator[Pin]:
    for turn in on_turns(decisions):
        if pin := _ends_of(setting, turn):
            yield pin


def _ends_of(setting: Setting, turn: PinTurn) -> Pin | None:
    """The pieces in force say which places are meant, if they meet. Otherwise the timetable does."""
    in_force = {run.id: run for run in setting.present.runs}
    one, other = (find_trip(name, setting.bases, setting.graph) for name in (turn.trip, turn.next))
    if not (one and other) or (turn.next in in_force and in_force[turn.next].left):
        return None
    for start in dict.fromkeys([in_force[turn.next].first if turn.next in in_force else other[1], other[1]]):
        station = next(point.station for point in points_of(other[0], setting.graph) if point.place == start)
        there = [p.place for p in points_of(one[0], setting.graph) if p.station == station and p.place > one[1]]
        if there:
            return (one[0].id, there[-1]), (other[0].id, start)
    return None


class UnitItinerary(NamedTuple):
    """How a unit can get onto a trip or into a depot: the turns that must change for it."""

    pins: tuple[Pin, ...] = ()
    time: int = 0

    def with_pins(self, *pins: Pin) -> "UnitItinerary":
        return self._replace(pins=(*self.pins, *pins))

    @property
    def effort(self) -> tuple[int, int]:
        return len(self.pins), self.time


class Itineraries:
    """The ways that one unit can take through a revised scenario. `runs` are the trips whose turns may change."""

    def __init__(self, scenario: Scenario, runs: Mapping[str, RevisedTrip], unit: str) -> None:
        self.scenario, self.runs, self.unit = scenario, runs, unit
        self.onto: dict[str, UnitItinerary] = {}
        self.into = defaultdict[str, list[UnitItinerary]](list)
        self._arrived = defaultdict[str, list[Trip]](list)
        if station := scenario.start_station(scenario.unit[unit]):
            self.into[station].append(UnitItinerary())
        for trip in sorted(scenario.trips, key=lambda trip: trip.departure):
            if best := min(self._ways_onto(trip), key=lambda way: len(way.pins), default=None):
                self.onto[trip.id] = best
                self._arrived[trip.destination].append(trip)
                if trip.destination in scenario.depot and (pins := self._parting([trip.id])) is not None:
                    self.into[trip.destination].append(
                        best.with_pins(*pins)._replace(time=entering_time(scenario, trip))
                    )

    def to_a_depot(self, will_do: Callable[[str, int], bool]) -> UnitItinerary | None:
        ways = (way for station, found in self.into.items() for way in found if will_do(station, way.time))
        return min(ways, key=lambda way: way.effort, default=None)

    def _ways_onto(self, trip: Trip) -> Iterator[UnitItinerary]:
        scenario, before = self.scenario, self.scenario.trips_before(trip.id)
        if trip.fixed is not None:
            yield from [UnitItinerary()] * (self.unit in trip.fixed)
            return
        if part_fault(trip, [scenario.type_of(self.unit)]):
            return
        yield from (self.onto[name] for name in before if name in self.onto)
        if may_fetch(scenario, trip) and (pins := self._parting(before)) is not None:
            yield from (
                way.with_pins(*pins) for way in self.into[trip.origin] if way.time <= leaving_time(scenario, trip)
            )
        for other in reversed(self._arrived[trip.origin]) if trip.id in self.runs else ():
            wait = trip.departure - other.arrival - scenario.turn_seconds(trip.origin)
            if -scenario.max_hold_minutes * 60 <= wait <= LONGEST_TURN and other.id in self.runs:
                yield self.onto[other.id].with_pins((self.runs[other.id].end, self.runs[trip.id].start))

    def _parting(self, trips: list[str]) -> list[Pin] | None:
        """The turns that send these trips' trains to the depot, or None if the choice cannot change those turns."""
        linked = [name for name in trips if self.scenario.trips_after(name)]
        following = (self.scenario.trip[each] for name in linked for each in self.scenario.trips_after(name))
        if any(name not in self.runs for name in linked) or any(trip.fixed for trip in following):
            return None
        return [(self.runs[name].end, None) for name in linked]
