"""What the API takes and answers for a day's settings, its proposal, and the log of what people did."""

from typing import Literal

from pydantic import AwareDatetime, Field

from services.orders import MarkedOrder
from services.resources import Resource
from shared.clock import Clock
from shared.figures import Figures, ServiceLost
from shared.orders import OrderState
from shared.plan import RecoveryFigures, Status
from shared.record import Flag, Record

Action = Literal["mark", "approve", "adopt", "restore", "settings"]
IfOverdue = Literal["warn", "refuse", "solve"]


class DaySettings(Record):
    approval: Flag
    """A plan that brings new orders waits as a proposal until it is approved."""


class Proposal(Resource):
    """The plan that waits for approval."""

    day: str
    tag: str
    """Stands for its orders. Approve with it, so that no order goes out unseen."""
    based_on: int
    now: Clock | None
    current: bool
    """It was solved on the newest version, with all the disruptions that are held for approval."""
    approved: bool
    """It was approved while it was being brought up to date, and that solve has not ended yet."""
    disruptions: list[str]
    orders: list[MarkedOrder]
    """Those that the newest version does not have, earliest first."""
    takes_back: int
    overdue: int
    status: Status
    figures: Figures | None = None
    recovery: RecoveryFigures | None = None
    service_lost: ServiceLost | None = None
    changes: dict[str, int] = Field(default_factory=dict)


class LoggedOrder(Resource):
    id: str
    time: Clock
    station: str
    text: str


class LogEntry(Resource):
    """One thing that somebody did. No entry is ever changed or removed."""

    number: int
    at: AwareDatetime
    by: str | None = None
    now: Clock | None = None
    """The day's clock at the time."""
    version: int
    """The newest version after the action."""
    action: Action
    text: str
    state: OrderState | None = None
    """For a mark, the state that the orders were given."""
    reason: str | None = None
    orders: list[LoggedOrder] = Field(default_factory=list)
    """For a mark, the orders whose state it changed."""


class Logbook(Resource):
    entries: list[LogEntry]
    """Oldest first."""
