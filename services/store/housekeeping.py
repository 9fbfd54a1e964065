"""What nobody asks for: taking up the jobs of lost workers, deleting old days, and knowing who is at work.

Every API and worker process does this, and any number may do it at once.
"""

import datetime
import math
import time
from contextlib import suppress
from functools import partial
from typing import get_args
from zoneinfo import ZoneInfo

from redis import ResponseError

from services.logs import log
from services.resources import JobStatus
from services.settings import Settings
from services.store import attempts, events, layout, reading, trouble
from services.store.connection import TIMEOUT_SECONDS, Store, follow_the_master
from services.store.editing import Edit, edit
from services.store.state import DayState

START_SECONDS = 3
"""How long a worker may take from drawing a ticket to starting on its jobs. A spare ticket does no harm."""
OUTAGE_SECONDS = 1.5
"""A gap this long between two rounds may have been an outage, in which no lease could be renewed."""
GRACE_SECONDS = TIMEOUT_SECONDS + 2
"""After an outage, a worker has this long to see its last command time out, and to renew its lease."""


class Housekeeping:
    """Call `run` at least once a second."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self._missing_since: dict[str | None, float] = {}
        self._last_writable = self._writable_since = -math.inf
        self._refuses_writes = False

    def run(self) -> None:
        follow_the_master(self.store)
        self._delete_old_days()
        try:
            trouble.probe(self.store)
        except ResponseError as error:  # No lease can be renewed, so none may be judged.
            if not self._refuses_writes:
                shortage = trouble.shortage_behind(error, self.settings.redis_url is None)
                log.error(trouble.EXPLANATIONS.get(shortage or "", f"the store takes no writes: {error}"))
            self._refuses_writes = True
            return
        if self._refuses_writes:
            log.info("the store takes writes again")
        self._refuses_writes = False
        now = time.monotonic()
        if now - self._last_writable > OUTAGE_SECONDS:
            self._writable_since = now
        self._last_writable = now
        self._revive_forsaken_lanes()

    def _is_forsaken(self, day: DayState, name: str) -> bool:
        lane = day.lanes.get(name)
        if lane is None or not attempts.is_forsaken(self.store, day.urgency(name), lane):
            return False
        # The clock is read after the lease, since the store may have stood still in between.
        now = time.monotonic()
        steady = now - self._last_writable <= OUTAGE_SECONDS and now - self._writable_since >= GRACE_SECONDS
        return steady or not lane.attempt

    def _revive_forsaken_lanes(self) -> None:
        now, missing = time.monotonic(), {}
        for day in reading.texts(self.store.smembers(layout.BUSY_DAYS)):
            state = reading.find_day(self.store, day)
            for name, lane in state.lanes.items() if state else ():
                if state and self._is_forsaken(state, name):
                    if not lane.attempt:
                        missing[lane.ticket] = self._missing_since.get(lane.ticket, now)
                    if lane.attempt or now - missing[lane.ticket] >= START_SECONDS:
                        edit(self.store, day, partial(self._revive, name=name))
        self._missing_since = missing

    def _revive(self, editing: Edit, name: str) -> None:
        if not (editing.state and self._is_forsaken(editing.state, name)):
            return
        lane = editing.day.lanes[name]
        if lane.attempt:
            claim = attempts.Claim(editing.name, name, lane.attempt.ticket)
            attempts.fail(editing, claim, "its worker gave no sign of life until its lease ran out", self.settings)
        else:
            lane.ticket = None

    def _delete_old_days(self) -> None:
        if not self.settings.retention_days:
            return
        oldest = store_time(self.store) - self.settings.retention_days * 86_400

        def delete_if_old(editing: Edit) -> bool:
            if old := bool(editing.state and not editing.day.lanes and _last_use(editing.day) <= oldest):
                delete_day(editing)
            return old

        for day in reading.texts(self.store.zrangebyscore(layout.DAYS, "-inf", oldest)):
            with suppress(ResponseError):  # A full disk takes no deletions either.
                if edit(self.store, day, delete_if_old):
                    log.info("day deleted at the end of its retention", extra={"day": day})


def _last_use(day: DayState) -> float:
    """The POSIX time of its last change, or of the end of its date if that is later."""
    if day.date is None:
        return day.updated_at.timestamp()
    end = datetime.datetime.combine(day.date, datetime.time.max, ZoneInfo(day.timezone or "UTC"))
    return max(day.updated_at.timestamp(), end.timestamp())


def delete_day(editing: Edit) -> None:
    """Remove a day with its plans and jobs."""
    keys, writes, newest = editing.keys, editing.transaction, editing.day.version
    for job_id in reading.texts(editing.store.zrange(keys.jobs, 0, -1)):
        for index in (layout.JOBS, *map(layout.jobs_with, get_args(JobStatus))):
            writes.zrem(index, job_id)
        writes.delete(layout.job(job_id), layout.what_if(job_id))
    for number in range(1, newest + 1):
        writes.delete(keys.version(number))
    writes.delete(*keys.all_but_versions)
    writes.hdel(layout.WHOLE_VERSIONS, editing.name)
    writes.zrem(layout.DAYS, editing.name)
    writes.srem(layout.BUSY_DAYS, editing.name)
    events.mention(writes, "day", editing.name, deleted=True)
    editing.state, editing.frees_memory = None, True


def report_for_work(store: Store, worker: str, settings: Settings) -> None:
    now = store_time(store)
    here = ("ZADD", layout.WORKERS, now + settings.lease_seconds, worker)
    trouble.run_even_if_full(store, [here, ("ZREMRANGEBYSCORE", layout.WORKERS, "-inf", now)])


def live_workers(store: Store) -> int:
    return int(store.zcount(layout.WORKERS, store_time(store), "+inf"))


def store_time(store: Store) -> float:
    """One clock for all machines."""
    seconds, microseconds = store.time()
    return float(seconds + microseconds / 1e6)
