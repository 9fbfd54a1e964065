"""The days that are running at a moment: their realtime feeds as one, and a message shared out among them."""

import datetime
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

from redis import ResponseError

from services.formats.gtfs_time import DAY, seconds
from services.formats.realtime.message import Message, day_start, text
from services.formats.realtime.timetable import LINGERING
from services.store import layout, reading
from services.store.connection import Store
from services.store.housekeeping import store_time
from shared.scenario import Scenario

T = TypeVar("T")

AHEAD = 6 * 3600
"""Seconds before its midnight from which a day counts as running, so that the evening can hear of the morning."""
NEAR_DAYS = 4
SERVED_SECONDS = 60


def running_days(store: Store, now: float) -> dict[str, str]:
    """By name and in the order of their dates, the days that run at a POSIX time, each with its first job's id.

    Where a day is named by its date, others of that date are taken to be rehearsals, and are left out.
    """
    today = datetime.datetime.fromtimestamp(now, datetime.UTC).date()
    near = [
        day for day in reading.days(store) if day.date and day.timezone and abs((day.date - today).days) <= NEAR_DAYS
    ]
    names, found = {day.day for day in near}, {}
    for day in sorted(near, key=lambda day: (day.date, day.day)):
        if (str(day.date) == day.day or str(day.date) not in names) and (state := reading.find_day(store, day.day)):
            start, until = _hours(store, state.base_job)
            if start <= now <= until:
                found[day.day] = state.base_job
    return found


@lru_cache(maxsize=64)
def _hours(store: Store, base_job: str) -> tuple[int, int]:
    """The POSIX times between which a day runs. They are kept, so that the scenarios of other days stay unread."""
    base = reading.scenario_of(store, base_job)
    start = day_start(base, "")
    return start - AHEAD, start + max([DAY, *(trip.arrival + LINGERING for trip in base.trips)])


def stamped(store: Store, address: str, choose: Callable[[int], T]) -> tuple[int, T]:
    """The POSIX second for a feed's header, and the plans that `choose` picks for that second.

    The time is the store's, so all API processes agree, and it never goes back. A feed must not change while its header
    stands still. So if other plans have been served in this second, the answer waits for the next one.
    """
    for _ in range(2):
        second = int(now := store_time(store))
        with suppress(ResponseError):  # A store that takes no writes publishes nothing either.
            store.zadd(layout.HEADER_TIME, {"latest": second}, gt=True)
        second = max(second, int(store.zscore(layout.HEADER_TIME, "latest") or 0))
        chosen, key = choose(second), layout.served(address, second)
        with suppress(ResponseError):
            store.set(key, repr(chosen), nx=True, ex=SERVED_SECONDS)
        if store.get(key) in (None, repr(chosen).encode()):
            break
        time.sleep(1 - now % 1)
    return second, chosen


def sent_time(message: Message) -> int:
    return int(message.header.timestamp or max((each.trip_update.timestamp for each in message.entity), default=0))


def with_dates(message: Message, days: Mapping[str, Scenario]) -> Message:
    """Give a `start_date` to each trip that has none: that of the day on which it runs nearest to the message's time.

    Around midnight, two days have a trip of the same id, and each would otherwise take the update for its own.
    """
    sent, spans = sent_time(message), {name: _spans(day) for name, day in days.items()}

    def distance(name: str, descriptor: Message) -> tuple[bool, int]:
        now, start = sent - day_start(days[name], ""), seconds(text(descriptor.start_time))
        span = spans[name].get(text(descriptor.trip_id)) or (None if start is None else (start, start))
        first, last = span or spans[name][None]
        return span is None, max(first - now, now - last, 0)

    for entity in message.entity:
        for part in (getattr(entity, kind) for kind in ("trip_update", "vehicle") if entity.HasField(kind)):
            if part.HasField("trip") and not part.trip.start_date:
                nearest = min((distance(name, part.trip), name) for name in days)[1]
                part.trip.start_date = f"{days[nearest].date:%Y%m%d}"
    return message


def _spans(day: Scenario) -> dict[str | None, tuple[int, int]]:
    """The first departure and the last arrival of each GTFS trip, and under None those of the whole day."""
    spans: dict[str | None, tuple[int, int]] = {} if day.trips else {None: (0, DAY)}
    for trip in day.trips:
        for name in (None, *(trip.part_of or [trip.id])):
            first, last = spans.get(name, (trip.departure, trip.arrival))
            spans[name] = min(first, trip.departure), max(last, trip.arrival)
    return spans
