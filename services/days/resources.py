"""What the routes of the feed and of the one realtime address take and give."""

import datetime
from typing import Literal

from pydantic import AwareDatetime, Field

from services.resources import Resource, UpdatesTaken

BEGINS = "23:00"
HOUR_OF_DAY = r"^([01]\d|2[0-3]):[0-5]\d$"


class FeedOptions(Resource):
    """When days begin, and the flags of `rerail import-gtfs` that they are imported with."""

    begins: str = Field(BEGINS, pattern=HOUR_OF_DAY)
    """The local time at which a day is begun. From 12:00 on it is on the evening before, and else on its own date."""
    route: list[str] = Field(default_factory=list)
    """Only these routes, by id or name."""
    agency: list[str] = Field(default_factory=list)
    """Only these agencies, by id or name."""
    route_type: list[int] = Field(default_factory=list)
    """These types in place of the rail types."""
    min_turn: float = Field(5, ge=0, le=600)
    """The least minutes in which a train turns at a terminal."""
    encoding: str | None = None
    """The encoding of files that are not Unicode, such as cp1250."""


class BegunDay(Resource):
    day: str
    follows: str | None = None
    """The day whose end it was made from. The first one has none."""
    notes: list[str] = Field(default_factory=list)
    """What the import assumed, and what `next-day` had to say."""


class FeedStatus(Resource):
    state: Literal["none", "ok", "running_out", "ran_out", "failing"]
    """`none` if the service has no feed. It is `running_out` for the last seven days before it has `ran_out`."""
    warning: str | None = None
    """What somebody must see to, as a sentence for the control room."""
    options: FeedOptions | None = None
    tables: list[str] = Field(default_factory=list)
    timezone: str | None = None
    last_date: datetime.date | None = None
    """The last date on which the feed has trains."""
    days_left: int | None = None
    """From today to `last_date`. It is 0 on that date, and negative after it."""
    next_date: datetime.date | None = None
    """The next service day that is still to be begun."""
    next_begins_at: AwareDatetime | None = None
    days: list[BegunDay] = Field(default_factory=list)
    """The last days that were begun from the feed, oldest first."""
    notes: list[str] = Field(default_factory=list)
    """Only in the answer to a new feed: what the import of its next date found and assumed."""


class MessageTaken(Resource):
    """What became of a message that was sent to the one realtime address."""

    days: dict[str, UpdatesTaken]
    """By name, each day that was running at the time of the message."""
