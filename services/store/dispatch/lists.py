"""A plan's orders with their marks. They are worked out from two versions when asked for, and never stored."""

import datetime
from collections.abc import Collection

from rsrp.reporting.orders.difference import orders_from
from rsrp.reporting.pieces import DayPieces
from services.formats.realtime.writing import time_of_day
from services.orders import MarkedOrder
from services.store import reading
from services.store.connection import Store
from services.store.dispatch import marks
from services.store.lineage import first_version
from services.store.plans import stored as plans
from services.store.plans.stored import StoredPlan
from services.store.recent import Recent
from shared.orders import Order
from shared.plan import Plan
from shared.scenario import Scenario

_LISTS = Recent[list[MarkedOrder]](24)
_PIECES = Recent[DayPieces](3)


def first_plan_of(store: Store, stored: StoredPlan) -> StoredPlan:
    return reading.published(
        store, stored.day, first_version(store, stored.day, stored.version or stored.solved_on or 1)
    )


def between(store: Store, told: StoredPlan, stored: StoredPlan, marked: frozenset[bytes]) -> list[MarkedOrder]:
    """What people who were told one plan must do to run the other."""

    def work_out() -> list[MarkedOrder]:
        sent = marks.by_id(stored.day, marked)
        if told == stored and not sent:
            return []
        orders = orders_from(_pieces(store, told), _pieces(store, stored), sent.values())
        return [marks.with_marks_of(MarkedOrder.model_construct(**dict(each)), sent.get(each.id)) for each in orders]

    return _LISTS.get_or_make((told.tag, stored.tag, hash(marked)), work_out)


def outstanding(store: Store, stored: StoredPlan, marked: frozenset[bytes]) -> list[MarkedOrder]:
    """All that a plan asks otherwise than the day's first plan did."""
    return between(store, first_plan_of(store, stored), stored, marked)


def new_orders(store: Store, stored: StoredPlan) -> list[MarkedOrder]:
    """The open orders of a what-if or a proposal that the version which it was made from does not have."""
    marked, in_force = marks.stored_marks(store, stored.day), reading.published(store, stored.day, stored.solved_on)
    known = {order.id for order in outstanding(store, in_force, marked)}
    return [order for order in outstanding(store, stored, marked) if order.state == "open" and order.id not in known]


def new_order_ids(store: Store, in_force: StoredPlan, scenario: Scenario, plan: Plan) -> list[str]:
    """The same for a plan that is not stored yet."""
    marked = marks.stored_marks(store, in_force.day)
    known = {order.id for order in outstanding(store, in_force, marked)}
    first, sent = _pieces(store, first_plan_of(store, in_force)), marks.by_id(in_force.day, marked)
    orders = orders_from(first, DayPieces(scenario, plan), sent.values())
    return [order.id for order in orders if order.state == "open" and order.id not in known]


def countermands_among(orders: Collection[Order]) -> int:
    return sum(order.kind == "countermand" for order in orders)


def real_time(scenario: Scenario, at: datetime.datetime) -> int | None:
    """The time of day, if the day is tied to real clocks and is running."""
    return time_of_day(scenario, at.timestamp()) if scenario.date and scenario.timezone else None


def _pieces(store: Store, stored: StoredPlan) -> DayPieces:
    return _PIECES.get_or_make(stored.tag, lambda: DayPieces(*plans.opened(store, stored)))
