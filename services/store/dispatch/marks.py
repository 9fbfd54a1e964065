"""Which orders are sent, confirmed or refused. Each mark holds its whole order, which the next recovery is told."""

from collections.abc import Sequence

from services.orders import Mark, MarkedOrder
from services.resources import compact
from services.store import layout
from services.store.connection import Store
from services.store.editing import Edit
from services.store.recent import Recent
from shared.orders import OrderState

_PARSED = Recent[dict[bytes, MarkedOrder]](4)


def stored_marks(store: Store, day: str) -> frozenset[bytes]:
    """As they are kept, which makes them a key for caches."""
    return frozenset(store.hvals(layout.DayKeys(day).marks))


def by_id(day: str, stored: frozenset[bytes]) -> dict[str, MarkedOrder]:
    known = _PARSED.get(day) or {}
    parsed = {each: known.get(each) or MarkedOrder.model_validate_json(each) for each in sorted(stored)}
    return {order.id: order for order in _PARSED.put(day, parsed).values()}


def marked(store: Store, day: str) -> dict[str, MarkedOrder]:
    return by_id(day, stored_marks(store, day))


def keep(edit: Edit, orders: Sequence[MarkedOrder]) -> None:
    for order in orders:
        if order.state == "open":
            edit.transaction.hdel(edit.keys.marks, order.id)
        else:
            edit.transaction.hset(edit.keys.marks, order.id, compact(order.replace(overdue=False)))


def with_marks_of(order: MarkedOrder, mark: MarkedOrder | None) -> MarkedOrder:
    """The order as it is now listed, with the state, the stamps and the reason that are stored for it."""
    if mark is None:
        return order.replace(state="open", sent=None, confirmed=None, refused=None, reason=None)
    return order.replace(**{name: getattr(mark, name) for name in ("state", "sent", "confirmed", "refused", "reason")})


def with_state(order: MarkedOrder, state: OrderState, stamp: Mark, reason: str | None) -> MarkedOrder:
    """An earlier stamp keeps its name and time, so a repeat changes nothing, and `sent` does not lower `confirmed`."""
    if state == "open":
        return with_marks_of(order, None)
    if state == "refused":
        stamps = {"confirmed": None, "refused": order.refused or stamp}
        return order.replace(state=state, overdue=False, reason=reason or order.reason, **stamps)
    confirmed = order.confirmed or (stamp if state == "confirmed" else None)
    stamps = {"sent": order.sent or stamp, "confirmed": confirmed, "refused": None}
    return order.replace(
        state="confirmed" if confirmed else "sent", overdue=order.overdue and not confirmed, reason=None, **stamps
    )
