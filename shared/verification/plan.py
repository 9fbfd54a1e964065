"""The verifier: it replays any plan by the rules, and uses nothing of the solver."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from shared.clock import clock
from shared.plan import Plan, Problem
from shared.rules.charges import changed_orders_cost, charges
from shared.rules.costing import base_cost
from shared.rules.fleet_limits import limits_by_unit
from shared.rules.trains import TOLERANCE, Trains, Wait, change_is_legal, composition_fault, coupled_order, waits
from shared.rules.unit_limits import routes_of
from shared.scenario import Scenario
from shared.verification.replay import replay_depots
from shared.verification.routes import broken_limits

CENT = 0.01


def verify(scenario: Scenario, plan: Plan) -> list[Problem]:
    """Every rule that `plan` breaks and every figure that it misstates; none if it is valid."""
    if strangers := list(_names_only_what_exists(scenario, plan)):
        return strangers
    return [*broken_rules(scenario, plan), *_states_its_true_cost(scenario, plan)]


def broken_rules(scenario: Scenario, plan: Plan) -> list[Problem]:
    """The faults of a plan's trains and parking, whatever it says of its cost."""
    return [
        *_compositions_are_allowed(scenario, plan.trains),
        *_changes_are_legal(scenario, plan.trains),
        *_couplings_keep_their_order(scenario, plan.trains),
        *_waiting_trains_have_platforms(scenario, plan.trains),
        *broken_limits(scenario, plan),
        *replay_depots(scenario, plan.trains, plan.parking),
    ]


def _names_only_what_exists(scenario: Scenario, plan: Plan) -> Iterator[Problem]:
    listed = Counter(train.id for train in plan.trips)
    for trip in scenario.trips:
        if listed[trip.id] != 1:
            yield Problem(kind="mismatch", message=f"the plan lists trip {trip.id} {listed[trip.id]} times, not once")
    trips = {*listed, *(trip for stay in plan.parking for trip in (stay.from_trip, stay.to_trip) if trip)}
    units = {*(unit for train in plan.trips for unit in train.units), *(stay.unit for stay in plan.parking)}
    tracks = {stay.track for stay in plan.parking if stay.track}
    for what, names, known in (
        ("trip", trips, set(scenario.trip)),
        ("unit", units, set(scenario.unit)),
        ("track", tracks, set(scenario.track)),
    ):
        for name in sorted(names - known):
            yield Problem(kind="mismatch", message=f"the plan names {what} {name}, which the scenario does not have")


def _compositions_are_allowed(scenario: Scenario, trains: Trains) -> Iterator[Problem]:
    for trip in scenario.trips:
        units = list(trains[trip.id])
        faults = [composition_fault(trip, [scenario.type_of(unit) for unit in units])]
        if len(set(units)) < len(units):
            faults.append("has the same unit twice")
        if trip.fixed is not None and units != trip.fixed:
            faults.append(f"is fixed to {_listing(trip.fixed)}, but runs with {_listing(units)}")
        for fault in filter(None, faults):
            message = f"trip {trip.id} {fault}"
            yield Problem(kind="composition", message=message, trip=trip.id, units=units, time=trip.departure)


def _changes_are_legal(scenario: Scenario, trains: Trains) -> Iterator[Problem]:
    for trip in scenario.trips:
        if trip.next and not change_is_legal(trip, before := trains[trip.id], after := trains[trip.next]):
            yield Problem(
                kind="change",
                message=f"the train of {trip.id} cannot change from {_listing(before)} to {_listing(after)} "
                f"for {trip.next} at {trip.destination} (shunt side: {trip.shunt_side})",
                trip=trip.id,
                units=sorted({*before, *after}),
                time=trip.arrival,
            )


def _couplings_keep_their_order(scenario: Scenario, trains: Trains) -> Iterator[Problem]:
    for coupling in scenario.couplings:
        before, after = (coupled_order(coupling, side, trains) for side in (coupling.arriving, coupling.leaving))
        if before and after and before != after:
            trip = scenario.trip[coupling.arriving[0]]
            yield Problem(
                kind="change",
                message=f"{' and '.join(coupling.arriving)} cannot go on as {' and '.join(coupling.leaving)} at "
                f"{scenario.name_of(trip.destination)}: {_listing(before)} would become {_listing(after)}",
                trip=trip.id,
                units=sorted({*before, *after}),
                time=trip.arrival,
            )


def _waiting_trains_have_platforms(scenario: Scenario, trains: Trains) -> Iterator[Problem]:
    limited = [(station.id, station.platforms) for station in scenario.stations if station.platforms is not None]
    standing, crowds = defaultdict[str, list[Wait]](list), defaultdict[str, list[Wait]](list)
    for wait in sorted(waits(scenario, trains)) if limited else []:
        here = standing[wait.station] = [*(each for each in standing[wait.station] if each.until > wait.start), wait]
        crowds[wait.station] = max(crowds[wait.station], here, key=len)
    for station, platforms in limited:
        crowd = crowds[station]
        if len(crowd) > platforms:
            yield Problem(
                kind="platforms",
                message=f"{len(crowd)} trains wait at {scenario.name_of(station)} at {clock(crowd[-1].start)}, "
                f"which has room for {platforms}: those of {', '.join(wait.trip for wait in crowd)}",
                trip=crowd[-1].trip,
                depot=station,
                time=crowd[-1].start,
            )


def _states_its_true_cost(scenario: Scenario, plan: Plan) -> Iterator[Problem]:
    cost = base_cost(scenario, plan.trains, plan.parking) + plan.extra_cost
    slack = TOLERANCE * max(1.0, cost) + CENT
    if plan.extra_cost < 0:
        yield Problem(kind="cost", message="the plan's extra_cost is negative")
    due = sum(
        item.cost for item in charges(scenario, limits_by_unit(scenario).values(), routes_of(scenario, plan.trains))
    )
    due += changed_orders_cost(scenario, plan.trains)
    if 0 <= plan.extra_cost < due - CENT:
        yield Problem(kind="cost", message=f"the plan's extra_cost is {plan.extra_cost:.2f}, but it owes {due:.2f}")
    if abs(plan.cost - cost) > slack:
        yield Problem(kind="cost", message=f"the plan states a cost of {plan.cost:.2f}, but costs {cost:.2f}")
    if plan.lower_bound is not None and plan.lower_bound > cost + slack:
        yield Problem(kind="cost", message=f"the plan's lower bound, {plan.lower_bound:.2f}, is above its cost")


def _listing(units: Sequence[str]) -> str:
    return "+".join(units) or "no units"
