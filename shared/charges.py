"""What a plan's `extra_cost` is made of: service orders missed, km thrown away, and requests not met."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from shared.clock import clock
from shared.duties import Duty, Ending, ending_of
from shared.maintenance import ServiceOrder, Visit
from shared.plan import Charge
from shared.railway import Trip
from shared.scenario import Scenario

Routes = Mapping[str, Sequence[Trip]]


def workshop_visits(scenario: Scenario, duties: Collection[Duty], routes: Routes) -> list[Visit]:
    """The visits that have begun, and one for each service order."""
    return [*(duty.unit.visit for duty in duties if duty.unit.visit), *_planned_visits(scenario, duties, routes)]


def charges(scenario: Scenario, duties: Collection[Duty], routes: Routes) -> Iterator[Charge]:
    costs = scenario.costs
    for visit in _planned_visits(scenario, duties, routes):
        if not visit.met:
            message = f"{visit.unit} misses its service: {visit.reason}"
            yield Charge(kind="missed_service", cost=costs.missed_service, message=message, unit=visit.unit)
        elif cost := costs.wasted_km * visit.km_thrown_away:
            message = f"{visit.unit} is serviced {visit.km_thrown_away:g} km early"
            yield Charge(kind="wasted_km", cost=cost, message=message, unit=visit.unit)
    for duty in duties:
        for line in duty.wanted_lines:
            if all(trip.line != line for trip in routes[duty.unit.id]):
                message = f"{duty.unit.id} was asked for on line {line}, but runs none of its trips"
                yield Charge(kind="missed_request", cost=costs.missed_request, message=message, unit=duty.unit.id)


def _planned_visits(scenario: Scenario, duties: Collection[Duty], routes: Routes) -> Iterator[Visit]:
    """A full workshop takes the units whose service throws the fewest km away, and of those the most urgent."""
    ordered = [(d, d.order, ending_of(scenario, d.unit, routes[d.unit.id])) for d in duties if d.order]
    ordered.sort(key=lambda each: (each[0].km_thrown_away(each[2].km), each[1].by is None, each[0].unit.id))
    room = {depot.station: depot.workshop_capacity for depot in scenario.depots}
    places = Counter[str]()
    served = set()
    for duty, _, (station, time, km) in ordered:
        has_room = places[station] != room.get(station)
        if duty.can_be_served(station, time) and has_room and not _is_too_early(scenario, duty, km):
            places[station] += 1
            served.add(duty.unit.id)
    full = {station for station, capacity in room.items() if places[station] == capacity}
    for duty, order, ending in ordered:
        visit = Visit(unit=duty.unit.id, met=duty.unit.id in served, services=order.services, order=order)
        if visit.met:
            thrown_away = round(max(0.0, duty.km_thrown_away(ending.km)), 6)
            yield visit.replace(station=ending.station, time=ending.time, km_thrown_away=thrown_away)
        else:
            yield visit.replace(reason=_why_not(scenario, duty, order, ending, full))


def _is_too_early(scenario: Scenario, duty: Duty, km: float) -> bool:
    return scenario.costs.wasted_km * duty.km_thrown_away(km) > scenario.costs.missed_service


def _why_not(scenario: Scenario, duty: Duty, order: ServiceOrder, ending: Ending, full: Collection[str]) -> str:
    if duty.hindrance:
        return duty.hindrance
    if all(station in full for station in order.stations):
        return f"the workshop at {' and at '.join(order.stations)} is full for the day"
    if duty.can_be_served(ending.station, ending.time):
        if ending.station in full:
            return f"it ends at {ending.station}, whose workshop is full for the day"
        return f"it would throw {duty.km_thrown_away(ending.km):g} km away, which costs more than missing it"
    soonest = duty.earliest_visit
    assert soonest, "an order has either a hindrance or an earliest visit"
    wanted = " or ".join(order.stations) + ("" if order.by is None else f" by {clock(order.by)}")
    cause = f"no plan was found that brings it to {wanted} for less than missing it costs"
    return (
        f"its day ends {_where(ending)}; the soonest that it could end at a workshop is {_where(soonest)}, but {cause}"
    )


def _where(ending: Ending) -> str:
    return (
        f"at {ending.station}, where it stands"
        if ending.time is None
        else f"at {ending.station} at {clock(ending.time)}"
    )
