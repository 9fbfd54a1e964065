"""The thread beside a solve. It keeps the lease, reports progress, and ends a solve that is due, hung or not wanted."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NoReturn

from redis import RedisError

import rsrp
from services.logs import log
from services.resources import JobProgress
from services.settings import Settings
from services.store import attempts, reading, tickets
from services.store.attempts import Batch, Claim
from services.store.connection import Store, follow_the_master
from services.store.editing import Edit, edit
from services.store.state import MAIN, Urgency
from services.worker.pace import Pace
from services.worker.solving import seconds_allowed

BEAT_SECONDS = 0.2
RENEW_SECONDS = 0.4
IDLE_SECONDS = 20
BUSY_SECONDS = 60
"""A solve asks often whether to stop, but not within a linear program that it cannot do without. It is hung if it has
not asked while it stood idle for so long, or while it used so much CPU time. One that has given way is only slow."""
LEAST_WORK_SECONDS = 0.01
OVERRUN_SHARE, OVERRUN_SECONDS = 0.1, 60
"""A recovery must finish its first choice, however short its time limit."""
ENDED_ON_PURPOSE = 3
"""The exit status of a solve that its heartbeat ended."""


class Heartbeat:
    def __init__(self, store: Store, claim: Claim, batch: Batch, settings: Settings) -> None:
        self.store, self.claim, self.batch, self.settings = store, claim, batch, settings
        self.solving = True
        self._began = self._last_active = time.monotonic()
        self._has_asked = False
        self._work = self._work_when_asked = 0.0
        self._parent = os.getppid()
        self._news: rsrp.Progress | None = None
        self._told: JobProgress | None = None
        self._renewed = self._began
        self._pace = Pace(batch, settings)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> "Heartbeat":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    @property
    def seconds(self) -> float:
        return round(time.monotonic() - self._began, 3)

    def note(self, progress: rsrp.Progress) -> None:
        self._news = progress

    def should_stop(self) -> bool:
        """Is the best plan so far wanted now? The question, from whichever thread, is also the solve's sign of life."""
        self._has_asked = True
        return self._pace.should_finish(time.monotonic() - self._began, self._has_a_plan)

    @property
    def _has_a_plan(self) -> bool:
        news = self._news
        return news is not None and news.cost is not None

    def _run(self) -> None:
        while not self._done.wait(BEAT_SECONDS):
            if fault := self.fault():
                self._end(fault, partial(attempts.fail, claim=self.claim, reason=fault, settings=self.settings))
            try:
                self._beat()
            except RedisError:  # The store may be back, or another may be the master, by the time that there is a plan.
                follow_the_master(self.store)

    def _beat(self) -> None:
        if self.solving:
            self._heed_the_day()
        if time.monotonic() - self._renewed >= RENEW_SECONDS:
            attempts.renew(self.store, self.claim, self._progress(), self.settings)
            self._renewed = time.monotonic()

    def _heed_the_day(self) -> None:
        day = reading.find_day(self.store, self.claim.day)
        if not (day and day.attempt(self.claim.lane, self.claim.ticket)):
            if self.solving:  # Or it has just delivered its plan.
                self._end("its jobs were cancelled or given to another worker", None)
            return
        lane = day.lanes[self.claim.lane]
        recovers = self.claim.lane == MAIN and self.batch.planned
        # A worker runs a few recoveries at once, so another day's waits only if they all take long.
        self._pace.note(self.seconds, lane, recovers and Urgency.RECOVERY in tickets.first_in_line(self.store))
        if self.solving and self._pace.should_start_again(self.seconds, self._has_a_plan, lane):
            self._end("it starts again with later news", partial(attempts.start_again, claim=self.claim))

    def fault(self) -> str | None:
        """Why the solve must be ended, if it must."""
        if os.getppid() != self._parent:
            return "its worker was killed"
        if not self.solving:
            return None
        if self.seconds > seconds_allowed(self.batch) * (1 + OVERRUN_SHARE) + OVERRUN_SECONDS:
            return "the solve ran far past its time limit"
        return self._silence()

    def _silence(self) -> str | None:
        now, work = time.monotonic(), time.process_time() - time.thread_time()
        if self._has_asked:
            self._has_asked, self._last_active, self._work_when_asked = False, now, work
        if work > self._work + LEAST_WORK_SECONDS:
            self._last_active, self._work = now, work
        if now - self._last_active > IDLE_SECONDS:
            return f"the solve gave no sign of life for {IDLE_SECONDS} s"
        if work - self._work_when_asked > BUSY_SECONDS:
            return f"the solve gave no sign of life in {BUSY_SECONDS} s of work"
        return None

    def _progress(self) -> JobProgress | None:
        """What there is to tell: a better cost or bound at once, and otherwise the stage and time every second."""
        news, told = self._news, self._told
        if news is None or not self.solving:
            return None
        unchanged = told and (told.cost, told.lower_bound) == (news.cost, news.lower_bound)
        if told and unchanged and self.seconds - (told.solve_seconds or 0) < 1:
            return None
        self._told = JobProgress(
            stage=news.stage, cost=news.cost, lower_bound=news.lower_bound, gap=news.gap, solve_seconds=self.seconds
        )
        return self._told

    def _end(self, why: str, last_change: Callable[[Edit], None] | None) -> NoReturn:
        log.info(f"solve ended: {why}", extra={"job_id": self.batch.jobs[-1].id, "day": self.claim.day})
        if last_change:
            with suppress(RedisError):  # The lease then runs out.
                edit(self.store, self.claim.day, last_change)
        os._exit(ENDED_ON_PURPOSE)
