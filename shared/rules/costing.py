"""What a plan costs, and its key figures."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from shared.figures import Figures
from shared.railway import Stay, Trip, UnitType
from shared.rules.trains import Trains
from shared.scenario import Scenario


def trip_cost(scenario: Scenario, trip: Trip, types: Sequence[UnitType]) -> float:
    """The cost of running `trip` with units of these types, front first."""
    costs = scenario.costs
    cost = trip.km * sum(kind.cost_per_km for kind in types) + costs.missing_seat_km * _missing_seat_km(trip, types)
    if not types and not trip.optional:
        cost += costs.cancelled_trip
    if _differs_from_plan(scenario, trip, types):
        cost += costs.changed_composition
    return cost


def base_cost(scenario: Scenario, trains: Trains, parking: Sequence[Stay]) -> float:
    """A plan's cost without its `extra_cost`."""
    costs, totals = scenario.costs, _totals(scenario, trains)
    running = totals.km_cost + costs.missing_seat_km * totals.missing_seat_km + costs.cancelled_trip * totals.cancelled
    changes = costs.changed_composition * totals.changed_compositions + costs.shunt * totals.shunts
    return running + changes + costs.end_of_day * shortages(scenario, parking).total()


def shortages(scenario: Scenario, parking: Sequence[Stay]) -> Counter[tuple[str, str]]:
    """Units short of the end-of-day targets, by station and type."""
    wanted = Counter({(d.station, kind): count for d in scenario.depots for kind, count in d.end_of_day.items()})
    there = Counter(
        (station_of(scenario, stay) or "", scenario.unit[stay.unit].type) for stay in parking if stay.to_trip is None
    )
    return wanted - there


def station_of(scenario: Scenario, stay: Stay) -> str | None:
    """Where a stay takes place, whether or not it has a track."""
    if stay.from_trip:
        return scenario.trip[stay.from_trip].destination
    return scenario.start_station(scenario.unit[stay.unit])


def key_figures(scenario: Scenario, trains: Trains, parking: Sequence[Stay]) -> Figures:
    totals, empty = _totals(scenario, trains), [trip for trip in scenario.trips if trip.optional]
    return Figures(
        trips=len(scenario.trips) - len(empty),
        cancelled=totals.cancelled,
        empty_runs=sum(bool(trains[trip.id]) for trip in empty),
        seat_cover=round(1 - totals.missing_seat_km / totals.seat_km, 5) if totals.seat_km else 1.0,
        missing_seat_km=round(totals.missing_seat_km, 1),
        unit_km=round(totals.unit_km, 1),
        units_used=totals.units_used,
        shunts=totals.shunts,
        changed_compositions=totals.changed_compositions,
        end_of_day_short=shortages(scenario, parking).total(),
        unparked=sum(stay.track is None and stay.from_trip is not None for stay in parking),
    )


class _Totals(NamedTuple):
    km_cost: float
    unit_km: float
    seat_km: float
    """The seat-km that are wanted."""
    missing_seat_km: float
    cancelled: int
    changed_compositions: int
    shunts: int
    units_used: int


def _totals(scenario: Scenario, trains: Trains) -> _Totals:
    """All that a plan's cost and figures count, in one pass over its trips."""
    km_cost = unit_km = seat_km = missing = 0.0
    cancelled = changed = shunts = 0
    known: dict[tuple[str, ...], tuple[float, float]] = {}
    for trip in scenario.trips:
        units, km, demand = trains[trip.id], trip.km, trip.demand
        if (train := tuple(units)) not in known:
            types = [scenario.type_of(unit) for unit in units]
            known[train] = sum(kind.cost_per_km for kind in types), sum(kind.seats for kind in types)
        rate, seats = known[train]
        km_cost += km * rate
        unit_km += km * len(units)
        seat_km += km * demand
        if demand > seats:
            missing += km * (demand - seats)
        if not units and not trip.optional:
            cancelled += 1
        if trip.planned is not None and trip.planned != units:
            changed += _differs_from_plan(scenario, trip, [scenario.type_of(unit) for unit in units])
        if trip.next and units != trains[trip.next]:
            shunts += set(units) != set(trains[trip.next])
    return _Totals(km_cost, unit_km, seat_km, missing, cancelled, changed, shunts, len(set().union(*known)))


def _missing_seat_km(trip: Trip, types: Sequence[UnitType]) -> float:
    return trip.km * max(0.0, trip.demand - sum(kind.seats for kind in types))


def _differs_from_plan(scenario: Scenario, trip: Trip, types: Sequence[UnitType]) -> bool:
    return trip.planned is not None and [scenario.unit[unit].type for unit in trip.planned] != [t.id for t in types]
