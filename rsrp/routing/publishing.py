"""Join the regions' answers into a plan, and let the verifier decide what may be said of it."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set

from depot.planner.published import explain_unparked, improve_parking
from rsrp.options import relative_gap
from rsrp.routing.effort import Effort
from rsrp.routing.parking.min_deviation import RegionPlan
from shared import Plan, Scenario
from shared.deadline import Deadline
from shared.plan import Charge, Problem, Route, SearchStatistics, Statistics, Train
from shared.rules.charges import changed_orders, changed_orders_cost, charges, workshop_visits
from shared.rules.costing import base_cost, key_figures
from shared.rules.unit_limits import UnitLimits, routes_of
from shared.verification.plan import CENT, verify

SECONDS_FOR_REMEDIES = 2.0
LEAST_SECONDS_FOR_MOVES = 0.5
"""Routing the shunt moves of depots with a layout gets this many seconds even if the search has used all the time."""


def finished_plan(
    scenario: Scenario,
    unit_limits: Mapping[str, UnitLimits],
    answers: Sequence[RegionPlan],
    bound: float,
    effort: Effort,
) -> Plan:
    plan = joined_plan(scenario, unit_limits, answers)
    if faults := _verified(scenario, plan, effort):
        plan = plan.replace(status="needs_attention", problems=[*faults, *_remedies(scenario, plan, effort)])
        plan = _with_moves_routed(scenario, {(stay.unit, stay.from_trip) for stay in plan.parking}, plan, effort)
    else:
        planned = _with_depots_planned(scenario, unit_limits, plan, effort)
        if planned != plan and not _verified(scenario, planned, effort):
            plan = planned
        if plan.status != "needs_attention":  # It does if the moves that were to free a unit cannot be routed.
            plan = _with_proof(plan, bound, effort.options.gap)
        plan = plan.replace(problems=[*plan.problems, *unproven_cancellations(scenario, plan)])
    return plan.replace(statistics=_statistics(plan, sum(answer.swaps for answer in answers), effort))


def joined_plan(scenario: Scenario, unit_limits: Mapping[str, UnitLimits], answers: Sequence[RegionPlan]) -> Plan:
    """The regions' trains and stays as one plan, with its cost and figures. It is not yet verified."""
    trains = {trip: units for answer in answers for trip, units in answer.trains.items()}
    parking = [stay for answer in answers for stay in answer.stays]
    routes = routes_of(scenario, trains)
    extras = list(charges(scenario, unit_limits.values(), routes))
    if changed := changed_orders(scenario, trains):
        message = f"{changed} orders to give or take units differ from the plan in force"
        extras.append(Charge(kind="changed_orders", cost=changed_orders_cost(scenario, trains), message=message))
    extra_cost = sum(charge.cost for charge in extras)
    return Plan(
        status="feasible",
        cost=round(base_cost(scenario, trains, parking) + extra_cost, 4),
        extra_cost=extra_cost,
        charges=extras,
        visits=workshop_visits(scenario, unit_limits.values(), routes),
        figures=key_figures(scenario, trains, parking),
        trips=[Train(id=trip.id, units=trains[trip.id]) for trip in scenario.trips],
        parking=parking,
        routes=[
            Route(unit=unit, trips=[trip.id for trip in trips], km=round(sum(trip.km for trip in trips), 6))
            for unit, trips in routes.items()
        ],
    )


def _verified(scenario: Scenario, plan: Plan, effort: Effort) -> list[Problem]:
    with effort.stage("verifying"):
        return verify(scenario, plan)


def _with_depots_planned(scenario: Scenario, unit_limits: Mapping[str, UnitLimits], plan: Plan, effort: Effort) -> Plan:
    """The search took any parking that works; an operator wants a good one, routed where there is a layout."""
    pinned = {(unit, trip) for unit, limits in unit_limits.items() for trip in limits.must_park}
    with effort.stage("depots"):
        plan = plan.replace(parking=improve_parking(scenario, plan, effort.deadline, pinned))
    return _with_moves_routed(scenario, pinned, plan, effort)


def _with_moves_routed(scenario: Scenario, pinned: Set[tuple[str, str | None]], plan: Plan, effort: Effort) -> Plan:
    if not any(depot.layout for depot in scenario.depots):
        return plan
    with effort.stage("depots"):
        from depot.shunting.recovery import route_shunts  # Slow to import, and seldom needed.

        deadline = Deadline.after(max(effort.deadline.left, LEAST_SECONDS_FOR_MOVES), effort.deadline.interrupted)
        return route_shunts(scenario, plan, deadline, pinned, solver=effort.solver, seed=effort.options.seed)


def _remedies(scenario: Scenario, plan: Plan, effort: Effort) -> list[Problem]:
    if not any(stay.track is None and stay.from_trip for stay in plan.parking):
        return []
    with effort.stage("depots"):
        return explain_unparked(scenario, plan, effort.deadline.within(SECONDS_FOR_REMEDIES))


def _with_proof(plan: Plan, bound: float, gap: float) -> Plan:
    if not math.isfinite(bound):
        return plan
    bound = min(plan.cost, round(max(0.0, float(bound)), 4))
    proven = relative_gap(plan.cost - CENT, bound) <= gap
    return plan.replace(status="optimal" if proven else "feasible", lower_bound=bound)


def unproven_cancellations(scenario: Scenario, plan: Plan) -> Iterator[Problem]:
    """A problem that counts the cancellations which the gap leaves room to avoid, if there are any."""
    cancelled = [trip for trip in scenario.trips if not (plan.trains[trip.id] or trip.optional or trip.fixed == [])]
    price = scenario.costs.cancelled_trip
    if cancelled and price and (doubtful := min(len(cancelled), round((plan.cost - (plan.lower_bound or 0)) / price))):
        first = min(cancelled, key=lambda trip: trip.departure)
        message = (
            f"the search ended without showing that {doubtful} of the {len(cancelled)} cancellations are needed: "
            "more time may save those trips"
        )
        yield Problem(kind="unproven_cancellation", message=message, time=first.departure)


def _statistics(plan: Plan, swaps: int, effort: Effort) -> Statistics:
    first_plan = None if plan.status == "needs_attention" else round(effort.first_plan_seconds or effort.seconds, 3)
    return Statistics(
        solver=effort.solver,
        work=effort.work,
        nodes=effort.nodes,
        columns=effort.columns,
        priced_columns=effort.priced_columns,
        cuts=effort.cuts,
        swaps=swaps,
        gap=None if plan.lower_bound is None else round(relative_gap(plan.cost, plan.lower_bound), 8),
        first_plan_seconds=first_plan,
        seconds=round(effort.seconds, 3),
        searches={name: SearchStatistics(**tally) for name, tally in effort.tallies.items() if tally},
        stage_seconds={stage: round(seconds, 3) for stage, seconds in effort.stage_seconds.items()},
    )
