"""The orders for a depot with a layout: moves from track to track, and tasks such as cleaning. They concern no trip."""

from collections.abc import Iterator, Mapping
from hashlib import blake2s
from typing import Any

from rsrp.reporting.orders.substance import REISSUED, TAKEN_BACK, subject_id
from rsrp.reporting.pieces import DayPieces
from shared.clock import clock
from shared.orders import Order
from shared.plan import Plan

YARD_KINDS = ("move", "task")
LEFT_UNDONE = "none"
"""The substance of an order not to make a move or not to do a task."""


def yard_orders(told: DayPieces, wanted: DayPieces, marked: Mapping[str, Order]) -> Iterator[Order]:
    """What the version `wanted` asks of the yards otherwise than `told`, and the countermands. `marked` is by id."""
    now, before, after = wanted.scenario.now or 0, _work(told.plan), _work(wanted.plan)
    listed = {key: order for key, order in after.items() if key not in before or before[key].id != order.id}
    listed |= {key: _not_to_do(order, wanted.plan) for key, order in before.items() if key not in after}
    listed = {key: order for key, order in listed.items() if order.last_moment >= now}
    for key, order in listed.items():
        while order.id + TAKEN_BACK in marked:  # It was taken back, so it has to go out again under a new id.
            order = order.replace(id=order.id + REISSUED)
        listed[key] = order.replace(time=max(order.time, now))
    in_vain = (
        order
        for order in marked.values()
        if order.kind in YARD_KINDS and order.state != "refused" and order.last_moment >= now
        if not yard_order_stands(order, wanted.plan)
    )
    countermands = [_countermand(order, listed.get(subject_id(order.id)), now) for order in in_vain]
    for order in (*listed.values(), *countermands):
        mark = marked.get(order.id, order)
        yield order.replace(state=mark.state, reason=mark.reason)


def yard_order_stands(order: Order, plan: Plan) -> bool:
    """Do people who carry out this order to a yard still do what the plan wants?"""
    said = _work(plan).get(key := subject_id(order.id))
    return order.id.rstrip(REISSUED) == (said.id if said else f"{key}-{LEFT_UNDONE}")


def _work(plan: Plan) -> dict[str, Order]:
    """All that the plan asks of its yards, by subject: a unit's task, or the units and the two tracks of a move."""
    work: dict[str, Order] = {}

    def add(subject: str, **fields: Any) -> None:
        while (key := _digest(f"{fields['station']}\n{subject}", 5)) in work:
            subject += "\nearlier"
        substance = _digest(f"{fields['time']}\n{fields['text']}", 4)
        work[key] = Order(id=f"{key}-{substance}", place="depot", **fields)

    # Of two alike the earlier is over first, so the later one must keep the plain subject.
    for shunting in plan.shunting:
        for move in (move for move in reversed(shunting.moves) if move.is_between_tracks):
            words = f"move {' + '.join(move.units)} from track {move.origin} to track {move.destination}"
            text = words + "".join(f", reversing on {leg.origin}" for leg in move.legs[1:])
            where = {"station": shunting.station, "track": move.destination}
            add(words, kind="move", time=move.start, text=text, units=move.units, **where)
        for task in reversed(shunting.tasks):
            words = f"{task.task} of {task.unit}"
            text = f"{words} on track {task.track}, until {clock(task.end)}"
            where = {"station": shunting.station, "track": task.track}
            add(words, kind="task", time=task.start, text=text, units=[task.unit], task=task.task, **where)
    return work


def _not_to_do(order: Order, plan: Plan) -> Order:
    dropped = (each for shunting in plan.shunting for each in shunting.dropped_tasks)
    cause = next((f": {each.cause}" for each in dropped if [each.unit] == order.units and each.task == order.task), "")
    text = f"leave out the {order.task} of {order.units[0]}{cause}" if order.task else f"do not {order.text}"
    return order.replace(id=f"{subject_id(order.id)}-{LEFT_UNDONE}", text=text, track=None)


def _countermand(order: Order, replacement: Order | None, now: int) -> Order:
    return Order(
        id=order.id + TAKEN_BACK,
        kind="countermand",
        time=max(min(order.time, replacement.time if replacement else order.time), now),
        text=f'disregard the order "{order.text}"',
        countermands=order.id,
        replaced_by=replacement.id if replacement else None,
        **{name: getattr(order, name) for name in ("station", "place", "units", "track", "task")},
    )


def _digest(words: str, size: int) -> str:
    return blake2s(words.encode(), digest_size=size).hexdigest()
