"""The stored feed's calendar: which days are due, which have been begun, and whether somebody must be told."""

import datetime
from collections.abc import Iterator
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from services.days.resources import BegunDay, FeedOptions, FeedStatus
from services.formats.text import counted
from services.store import layout, reading, trouble
from services.store.connection import Store
from services.store.state import DayState

WARNING_DAYS = 7
LATE_SECONDS = 15 * 60
"""A day that has no plan this long after its hour counts as failing, whatever the cause."""
FOLLOWED_SECONDS = 12 * 3600
"""For this long after a day's first move, a change in how the day before it ends is still looked for."""


class FeedTerms(BaseModel):
    """All that is stored of a feed, except its files."""

    format: Literal[1] = 1
    digest: str
    """Of the files and the options, so that a day can tell whether it was made from these."""
    given_at: float
    given_by: str | None
    options: FeedOptions
    tables: list[str]
    """The names of the tables' files."""
    timezone: str
    first_date: datetime.date
    runs: str
    """One character for each date from `first_date` to the last: 1 if it has trains, and 0 if not."""

    @property
    def last_date(self) -> datetime.date:
        return self.first_date + datetime.timedelta(days=len(self.runs) - 1)

    def today(self, now: float) -> datetime.date:
        return datetime.datetime.fromtimestamp(now, ZoneInfo(self.timezone)).date()

    def dates_from(self, date: datetime.date) -> Iterator[datetime.date]:
        """The dates that have trains, this one included."""
        numbers = range(max(0, (date - self.first_date).days), len(self.runs))
        return (self.first_date + datetime.timedelta(days=number) for number in numbers if self.runs[number] == "1")

    def begins_at(self, date: datetime.date) -> float:
        hour = datetime.time.fromisoformat(self.options.begins)
        evening = date - datetime.timedelta(days=hour.hour >= 12)
        return datetime.datetime.combine(evening, hour, ZoneInfo(self.timezone)).timestamp()

    def due(self, now: float) -> list[datetime.date]:
        """Today and tomorrow, as far as they have trains and their hour has come. Dates that were missed stay so."""
        dates = self.dates_from(self.today(now))
        return [date for date, _ in zip(dates, range(2), strict=False) if self.begins_at(date) <= now]


class Origin(BaseModel):
    """What a day was made from."""

    format: Literal[1] = 1
    begun: BegunDay
    base_job: str
    feed: str
    """The feed's digest."""
    version: int = 0
    """The last version of the day before that has been looked at."""
    ending: str = ""
    """A digest of where the day before left its units when this one was made."""
    first_move: float
    """The POSIX time at which the day's first unit leaves its track."""
    is_outdated: bool = False
    """The day before now ends otherwise, and it is too late to make this one again."""


class Task(NamedTuple):
    date: datetime.date
    origin: Origin | None
    """If the day exists already, what it was made from."""


def feed_terms(store: Store) -> FeedTerms | None:
    stored = store.hget(layout.FEED, "terms")
    return FeedTerms.model_validate_json(stored) if stored else None


def forget_the_feed(store: Store) -> None:
    trouble.run_even_if_full(store, [("DEL", layout.FEED, layout.FEED_DAYS)])


def origins(store: Store) -> dict[str, Origin]:
    stored = sorted(store.hgetall(layout.FEED_DAYS).items())
    return {name.decode(): Origin.model_validate_json(origin) for name, origin in stored}


def day_before(store: Store, date: datetime.date) -> tuple[str, DayState] | None:
    """The latest earlier day that is named by its date, and that has a plan or is about to get one."""
    named = (day for day in reading.days(store) if day.date and day.day == day.date.isoformat() and day.date < date)
    for name in sorted((day.day for day in named), reverse=True):
        if (state := reading.find_day(store, name)) and (state.planned or state.waiting):
            return name, state
    return None


def next_task(store: Store, terms: FeedTerms, now: float) -> Task | None:
    """A day that is due and missing, or one that was made from a feed or a plan that has since been replaced."""
    made = origins(store)
    for date in terms.due(now):
        state, origin = reading.find_day(store, date.isoformat()), made.get(date.isoformat())
        if not state:
            before = day_before(store, date)
            return Task(date, None) if not before or before[1].planned else None
        if origin and origin.base_job == state.base_job and now < origin.first_move + FOLLOWED_SECONDS:
            earlier = reading.find_day(store, origin.begun.follows) if origin.begun.follows else None
            has_changed = earlier and earlier.planned and earlier.version != origin.version
            if has_changed or origin.feed != terms.digest:
                return Task(date, origin)
    return None


def status(store: Store, now: float) -> FeedStatus:
    if not (terms := feed_terms(store)):
        return FeedStatus(state="none")
    today, made = terms.today(now), origins(store)
    coming = next((date for date in terms.dates_from(today) if not reading.find_day(store, date.isoformat())), None)
    left = (terms.last_date - today).days
    state, warning = _judged(store, terms, made, now)
    return FeedStatus(
        state=state,
        warning=warning,
        options=terms.options,
        tables=terms.tables,
        timezone=terms.timezone,
        last_date=terms.last_date,
        days_left=left,
        next_date=coming,
        next_begins_at=coming and datetime.datetime.fromtimestamp(terms.begins_at(coming), ZoneInfo(terms.timezone)),
        days=[origin.begun for origin in made.values()],
    )


def _judged(
    store: Store, terms: FeedTerms, made: dict[str, Origin], now: float
) -> tuple[Literal["ok", "running_out", "ran_out", "failing"], str | None]:
    last, left = terms.last_date, (terms.last_date - terms.today(now)).days
    if now >= terms.begins_at(last + datetime.timedelta(days=1)):
        return "ran_out", f"The GTFS feed has run out: it has no trains after {last}. Give the service a newer one."
    failure = store.hget(layout.FEED, "failure")
    for date in terms.due(now):
        state, origin = reading.find_day(store, date.isoformat()), made.get(date.isoformat())
        if failure and next_task(store, terms, now):
            return "failing", failure.decode()
        since = state.updated_at.timestamp() if state else max(terms.begins_at(date), terms.given_at)
        if not (state and state.version) and now > since + LATE_SECONDS:
            return "failing", f"Day {date} is due and has no plan. Check that a worker is running, and see its log."
        if origin and origin.is_outdated and now < origin.first_move + FOLLOWED_SECONDS:
            change = f"Day {origin.begun.follows} no longer ends as day {date} assumes"
            return "failing", f"{change}. Report where the units are, or how late they come in, on day {date}."
    if left <= WARNING_DAYS:
        when = f"in {counted(left, 'day')}" if left else "today"
        return "running_out", f"The GTFS feed runs out {when}, on {last}. Give the service a newer one."
    return "ok", None
