"""The trains of a rolling stock plan at one station, before they have platforms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from shared.plan import Plan
from shared.railway import Trip
from shared.scenario import Scenario


@dataclass(frozen=True)
class StationVisit:
    """A train that starts, ends, calls or goes on as another trip. Units are listed front first."""

    trip: Trip
    leaves_as: Trip
    arrival: int | None
    departure: int | None
    comes_with: Sequence[str]
    goes_with: Sequence[str]
    comes_from: Sequence[str]
    """The stations behind it, the nearest first; `goes_to` has those ahead."""
    goes_to: Sequence[str]
    reverses: bool | None = None
    """None where only the lines tell."""
    passes: bool = False

    @property
    def time(self) -> int:
        return (self.departure if self.arrival is None else self.arrival) or 0


Portions = list[StationVisit]
"""What shares a platform: one visit, or the two portions of a train that divides or joins, the longer-staying first."""


def visits_at(scenario: Scenario, plan: Plan, here: str, standing: Mapping[str, str | None]) -> Iterator[Portions]:
    """`standing` has the units that are in the yard at the start, each with the trip that it no longer is aboard."""
    trains = _DrivenTrains(scenario, plan, standing)
    for trip in scenario.trips:
        if trip.origin == here and (units := trains.leaving(trip)) and not trains.formed_from(trip):
            yield [StationVisit(trip, trip, None, trip.departure, (), units, (), _way(trip)[1:])]
        yield from _calls(trip, plan.trains[trip.id], here)
        if trip.destination != here or not (units := trains.arriving(trip)):
            continue
        if not (onward := trains.going_on_as(trip)):
            yield [StationVisit(trip, trip, trip.arrival, None, units, (), _way(trip)[-2::-1], ())]
        elif (joining := trains.formed_from(onward[0]))[0] is trip:
            portions = [trains.continuing(one, other) for one in joining for other in onward]
            yield sorted(portions, key=lambda visit: (visit.trip.arrival, -visit.leaves_as.departure))


def _way(trip: Trip) -> list[str]:
    return [trip.origin, *(stop.station for stop in trip.stops), trip.destination]


def _calls(trip: Trip, units: Sequence[str], here: str) -> Iterator[Portions]:
    for number, stop in enumerate(trip.stops, 1):
        if stop.station == here and units:
            behind, ahead = _way(trip)[number - 1 :: -1], _way(trip)[number + 1 :]
            times, reverses = (stop.arrives, stop.time), stop.reverses or None
            yield [StationVisit(trip, trip, *times, units, units, behind, ahead, reverses, stop.passes)]


class _DrivenTrains:
    """The plan's trains without the units that it gives no track: nobody knows where to drive those."""

    def __init__(self, scenario: Scenario, plan: Plan, standing: Mapping[str, str | None]) -> None:
        self._scenario, self._trains = scenario, plan.trains
        trackless = [stay for stay in plan.parking if not stay.track and (stay.from_trip or stay.unit not in standing)]
        self._lost = {(stay.unit, stay.from_trip) for stay in trackless} | set(standing.items())
        self._found = {(stay.unit, stay.to_trip) for stay in trackless} | set(scenario.aboard.items())

    def arriving(self, trip: Trip) -> list[str]:
        return [unit for unit in self._trains[trip.id] if (unit, trip.id) not in self._lost]

    def leaving(self, trip: Trip) -> list[str]:
        return [unit for unit in self._trains[trip.id] if (unit, trip.id) not in self._found]

    def formed_from(self, trip: Trip) -> list[Trip]:
        before = (self._scenario.trip[name] for name in self._scenario.trips_before(trip.id))
        return [other for other in before if set(self.arriving(other)) & set(self.leaving(trip))]

    def going_on_as(self, trip: Trip) -> list[Trip]:
        after = (self._scenario.trip[name] for name in self._scenario.trips_after(trip.id))
        return [other for other in after if set(self.arriving(trip)) & set(self.leaving(other))]

    def continuing(self, trip: Trip, following: Trip) -> StationVisit:
        comes, goes, reverses = self.arriving(trip), self.leaving(following), trip.reverses
        if coupling := self._scenario.coupling_after.get(trip.id):
            comes, goes = [unit for unit in comes if unit in goes], [unit for unit in goes if unit in comes]
            reverses = (trip.id in coupling.reversed) != (following.id in coupling.reversed)
        times, ways = (trip.arrival, following.departure), (_way(trip)[-2::-1], _way(following)[1:])
        return StationVisit(trip, following, *times, comes, goes, *ways, reverses)
