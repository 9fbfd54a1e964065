"""The life of a solve's process: it works on one ticket after another, and tidies up in between.

It stays so that the next recovery of its day finds the newest version parsed, and whatever the solver keeps for a
timetable. All of that is only a cache: the process may be ended at any moment, and a new one reads what it needs.
"""

import gc
import os
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NoReturn

from redis import RedisError

from services.logs import log
from services.settings import Settings
from services.store.attempts import Claim
from services.store.connection import Store, connect, follow_the_master
from services.store.dispatch import overdue
from services.store.refusals import Refusal
from services.worker.attempt import work_on

STORE_AWAY = 4
"""The exit status of a solve that could not take its jobs, or does not know whether it has."""

QUIET_SECONDS = 1
"""It tidies up when no ticket has come for this long, so that news which comes in a rush does not wait for that."""
MOST_BEHIND = 32
"""In a rush, the record of overdue orders may fall this many versions behind. Then each ticket waits for one."""
YOUNG_OBJECTS = 1_000_000
"""Python looks for cycles after this many new objects. At its default, that takes a quarter of a large solve."""


def reside(line: Connection, settings: Settings) -> NoReturn:
    """Work on each claim that comes down the line, and answer when it is done, until the worker hangs up."""
    status = 1
    try:
        os.setpgid(0, 0)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_IGN)  # The worker gets them too, and hands the jobs back.
        gc.set_threshold(YOUNG_OBJECTS)
        with suppress(EOFError, ConnectionError):
            _work(line, connect(settings), settings)
        status = 0
    except RedisError:
        status = STORE_AWAY
    except BaseException:
        log.exception("solve crashed")
    finally:
        os._exit(status)


def _work(line: Connection, store: Store, settings: Settings) -> None:
    behind = 0
    while True:
        claim: Claim = line.recv()
        follow_the_master(store)
        if not work_on(store, claim, settings):
            return
        line.send(None)
        if (behind := behind + 1) > MOST_BEHIND:
            behind = _record_overdue_orders(store, claim.day)
            _collect_garbage()
        if not line.poll():
            gc.collect(1)  # Now, so that it does not fall within the next solve.
        if not line.poll(QUIET_SECONDS):
            while behind and not line.poll():
                behind = _record_overdue_orders(store, claim.day)
            _collect_garbage()


def _record_overdue_orders(store: Store, day: str) -> int:
    """For one more version. Returns how many are left. Readers can do without the record, only more slowly."""
    try:
        return overdue.record_next(store, day)
    except (RedisError, Refusal):  # The store is away, or the day was deleted.
        return 0
    except Exception:
        log.exception("the overdue orders could not be recorded", extra={"day": day})
        return 0


def _collect_garbage() -> None:
    gc.collect()
    gc.freeze()  # What is cached need not be looked through again. The worker replaces the process now and then.
