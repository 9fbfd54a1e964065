"""The list of orders as a dispatcher sees it: the plan's own, and beside them those that are refused or overdue."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

from fastapi import Depends, Query

from services.api import versions
from services.api.versions import StoredPlan
from services.orders import MarkedOrder, OrderList
from services.resources import utc_now
from services.store import reading
from services.store.connection import Store
from services.store.dispatch import lists, marks, overdue
from services.store.refusals import NotFound
from services.store.state import DayState
from shared.orders import OrderState

VERSIONS_BACK = 5
"""An order that was phoned through while these were published can still be marked, and then gets its countermand."""


Since = Annotated[int | None, Query(description="The version that people were told; by default, the day's first.")]


class OrderFilter(NamedTuple):
    station: str | None
    line: str | None
    unit: str | None
    state: OrderState | None
    overdue: bool | None

    def kept_of(self, listed: OrderList) -> OrderList:
        concerned = (order for order in listed.orders if order.concerns(self.station, self.line, self.unit))
        kept = [each for each in concerned if self.state in (None, each.state) and self.overdue in (None, each.overdue)]
        return listed.model_copy(update={"orders": kept})


async def _filter(
    station: Annotated[str | None, Query(description="Only the orders for this station.")] = None,
    line: Annotated[str | None, Query(description="Only the orders for this line.")] = None,
    unit: Annotated[str | None, Query(description="Only the orders for this unit.")] = None,
    state: Annotated[OrderState | None, Query(description="Only the orders in this state.")] = None,
    overdue: Annotated[bool | None, Query(description="Only the orders that are overdue, or only the rest.")] = None,
) -> OrderFilter:
    return OrderFilter(station or None, line or None, unit or None, state, overdue)


Filter = Annotated[OrderFilter, Depends(_filter)]


def order_list(store: Store, day: str, stored: StoredPlan, since: int | None = None) -> OrderList:
    first, marked = lists.first_plan_of(store, stored), marks.stored_marks(store, day)
    told = first if since is None else versions.published(store, day, since)
    scenario, state = versions.opened(store, stored)[0], reading.day(store, day)
    orders = {order.id: order for order in lists.between(store, told, stored, marked)}
    clock = scenario.now
    if stored.version == state.version:
        clock = lists.real_time(scenario, utc_now()) or clock
        known = marks.by_id(day, marked)
        orders = _refused_and_overdue(store, state, day, known, with_the_overdue=told == first) | {
            name: order.replace(overdue=True) if order.state == "open" and order.last_moment < (clock or 0) else order
            for name, order in orders.items()
        }
    assert told.version
    by_time = sorted(orders.values(), key=lambda order: order.time)
    return OrderList(day=day, version=stored.version, since=told.version, now=scenario.now, clock=clock, orders=by_time)


def _refused_and_overdue(
    store: Store, state: DayState, day: str, marked: dict[str, MarkedOrder], with_the_overdue: bool
) -> dict[str, MarkedOrder]:
    """The orders that the newest plan no longer has, but on which somebody may still have to act."""
    fallen = overdue.as_of(store, day, state.version) if with_the_overdue else {}
    unsettled = (marks.with_marks_of(order, marked.get(name)) for name, order in fallen.items())
    refused = (each for each in marked.values() if each.state == "refused" and each.last_moment >= (state.now or 0))
    found = [*(each for each in unsettled if each.state in ("open", "sent")), *refused]
    return {order.id: order for order in sorted(found, key=lambda order: (order.station, order.id))}


def filtered(store: Store, day: str, stored: StoredPlan, since: int | None, only: OrderFilter) -> OrderList:
    """A filter for refused orders finds those of the past too, so that any refusal can be lifted."""
    listed = order_list(store, day, stored, since)
    if only.state == "refused":
        every = marks.marked(store, day) | {order.id: order for order in listed.orders}
        listed = listed.model_copy(update={"orders": sorted(every.values(), key=lambda order: order.time)})
    return only.kept_of(listed)


def orders_named(store: Store, day: str, stored: StoredPlan, since: int | None, ids: Sequence[str]) -> OrderList:
    """The plan's list, with just these orders. Raises `NotFound` for one that neither it nor a recent version has."""
    listed, wanted = order_list(store, day, stored, since), dict.fromkeys(ids)
    known = marks.marked(store, day) | {order.id: order for order in listed.orders}
    state = reading.day(store, day)
    others = [state.version, *range((stored.version or state.version) - 1, 0, -1)[:VERSIONS_BACK]]
    for version in others:
        if wanted.keys() - known.keys():
            other = order_list(store, day, versions.published(store, day, version), since)
            known = {order.id: order for order in other.orders} | known
    if unknown := [name for name in wanted if name not in known]:
        raise NotFound("unknown-order", f"day {day!r} has no order {unknown[0]!r}; nothing was marked")
    return listed.model_copy(update={"orders": [known[name] for name in wanted]})
