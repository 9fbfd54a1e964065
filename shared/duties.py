"""All that limits one unit's route, gathered from its km, its odometers, fixed trips and the operator's decisions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from shared.decisions import AvoidLine, HoldReserve, PinTrack, RequestLine, pinned_trip
from shared.maintenance import ServiceOrder
from shared.railway import Trip, Unit
from shared.rules import TOLERANCE, Trains, entering_time, may_fetch
from shared.scenario import Scenario


class Ending(NamedTuple):
    """How a route ends. `time` is None for a unit that never leaves its depot."""

    station: str
    time: int | None
    km: float


@dataclass(frozen=True)
class Duty:
    unit: Unit
    km_left: float = math.inf
    km_if_ending_at: Mapping[str, float] = field(default_factory=dict)
    """Lower limits for routes that end at these stations, which leave the km to reach a workshop from there."""
    must_run: Mapping[str, int | None] = field(default_factory=dict)
    """Trips, with the position in the train where that is given."""
    must_not_run: frozenset[str] = frozenset()
    must_park: Mapping[str, str] = field(default_factory=dict)
    """Trips after which the unit goes to a depot, with the track."""
    wanted_lines: Sequence[str] = ()
    order: ServiceOrder | None = None
    km_to_service: Sequence[float] = ()
    """For each service of the order, the km that the unit may still run before it."""
    hindrance: str | None = None
    """Why no route at all can meet the order."""
    earliest_visit: Ending | None = None
    """Otherwise, no route meets it sooner than this."""

    def km_allowed(self, station: str) -> float:
        return min(self.km_left, self.km_if_ending_at.get(station, math.inf))

    def can_be_served(self, station: str, time: int | None) -> bool:
        order = self.order
        return order is not None and station in order.stations and (order.by is None or (time or 0) <= order.by)

    def km_thrown_away(self, km_run: float) -> float:
        return sum(left - km_run for left in self.km_to_service)

    def keeps_its_km(self, ending: Ending) -> bool:
        return ending.km <= self.km_allowed(ending.station) + TOLERANCE


def duties(scenario: Scenario) -> dict[str, Duty]:
    """The duty of every unit, by id."""
    fixed: dict[str, dict[str, int | None]] = {unit.id: {} for unit in scenario.units}
    for trip in scenario.trips:
        for position, unit in enumerate(trip.fixed or ()):
            fixed[unit][trip.id] = position
    found = {
        unit.id: Duty(unit, math.inf if unit.km_left is None else unit.km_left, must_run=fixed[unit.id])
        for unit in scenario.units
    }
    in_workshops = (unit.id for unit in scenario.units if unit.visit)
    for name in dict.fromkeys([*(decision.unit for decision in scenario.decisions), *in_workshops]):
        found[name] = _with_decisions(scenario, found[name])
    if any(unit.odometers or unit.service for unit in scenario.units):
        from shared.service_limits import with_maintenance

        found = with_maintenance(scenario, found)
    return found


def routes_of(scenario: Scenario, trains: Trains) -> dict[str, list[Trip]]:
    """The trips of every unit, in the order of their departures."""
    routes: dict[str, list[Trip]] = {unit.id: [] for unit in scenario.units}
    for trip in sorted(scenario.trips, key=lambda trip: trip.departure):
        for unit in dict.fromkeys(trains[trip.id]):
            routes[unit].append(trip)
    return routes


def ending_of(scenario: Scenario, unit: Unit, route: Sequence[Trip]) -> Ending:
    if not route:
        return Ending(scenario.start_station(unit) or "", None, 0.0)
    return Ending(route[-1].destination, entering_time(scenario, route[-1]), sum(trip.km for trip in route))


def bound_trips(scenario: Scenario, unit: str) -> Iterator[Trip]:
    """The trips of the train that a unit starts aboard, as far as the first depot that is in time to replace it."""
    trip = scenario.trip[scenario.aboard[unit]] if unit in scenario.aboard else None
    while trip:
        yield trip
        trip = scenario.trip[trip.next] if trip.next else None
        if trip and (may_fetch(scenario, trip) if trip.fixed is None else unit not in trip.fixed):
            return


def _with_decisions(scenario: Scenario, duty: Duty) -> Duty:
    decisions = [decision for decision in scenario.decisions if decision.unit == duty.unit.id]
    pinned = dict.fromkeys(filter(None, map(pinned_trip, decisions)))
    avoided = {each.line for each in decisions if isinstance(each, AvoidLine)}
    stays_in = duty.unit.visit or any(isinstance(each, HoldReserve) for each in decisions)
    unavoidable = {*duty.must_run, *(trip.id for trip in bound_trips(scenario, duty.unit.id))}
    return replace(
        duty,
        must_run=pinned | dict(duty.must_run),
        must_not_run=frozenset(trip.id for trip in scenario.trips if stays_in or trip.line in avoided) - unavoidable,
        must_park={each.from_trip: each.track for each in decisions if isinstance(each, PinTrack)},
        wanted_lines=list(dict.fromkeys(each.line for each in decisions if isinstance(each, RequestLine))),
    )
