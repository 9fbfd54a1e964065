"""The check that a disruption gets when it is posted.

It looks only at what never changes during a day (the base timetable, the fleet, the tracks) and at the log, which only
grows. So whatever it accepts can be applied at any later time.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from rsrp.revision.calls import find_trip, points_of
from rsrp.revision.events.effects import call_at
from rsrp.revision.events.unit_validation import unit_event_flaws
from shared.clock import clock
from shared.disruption import (
    Blockage,
    Cancel,
    Delay,
    Demand,
    Disruption,
    Event,
    ExtraTrip,
    Formation,
    Reinstate,
    Shorten,
    SingleTrack,
    SlowRunning,
    StationClosure,
    TrackClosure,
    UnitFailure,
    UnitPosition,
    Withdraw,
)
from shared.errors import Flaw, InputError
from shared.railway import Trip
from shared.rules.event_log import EMPTY_RUN_ID, SOON, applied, base_timetable, extra_trips
from shared.rules.track_graph import TrackGraph
from shared.rules.track_graph.graph import graph_of, stations_of
from shared.rules.trains import TOLERANCE, composition_fault
from shared.scenario import Scenario
from shared.validation.ids import unknown
from shared.validation.scenario import stretch_flaws, trip_runs_forward


def check_disruption(scenario: Scenario, disruption: Disruption, pending: Sequence[Disruption] = ()) -> None:
    """Raise `InputError` unless `revise` can apply the disruption, after those that are accepted and `pending`."""
    if flaws := list(_Check(scenario, [*applied(scenario), *pending], disruption).flaws()):
        raise InputError(flaws)


class _Check:
    def __init__(self, scenario: Scenario, earlier: Sequence[Disruption], disruption: Disruption) -> None:
        self.scenario, self.earlier, self.disruption = scenario, earlier, disruption
        self.ids = {other.id for other in earlier if other.id}
        self.base, self.extra = base_timetable(scenario), extra_trips([*earlier, disruption])
        self.timetable = {trip.id: trip for trip in (*self.base, *self.extra)}
        self.taken = {trip.id: trip for trip in (*self.base, *extra_trips(earlier))}

    @cached_property
    def stations(self) -> set[str]:
        called_at = {stop.station for trip in self.base for stop in trip.stops}
        called_at.update(station for trip in self.base for station in (trip.origin, trip.destination))
        return {*called_at, *self.scenario.depot, *(station.id for station in self.scenario.stations)}

    @cached_property
    def graph(self) -> TrackGraph:
        return TrackGraph(self.timetable.values()) if self.extra else graph_of(self.base)

    def _find(self, name: str) -> tuple[Trip, float] | None:
        return find_trip(name, self.timetable) or find_trip(name, self.timetable, self.graph)

    def flaws(self) -> Iterator[Flaw]:
        if self.disruption.id in self.ids:
            yield Flaw("id", f"duplicate: the day already has a disruption {self.disruption.id!r}")
        for index, event in enumerate(self.disruption.events):
            field = f"events[{index}] ({getattr(event, 'id', None) or event.kind})"
            yield from (Flaw(f"{field}.{flaw.field}", flaw.cause) for flaw in self._flaws_of(event, index))

    def _flaws_of(self, event: Event, index: int) -> Iterable[Flaw]:
        match event:
            case Blockage() | SingleTrack() | SlowRunning():
                return stretch_flaws("between", event.between, self.graph, self.stations)
            case StationClosure():
                return unknown("station", "station", [event.station], self.stations)
            case Cancel() | Reinstate() | Demand():
                return self._trips_exist("trips", event.trips)
            case Delay():
                return self._is_late_from_a_call(event)
            case Shorten():
                return self._new_ends_are_stops(event)
            case ExtraTrip():
                return self._trip_is_new_and_sound(event.trip)
            case UnitFailure():
                return unknown("unit", "unit", [event.unit], self.scenario.unit)
            case Formation():
                return self._units_can_form_a_train(event)
            case UnitPosition():
                return self._unit_fits(event)
            case TrackClosure():
                return unknown("track", "track", [event.track], self.scenario.track)
            case Withdraw():
                return unknown("disruption", "disruption", [event.disruption], self.ids)
        before = self.disruption.replace(events=self.disruption.events[:index])
        return unit_event_flaws(self.scenario, [*self.earlier, before], self.disruption.now, event)

    def _trips_exist(self, field: str, names: Iterable[str]) -> Iterator[Flaw]:
        # An empty run may be gone by the time that the event is applied, so its id is judged by its form.
        missing = (name for name in names if not EMPTY_RUN_ID.fullmatch(name) and not self._find(name))
        return unknown(field, "trip", missing, ())

    def _is_late_from_a_call(self, event: Delay) -> Iterator[Flaw]:
        yield from self._trips_exist("trip", [event.trip])
        if event.at and (found := self._find(event.trip)):
            stations = [point.station for point in points_of(found[0], self.graph) if point.place >= found[1]]
            if event.at not in stations:
                yield Flaw("at", f"{event.trip} does not call at {event.at!r}, but at {', '.join(stations)}")

    def _new_ends_are_stops(self, event: Shorten) -> Iterator[Flaw]:
        found = self._find(event.trip)
        if found is None:
            strangers = list(self._trips_exist("trip", [event.trip]))
            yield from strangers or [Flaw("trip", "an empty run cannot be shortened; cancel it instead")]
            return
        trip, first = found
        route = f"{event.trip} calls at {', '.join(stations_of(trip)[math.ceil(first) :])}"
        origin = call_at(trip, event.origin, event.origin_call, first) if event.origin else int(first)
        if not (event.origin or event.destination):
            yield Flaw("origin", "is missing; give an origin, a destination or both")
        elif origin is None or origin > len(trip.stops):
            yield Flaw("origin", f"the trip cannot start at {event.origin!r}: {route}")
        elif event.destination and not call_at(trip, event.destination, event.destination_call, origin + 1):
            start = f" if it starts at {event.origin}" if event.origin else ""
            yield Flaw("destination", f"the trip cannot end at {event.destination!r}{start}: {route}")

    def _trip_is_new_and_sound(self, trip: Trip) -> Iterator[Flaw]:
        if find_trip(trip.id, self.taken):
            yield Flaw("trip.id", f"duplicate: the day already has a trip {trip.id!r}; a withdrawn trip keeps its id")
        elif EMPTY_RUN_ID.fullmatch(trip.id):
            yield Flaw("trip.id", "has the form that is kept for the empty runs that a recovery offers")
        if trip.departure < self.disruption.now:
            yield Flaw("trip.departure", f"{clock(trip.departure)} is before now ({clock(self.disruption.now)})")
        yield from trip_runs_forward(trip, "trip")
        yield from unknown("trip.origin", "station", [trip.origin], self.stations)
        yield from unknown("trip.destination", "station", [trip.destination], self.stations)
        yield from unknown("trip.stops", "station", (stop.station for stop in trip.stops), self.stations)
        yield from unknown("trip.allowed_types", "type", trip.allowed_types, self.scenario.unit_type)
        yield from self._fixed_units_may_run(trip)
        yield from self._train_can_continue(trip)
        self.taken[trip.id] = trip

    def _fixed_units_may_run(self, trip: Trip) -> Iterator[Flaw]:
        if strangers := list(unknown("trip.fixed", "unit", trip.fixed, self.scenario.unit)):
            yield from strangers
        elif fault := composition_fault(trip, [self.scenario.type_of(unit) for unit in trip.fixed or ()]):
            yield Flaw("trip.fixed", f"the train {fault}")

    def _train_can_continue(self, trip: Trip) -> Iterator[Flaw]:
        if trip.next is None:
            return
        following = self.timetable.get(trip.next)
        if following is None:
            yield Flaw("trip.next", f"unknown trip {trip.next!r}")
        elif following.origin != trip.destination:
            cause = f"{following.id} leaves from {following.origin}, but this trip ends at {trip.destination}"
            yield Flaw("trip.next", cause)
        elif following.departure < trip.arrival:
            cause = f"{following.id} leaves at {clock(following.departure)}, before the arrival"
            yield Flaw("trip.next", f"{cause} at {clock(trip.arrival)}")

    def _units_can_form_a_train(self, event: Formation) -> Iterator[Flaw]:
        yield from self._trips_exist("trip", [event.trip])
        trip, first = self._find(event.trip) or (None, 0)
        if trip and (due := points_of(trip)[int(first)].departure) > self.disruption.now + SOON:
            cause = (
                f"{event.trip} is not due to leave until {clock(due)}, and a formation reports a train that is made up"
            )
            yield Flaw("trip", f"{cause}; to choose the units of a later trip, decide a pin_trip")
        if strangers := list(unknown("units", "unit", event.units, self.scenario.unit)):
            yield from strangers
        elif twice := [unit for unit in event.units if event.units.count(unit) > 1]:
            yield Flaw("units", f"names {twice[0]} twice")
        elif len({self.scenario.type_of(unit).family for unit in event.units}) > 1:
            yield Flaw("units", f"{' and '.join(event.units)} are of different families, which cannot be coupled")
        elif trip and (fault := composition_fault(trip, [self.scenario.type_of(unit) for unit in event.units])):
            yield Flaw("units", f"{event.trip} cannot run so: the train {fault}")

    def _unit_fits(self, event: UnitPosition) -> Iterator[Flaw]:
        scenario = self.scenario
        yield from unknown("unit", "unit", [event.unit], scenario.unit)
        yield from unknown("track", "track", [event.track], scenario.track)
        if event.unit in scenario.unit and event.track in scenario.track:
            length, room = scenario.type_of(event.unit).length_m, scenario.track[event.track].length_m
            if length > room + TOLERANCE:
                yield Flaw("track", f"{event.track} is {room:g} m long, but {event.unit} is {length:g} m")
