"""A recovery's own orders, and what its plan remembers of the day's orders for the next recovery."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rsrp.reporting.orders.difference import Difference, as_order
from rsrp.reporting.orders.instructions import Instructions
from rsrp.reporting.orders.marks import LONG_PAST, doing_the_refused, said_of, stands
from rsrp.reporting.orders.substance import TAKEN_BACK, Instruction, subject_id
from rsrp.reporting.pieces import DayPieces
from shared.orders import EarlierOrders, Order, minute
from shared.plan import Problem

DROPPED_FOR = 30 * 60
"""Seconds after its last moment for which a dropped order is remembered, since its train may turn out late."""


class NewOrders(NamedTuple):
    orders: list[Order]
    earlier: EarlierOrders | None
    problems: list[Problem]
    """A warning for each refused order that the plan still has."""


def new_orders(before: DayPieces, after: DayPieces, told: Sequence[Order]) -> NewOrders:
    """The orders against the plan before. They leave out the countermands that were due under that plan already."""
    old = Instructions(before)
    refused = [order for order in told if order.state == "refused"]
    withdrawn = {subject_id(order.id) for order in refused}
    standing = {name: time for name, time in old.earlier.standing.items() if subject_id(name) not in withdrawn}
    difference = Difference(old, Instructions(after, old.earlier.replace(standing=standing)))
    now = difference.now
    recent = [order for order in told if order.last_moment >= now - LONG_PAST]
    due = {o.id + TAKEN_BACK for o in recent if o.kind != "countermand" and not stands(o, said_of(o, old), old)}
    orders = [order for order in difference.orders(recent) if order.id not in due]

    dropped = {order.id: order for order in old.earlier.dropped if order.last_moment >= now - DROPPED_FOR}
    for was, _ in difference.changes.values():
        if was and standing.pop(was.id, None) is not None and was.until >= now and not _restores_service(was):
            dropped[was.id] = as_order(was, old)
    standing |= {order.id: order.last_moment for order in difference.unmarked.values()}
    earlier = EarlierOrders(
        standing={name: time for name, time in standing.items() if time >= now - LONG_PAST},
        dropped=[order for order in dropped.values() if order.id not in standing],
        refused=[Order(**{name: getattr(order, name) for name in Order.model_fields}) for order in refused],
    )
    return NewOrders(orders, None if earlier == EarlierOrders() else earlier, list(_warnings(refused, difference)))


def _restores_service(instruction: Instruction) -> bool:
    """The way back to the timetable stays free of charge, however often it has been taken."""
    following = instruction.following
    is_booked_turn = following is not None and following.booked.id == instruction.booked.next
    return is_booked_turn or instruction.kind in ("release", "run_through", "reinstate")


def _warnings(refused: Sequence[Order], difference: Difference) -> Iterator[Problem]:
    """The plan may still have a refused order ahead of it, or still assume that one was done."""
    scenario, known = difference.wanted.scenario, {order.id for order in difference.told.earlier.refused}
    for order in (order for order in refused if order.kind != "countermand"):
        if said := doing_the_refused(order, difference.wanted):
            words = f'order of {minute(order.time)} at {scenario.name_of(order.station)}, "{order.text}"'
            about = Problem(kind="refused_order", message="", trip=order.trip, units=order.units, time=said.time)
            if said.until >= difference.now:
                message = f"no plan was found that does without the refused {words}"
                yield about.replace(message=message)
            elif order.id not in known:
                message = f"the {words}, was not done; report where its train and its units are now"
                yield about.replace(message=message)
