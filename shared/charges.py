"""What a plan's `extra_cost` is made of: service orders missed, km thrown away, and requests not met."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from shared.clock import clock
from shared.duties import Duty, Ending, ending_of
from shared.maintenance import Visit
from shared.plan import Charge
from shared.railway import Trip
from shared.scenario import Scenario

Routes = Mapping[str, Sequence[Trip]]


def workshop_visits(scenario: Scenario, duties: Collection[Duty], routes: Routes) -> list[Visit]:
    """A visit for each service order. A full workshop takes the units whose service throws the fewest km away."""
    endings = {d.unit.id: ending_of(scenario, d.unit, routes[d.unit.id]) for d in duties if d.order}
    ordered = sorted((d for d in duties if d.order), key=lambda d: (d.km_thrown_away(endings[d.unit.id].km), d.unit.id))
    taken: Counter[str] = Counter()
    visits = []
    for duty in ordered:
        station, time, km = ending = endings[duty.unit.id]
        services = duty.order.services if duty.order else []
        if reason := _why_not(scenario, duty, ending, taken[station]):
            visits.append(Visit(unit=duty.unit.id, met=False, services=services, reason=reason))
            continue
        taken[station] += 1
        thrown_away = round(max(0.0, duty.km_thrown_away(km)), 6)
        visits.append(
            Visit(
                unit=duty.unit.id, met=True, station=station, time=time, services=services, km_thrown_away=thrown_away
            )
        )
    return visits


def charges(scenario: Scenario, duties: Collection[Duty], routes: Routes) -> Iterator[Charge]:
    costs = scenario.costs
    for visit in workshop_visits(scenario, duties, routes):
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


def _why_not(scenario: Scenario, duty: Duty, ending: Ending, taken: int) -> str | None:
    order, (station, time, km) = duty.order, ending
    assert order
    if not duty.can_be_served(station, time):
        wanted = " or ".join(order.stations) + ("" if order.by is None else f" by {clock(order.by)}")
        where = f"stays at {station}" if time is None else f"ends at {station} at {clock(time)}"
        return f"it {where}, and no route to {wanted} was found that costs less than missing it"
    capacity = scenario.depot[station].workshop_capacity
    if capacity is not None and taken >= capacity:
        return f"the workshop at {station} takes {capacity} a day, and is full"
    if scenario.costs.wasted_km * duty.km_thrown_away(km) > scenario.costs.missed_service:
        return f"it would throw {duty.km_thrown_away(km):g} km away, which costs more than missing it"
    return None
