"""What a plan's `extra_cost` is made of: service orders missed, km thrown away, requests not met, changed orders."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from shared.clock import clock
from shared.maintenance import ServiceOrder, Visit
from shared.plan import Charge
from shared.railway import Trip
from shared.rules.trains import Trains, Way, depot_moves
from shared.rules.unit_limits import Ending, UnitLimits, ending_of
from shared.scenario import Scenario

Routes = Mapping[str, Sequence[Trip]]


def workshop_visits(scenario: Scenario, unit_limits: Collection[UnitLimits], routes: Routes) -> list[Visit]:
    """The visits that have begun, and one for each service order."""
    return [
        *(limits.unit.visit for limits in unit_limits if limits.unit.visit),
        *_planned_visits(scenario, unit_limits, routes),
    ]


def charges(scenario: Scenario, unit_limits: Collection[UnitLimits], routes: Routes) -> Iterator[Charge]:
    costs = scenario.costs
    for visit in _planned_visits(scenario, unit_limits, routes):
        if not visit.met:
            message = f"{visit.unit} misses its service: {visit.reason}"
            yield Charge(kind="missed_service", cost=costs.missed_service, message=message, unit=visit.unit)
        elif cost := costs.wasted_km * visit.km_thrown_away:
            message = f"{visit.unit} is serviced {visit.km_thrown_away:g} km early"
            yield Charge(kind="wasted_km", cost=cost, message=message, unit=visit.unit)
    for limits in unit_limits:
        for line in limits.wanted_lines:
            if all(trip.line != line for trip in routes[limits.unit.id]):
                message = f"{limits.unit.id} was asked for on line {line}, but runs none of its trips"
                yield Charge(kind="missed_request", cost=costs.missed_request, message=message, unit=limits.unit.id)


def changed_orders(scenario: Scenario, trains: Trains) -> int:
    """At how many ends of trips the types given to or taken from a depot differ from the `planned_moves`."""
    return len(_surcharges(scenario, trains))


def changed_orders_cost(scenario: Scenario, trains: Trains) -> float:
    """What those ends of trips cost: `changed_order` each, and the `surcharge` of its planned move."""
    return sum(scenario.costs.per_changed_order + surcharge for surcharge in _surcharges(scenario, trains))


def _surcharges(scenario: Scenario, trains: Trains) -> list[float]:
    if scenario.planned_moves is None:
        return []
    planned = {(move.trip, Way[move.way.upper()]): move for move in scenario.planned_moves}
    made = defaultdict[tuple[str, Way], list[str]](list)
    for move in depot_moves(scenario, trains):
        if scenario.now is None or move.time > scenario.now:
            made[move.trip, move.way].append(scenario.unit[move.unit].type)
    differing = [move.surcharge for place, move in planned.items() if move.types != made.get(place, [])]
    return differing + [0.0] * len(made.keys() - planned.keys())


def _planned_visits(scenario: Scenario, unit_limits: Collection[UnitLimits], routes: Routes) -> Iterator[Visit]:
    """A full workshop takes the units whose service throws the fewest km away, and of those the most urgent."""
    ordered = [(d, d.order, ending_of(scenario, d.unit, routes[d.unit.id])) for d in unit_limits if d.order]
    ordered.sort(key=lambda each: (each[0].km_thrown_away(each[2].km), each[1].by is None, each[0].unit.id))
    room = {depot.station: depot.workshop_capacity for depot in scenario.depots}
    places = Counter[str]()
    served = set()
    for limits, _, (station, time, km) in ordered:
        has_room = places[station] != room.get(station)
        if limits.can_be_served(station, time) and has_room and not _is_too_early(scenario, limits, km):
            places[station] += 1
            served.add(limits.unit.id)
    full = {station for station, capacity in room.items() if places[station] == capacity}
    for limits, order, ending in ordered:
        visit = Visit(unit=limits.unit.id, met=limits.unit.id in served, services=order.services, order=order)
        if visit.met:
            thrown_away = round(max(0.0, limits.km_thrown_away(ending.km)), 6)
            yield visit.replace(station=ending.station, time=ending.time, km_thrown_away=thrown_away)
        else:
            yield visit.replace(reason=_why_not(scenario, limits, order, ending, full))


def _is_too_early(scenario: Scenario, limits: UnitLimits, km: float) -> bool:
    return scenario.costs.wasted_km * limits.km_thrown_away(km) > scenario.costs.missed_service


def _why_not(scenario: Scenario, limits: UnitLimits, order: ServiceOrder, ending: Ending, full: Collection[str]) -> str:
    if limits.hindrance:
        return limits.hindrance
    if all(station in full for station in order.stations):
        return f"the workshop at {' and at '.join(map(scenario.name_of, order.stations))} is full for the day"
    if limits.can_be_served(ending.station, ending.time):
        if ending.station in full:
            return f"it ends at {scenario.name_of(ending.station)}, whose workshop is full for the day"
        return f"it would throw {limits.km_thrown_away(ending.km):g} km away, which costs more than missing it"
    soonest = limits.earliest_visit
    assert soonest, "an order has either a hindrance or an earliest visit"
    wanted = " or ".join(map(scenario.name_of, order.stations)) + ("" if order.by is None else f" by {clock(order.by)}")
    cause = f"no plan was found that brings it to {wanted} for less than missing it costs"
    end, best = _where(scenario, ending), _where(scenario, soonest)
    return f"its day ends {end}; the soonest that it could end at a workshop is {best}, but {cause}"


def _where(scenario: Scenario, ending: Ending) -> str:
    station = scenario.name_of(ending.station)
    return f"at {station}, where it stands" if ending.time is None else f"at {station} at {clock(ending.time)}"
