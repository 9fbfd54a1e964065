"""A worker's watch on the feed: it starts the process that begins a day, and logs what somebody must see to."""

import math
import subprocess
import sys
import time

from services.days import dates
from services.logs import log
from services.serving.children import ending_with_parent
from services.settings import Settings
from services.store import layout
from services.store.connection import Store
from services.store.housekeeping import store_time

BEGIN = [sys.executable, "-P", "-m", "services.days.beginning"]
LOOK_SECONDS = 1
PAUSE_SECONDS = 60
"""The least time between two processes for one day, such as after a failure, or while the day before keeps changing."""
LONGEST_SECONDS = 1800
"""A process that takes longer than this is taken to hang."""
REMINDER_SECONDS = 3600


class FeedWatch:
    """Call `run` about once a second. The lease only saves work: `beginning` is safe without it."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self._process: subprocess.Popen[bytes] | None = None
        self._looked = self._started = self._warned = -math.inf
        self._tried: tuple[object, ...] = ()
        self._warning: str | None = None

    def run(self) -> None:
        if time.monotonic() - self._looked < LOOK_SECONDS:
            return
        self._looked = time.monotonic()
        if self._process:
            self._attend(self._process)
        elif terms := dates.feed_terms(self.store):
            now = store_time(self.store)
            self._warn(now)
            if task := dates.next_task(self.store, terms, now):
                self._start((task.date, task.origin is None, terms.digest))

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _start(self, task: tuple[object, ...]) -> None:
        if task == self._tried and time.monotonic() - self._started < PAUSE_SECONDS:
            return
        if self.store.set(layout.FEED_LEASE, 1, nx=True, ex=math.ceil(self.settings.lease_seconds)):
            self._tried, self._started = task, time.monotonic()
            self._process = subprocess.Popen(ending_with_parent(BEGIN), stdin=subprocess.DEVNULL)

    def _attend(self, process: "subprocess.Popen[bytes]") -> None:
        if time.monotonic() - self._started > LONGEST_SECONDS:
            self.stop()
        if process.poll() is None:
            self.store.set(layout.FEED_LEASE, 1, ex=math.ceil(self.settings.lease_seconds))
            return
        self._process = None
        if process.returncode < 0:
            log.error("the process that begins a day was killed, and will be started again")
        self.store.delete(layout.FEED_LEASE)

    def _warn(self, now: float) -> None:
        found = dates.status(self.store, now)
        if found.warning and (found.warning != self._warning or time.monotonic() - self._warned > REMINDER_SECONDS):
            (log.warning if found.state == "running_out" else log.error)(found.warning, extra={"feed": found.state})
            self._warned = time.monotonic()
        self._warning = found.warning
