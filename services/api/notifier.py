"""One thread for each API process: it follows the events, wakes the requests that wait, and does the housekeeping."""

import asyncio
import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from redis import RedisError

from services.api.problems import RETRY_SOON, HttpProblem
from services.logs import log
from services.settings import Settings
from services.store import events
from services.store.connection import Store
from services.store.housekeeping import Housekeeping
from services.store.inspection import inspect
from shared.errors import InputError

TICK_SECONDS = 0.5
UNWATCHED_SECONDS = 0.02
"""While no request waits, events are left to gather for this long, so that a rush of posts is not interrupted."""


class Notifier:
    def __init__(self, store: Store, settings: Settings, inspected: bool) -> None:
        self.store, self.settings = store, settings
        self.closing = False
        self._inspected = inspected
        self._bells: dict[asyncio.Event, str | None] = {}

    def start(self) -> None:
        threading.Thread(target=self._follow, args=(asyncio.get_running_loop(),), daemon=True).start()

    def check_for_room(self) -> None:
        if len(self._bells) >= self.settings.max_streams:
            detail = f"{self.settings.max_streams} streams and long polls are open already"
            raise HttpProblem(429, "too-many-streams", detail, RETRY_SOON)

    @contextmanager
    def bell(self, day: str | None) -> Iterator[asyncio.Event]:
        """An event that is set when there is news of the day, or of any day."""
        bell = asyncio.Event()
        self._bells[bell] = day
        try:
            yield bell
        finally:
            del self._bells[bell]

    def _ring(self, days: Iterable[str]) -> None:
        concerned = {None, *days}
        for bell, day in self._bells.items():
            if day in concerned:
                bell.set()

    def _follow(self, loop: asyncio.AbstractEventLoop) -> None:
        housekeeping, kept_up, cursor, away = Housekeeping(self.store, self.settings), 0.0, None, False
        while not self.closing:
            try:
                if not self._inspected:
                    inspect(self.store, self.settings)
                cursor = cursor or events.newest_id(self.store)
                if away:
                    log.info("the store is back")
                self._inspected, away = True, False
                if fresh := events.after(self.store, cursor, wait_ms=round(TICK_SECONDS * 1000)):
                    cursor = fresh[-1].id
                    loop.call_soon_threadsafe(self._ring, {event.day for event in fresh})
                    time.sleep(0 if self._bells else UNWATCHED_SECONDS)
                if time.monotonic() - kept_up >= TICK_SECONDS:
                    kept_up = time.monotonic()
                    housekeeping.run()
            except RedisError as error:
                if not (away or self.closing):
                    log.warning("the store is away; answering 503", extra={"cause": str(error)})
                self._inspected, cursor, away = False, None, True
                time.sleep(TICK_SECONDS)
            except InputError as error:
                log.error(str(error))
                os.kill(os.getpid(), signal.SIGTERM)
                return
            except Exception:
                if not self.closing:
                    log.exception("housekeeping failed")
                time.sleep(TICK_SECONDS)


async def rung(bell: asyncio.Event, seconds: float) -> None:
    """Wait for the bell, but look again every second: a place in the queue changes without an event."""
    with suppress(TimeoutError):
        async with asyncio.timeout(min(seconds, 1)):
            await bell.wait()
    bell.clear()
