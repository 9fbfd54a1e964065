"""A claim: what a sent, refused or dropped order asks of the next plan, in the terms of the choice."""

from typing import Literal, NamedTuple

from rsrp.reporting.orders.instructions import Instructions
from rsrp.reporting.orders.substance import Subject, named_minute
from rsrp.revision.calls import TimingPoint, points_of
from rsrp.revision.runs import End
from shared.orders import Order
from shared.railway import Trip

Action = Literal["leaves", "goes_on", "forms", "gives", "takes", "waits_until", "is_held"]
"""What a train may do at a call. It `waits_until` a minute if it does not leave sooner, for whatever reason."""


class OrderClaim(NamedTuple):
    """A plan pays `price` if a train does not do a wanted action at a call, or does an unwanted one."""

    action: Action
    is_wanted: bool
    price: float
    end: End
    station: str
    due: int
    """When the order was due. For a hold, this is when the train could have left."""
    forms: End | None = None
    types: tuple[str, ...] = ()
    """The types that are given or taken, in alphabetical order. With none, any move is meant."""
    minute: int | None = None
    """The minute that a hold names. With none, any hold is meant."""

    def against(self, price: float) -> "OrderClaim":
        """The claim that the plan shall do without what this one asks for."""
        action = "is_held" if self.action == "waits_until" else self.action
        return self._replace(action=action, is_wanted=not self.is_wanted, price=price)


def claim_of(order: Order, booked: Trip, subject: Subject, day: Instructions, price: float) -> OrderClaim:
    """The claim that the order shall be carried out. `day` is any version that knows the order's trip."""
    points = [point for point in points_of(booked, day.pieces.graph) if point.station == order.station]
    point = min(points, key=lambda point: abs(point.km - subject.call.km))
    claim = OrderClaim("leaves", order.kind != "cancel", price, (booked.id, point.place), order.station, order.time)
    if subject.topic == "departure":
        return claim
    if subject.topic == "hold":
        if order.kind == "release":
            return claim._replace(action="is_held", is_wanted=False)
        return claim._replace(action="waits_until", minute=named_minute(order))
    if order.kind == "run_through":
        return claim._replace(action="goes_on")
    if order.next:
        return claim._replace(action="forms", forms=_start_of(order, day))
    claim = claim._replace(action="takes" if subject.topic == "takes" else "gives")
    if order.kind == "keep_formation":
        return claim._replace(is_wanted=False)
    units = day.scenario.unit
    return claim._replace(types=tuple(sorted(units[unit].type for unit in order.units if unit in units)))


def _start_of(turn: Order, day: Instructions) -> End | None:
    """Where the trip that a train is to form begins. On a ring it is the last call there that is not too late."""
    if (following := day.pieces.booked(turn.next or "")) is None:
        return None
    points: list[TimingPoint] = [p for p in points_of(following, day.pieces.graph)[:-1] if p.station == turn.station]
    in_time = [point for point in points if point.departure <= (turn.leaves or turn.last_moment)]
    return (following.id, (in_time[-1] if in_time else points[0]).place) if points else None
