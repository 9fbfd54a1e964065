"""What the API takes and answers for orders and their marks."""

from typing import Annotated

from pydantic import AwareDatetime, Field

from services.resources import Resource
from shared.clock import Clock
from shared.orders import Order, OrderState
from shared.record import Id, Record, absent


class Mark(Record):
    by: str | None = None
    """The name of the key, or where there are none, the name that was given."""
    at: AwareDatetime


class MarkedOrder(Order):
    sent: Mark | None = absent()
    confirmed: Mark | None = absent()
    refused: Mark | None = absent()


class OrderList(Resource):
    day: str
    version: int | None
    """Null for a what-if."""
    since: int
    """The version that people are taken to have been told."""
    now: Clock | None
    orders: list[MarkedOrder]
    """Earliest first."""
    clock: Clock | None = None
    """The time by which orders are overdue: the real time while the day runs, and otherwise `now`."""
    job_id: str | None = None
    """After marks that made or lifted a refusal: the job whose plan takes that in."""


class Marking(Record):
    """Orders have been sent, confirmed or refused. `open` takes their marks back."""

    ids: Annotated[list[Id], Field(min_length=1)]
    state: OrderState
    reason: Annotated[str, Field(min_length=1, max_length=500)] | None = absent()
    """Why the orders cannot be carried out, or were not. It is kept only with the state `refused`."""
    by: Annotated[str, Field(min_length=1, max_length=64)] | None = absent()
    """Counts only where the service has no keys."""
