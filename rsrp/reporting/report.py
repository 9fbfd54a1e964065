"""What a recovered plan says of itself, beyond its trains and tracks."""

from collections.abc import Sequence

from rsrp.reporting.comparison import compare, trips_that_differ
from rsrp.reporting.orders.memory import new_orders
from rsrp.reporting.pieces import DayPieces
from rsrp.reporting.service_lost import lost_by
from rsrp.reporting.warnings import crowded_stations, tracks_in_doubt
from shared.orders import Order
from shared.plan import Plan
from shared.scenario import Scenario

WARNINGS = ("crowded_station", "track_in_doubt", "refused_order")


def with_report(
    old_scenario: Scenario, old_plan: Plan, scenario: Scenario, plan: Plan, told: Sequence[Order] = ()
) -> Plan:
    """The plan with its changes and orders against the old one, the service lost, and its warnings."""
    before, pieces = DayPieces(old_scenario, old_plan), DayPieces(scenario, plan)
    marked = [name for order in told for name in (order.trip, order.next) if name]
    before.focus = pieces.focus = trips_that_differ(before, pieces, marked)
    problems = [problem for problem in plan.problems if problem.kind not in WARNINGS]
    new = new_orders(before, pieces, told)
    return plan.replace(
        changes=compare(before, pieces),
        orders=new.orders,
        earlier_orders=new.earlier,
        service_lost=lost_by(pieces),
        problems=[*problems, *crowded_stations(pieces), *tracks_in_doubt(pieces), *new.problems],
    )
