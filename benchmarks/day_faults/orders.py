"""The orders of a recovery, held against the two plans that they lead between."""

from collections.abc import Iterator

from rsrp.reporting.day import whole_day
from shared import Plan, Scenario


def order_faults(old_scenario: Scenario, old_plan: Plan, scenario: Scenario, plan: Plan) -> Iterator[str]:
    """Each new turn and each train that no longer leaves has its order, and no order says what is not so."""
    now, ids = scenario.now or 0, [order.id for order in plan.orders]
    if len(set(ids)) < len(ids):
        yield "two orders have one id"
    if [order.time for order in plan.orders] != sorted(max(now, order.time) for order in plan.orders):
        yield "the orders are not in order of time from now"
    before, after = _turns(old_scenario, old_plan), _turns(scenario, plan)
    ordered = {order.trip for order in plan.orders if order.kind in ("turn", "divide", "join")}
    # A late report can bring back a trip that had left by the old plan, and with it the turn that the plan gave it.
    left = {each.id: set(each.units) for each in whole_day(old_scenario, old_plan).trips if each.departure < now}
    for key, (trip, following) in after.items():
        was_made = not left.get(trip, set()).isdisjoint(left.get(following, ()))
        if key not in before and not was_made and scenario.trip[following].departure >= now and trip not in ordered:
            yield f"no order says that {trip} forms {following}"
    for order in (order for order in plan.orders if order.kind in ("turn", "divide", "join")):
        if order.trip in plan.trains and set(plan.trains[order.trip]).isdisjoint(plan.trains[order.next or ""]):
            yield f"{order.trip} does not form {order.next}, as order {order.id} says"
    running = {trip.piece_of or trip.id for trip in whole_day(scenario, plan).trips if trip.units}
    cancelled = {order.trip for order in plan.orders if order.kind == "cancel"}
    for gone in whole_day(old_scenario, old_plan).trips:
        is_gone = gone.units and not gone.piece_of and gone.id not in running
        if is_gone and gone.departure >= now and gone.id not in cancelled:
            yield f"no order cancels {gone.id}"


def _turns(scenario: Scenario, plan: Plan) -> dict[tuple[str, str, str], tuple[str, str]]:
    """The pieces between which units go on, by their timetabled trips and the station."""
    whole = {trip.id: trip.piece_of or trip.id for trip in whole_day(scenario, plan).trips}
    return {
        (whole[trip.id], whole[following], trip.destination): (trip.id, following)
        for trip in scenario.trips
        for following in scenario.trips_after(trip.id)
        if set(plan.trains[trip.id]) & set(plan.trains[following]) and whole[trip.id] != whole[following]
    }
