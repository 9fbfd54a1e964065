"""Split a scenario into regions between which no unit can pass; each is a problem of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from shared.railway import Depot, Trip, Unit
from shared.rules.trains import may_fetch
from shared.rules.unit_limits import UnitLimits
from shared.scenario import Scenario


@dataclass(frozen=True)
class Region:
    scenario: Scenario
    trips: list[Trip] = field(default_factory=list)
    depots: list[Depot] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    makeshift: frozenset[str] = frozenset()
    """Stations that have no depot, but where a unit may be left for want of a valid plan. None is fetched there."""

    def may_fetch(self, trip: Trip) -> bool:
        return may_fetch(self.scenario, trip) and trip.origin not in self.makeshift


def regions(scenario: Scenario, unit_limits: Mapping[str, UnitLimits]) -> list[Region]:
    return split_region(Region(scenario, scenario.trips, scenario.depots, scenario.units), unit_limits)


def split_region(whole: Region, unit_limits: Mapping[str, UnitLimits]) -> list[Region]:
    scenario = whole.scenario
    joined: dict[str, str] = {}

    def root(station: str) -> str:
        while (above := joined.setdefault(station, station)) != station:
            joined[station] = station = joined[above]
        return station

    def start(unit: Unit) -> str:
        return scenario.start_station(unit) or scenario.trip[scenario.aboard[unit.id]].origin

    for trip in whole.trips:
        joined[root(trip.origin)] = root(trip.destination)
    for unit in whole.units:  # A unit that cannot reach a trip that it must run is found wanting, not overlooked.
        for name in unit_limits[unit.id].must_run:
            joined[root(start(unit))] = root(scenario.trip[name].origin)

    found: dict[str, Region] = {}

    def region(station: str) -> Region:
        return found.get(root(station)) or found.setdefault(root(station), Region(scenario, makeshift=whole.makeshift))

    for trip in whole.trips:
        region(trip.origin).trips.append(trip)
    for depot in whole.depots:
        region(depot.station).depots.append(depot)
    for unit in whole.units:
        region(start(unit)).units.append(unit)
    return list(found.values())
