"""Orders that fell due unsent. The next plan takes them as carried out and lists them no more, so they are kept here.

Finding them takes each version's list of orders, which is too slow to do before publishing. A worker does it
afterwards, and a reader works out for itself the few versions that the worker has not reached.
"""

from services.orders import MarkedOrder
from services.resources import Version, compact
from services.store import layout, reading
from services.store.connection import Store
from services.store.dispatch import lists, marks
from services.store.editing import Edit, edit
from services.store.plans import stored as plans
from shared.orders import fallen_due


def as_of(store: Store, day: str, version: int) -> dict[str, MarkedOrder]:
    """By id, the orders that had fallen due unsent when that version, which is the newest, was published."""
    up_to, kept = _kept(store, day)
    return _brought_up_to(store, day, up_to, version, kept)


def record_next(store: Store, day: str) -> int:
    """Bring the stored orders one version further, and return how many versions they are still behind."""
    state = reading.day(store, day)
    up_to, kept = _kept(store, day)
    if up_to >= state.version:
        return 0
    found = _brought_up_to(store, day, up_to, up_to + 1, kept)

    def write(editing: Edit) -> None:
        editing.changes_the_day = False
        keys = editing.keys
        if editing.day.identity == state.identity and int(store.get(keys.overdue_up_to) or 0) == up_to:
            for name in kept.keys() - found.keys():
                editing.transaction.hdel(keys.overdue, name)
            keep(editing, [order for name, order in found.items() if kept.get(name) is not order], up_to + 1)

    edit(store, day, write)  # Two workers may both write one version's orders, which does no harm.
    return state.version - up_to - 1


def keep(editing: Edit, orders: list[MarkedOrder], up_to: int) -> None:
    for order in orders:
        editing.transaction.hset(editing.keys.overdue, order.id, compact(order))
    editing.transaction.set(editing.keys.overdue_up_to, up_to)


def _kept(store: Store, day: str) -> tuple[int, dict[str, MarkedOrder]]:
    keys = layout.DayKeys(day)
    # In this order, since going over a version twice does no harm. A full store would refuse a transaction.
    up_to, stored = int(store.get(keys.overdue_up_to) or 0), frozenset(store.hvals(keys.overdue))
    return up_to, marks.by_id(keys.overdue, stored)


def _brought_up_to(
    store: Store, day: str, up_to: int, version: int, kept: dict[str, MarkedOrder]
) -> dict[str, MarkedOrder]:
    found = dict(kept)
    for number in range(max(2, up_to + 1), version + 1):
        before, after = (reading.version(store, day, each) for each in (number - 1, number))
        if after.first_version == number:
            found = {}
        elif after.restored_from:  # The clock has gone back, and what lies ahead again is in the restored plan's list.
            found = {name: order for name, order in found.items() if order.last_moment < (after.now or 0)}
        elif (after.now or 0) > (before.now or 0):
            found |= _fallen_between(store, before, after)
    return found


def _fallen_between(store: Store, before: Version, after: Version) -> dict[str, MarkedOrder]:
    listed = lists.outstanding(
        store, plans.version(store, before.day, before.version), marks.stored_marks(store, before.day)
    )
    as_it_was = (marks.with_marks_of(order, None) if _is_marked_since(order, after) else order for order in listed)
    return {order.id: MarkedOrder.model_construct(**dict(order)) for order in fallen_due(as_it_was, after.now or 0)}


def _is_marked_since(order: MarkedOrder, version: Version) -> bool:
    return all(mark.at > version.published_at for mark in (order.sent, order.refused) if mark)
