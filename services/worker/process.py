"""`rerail worker`: it draws tickets by urgency, watches their solves, and outlasts the store.

The loop is its own because RQ's runs one job at a time, and a disruption may not wait for the end of another solve.
"""

import gc
import importlib
import os
import signal
import socket
import threading
import time
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait

from redis import RedisError

from rsrp.routing.compiled.loading import compile_loops
from services.days.watch import FeedWatch
from services.logs import log, start_logging
from services.settings import Settings
from services.store import attempts, layout, reading, tickets, trouble
from services.store.attempts import Claim
from services.store.connection import Store, connect, follow_the_master
from services.store.editing import edit
from services.store.housekeeping import Housekeeping, report_for_work
from services.store.inspection import inspect
from services.store.plans import migration
from services.store.state import Urgency
from services.what_if import WhatIf
from services.worker.heartbeat import ENDED_ON_PURPOSE
from services.worker.resident import STORE_AWAY
from services.worker.solves import SolveProcess, may_start
from shared.plan import Plan
from shared.scenario import Scenario

TICK_SECONDS = 0.5
BUSY_POLL_SECONDS = 0.05
MOST_IDLE = 3
IDLE_SECONDS = 3 * 3600
"""A worker keeps that many processes whose solves have ended, each for that long, for what they have cached."""
UNHELD_SECONDS = 5
"""A solve that has not held its lane for this long is frozen, since it would have ended itself."""


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


class _Worker:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings, self.store, self.housekeeping = settings, store, Housekeeping(store, settings)
        self.stopping, self._feed = False, FeedWatch(store, settings)
        self._solves: list[SolveProcess] = []
        self._idle: list[SolveProcess] = []
        """The one that has been idle for longest comes first."""
        self._unsettled: list[tuple[Claim, bool]] = []
        """The claims of solves that ended abruptly, each with whether that counts against its jobs."""
        self._first_seen: dict[bytes, float] = {}
        self._ticked = 0.0
        self._migrates = True

    def get_ready(self) -> None:
        """The first start after an install compiles for a while. The worker gives signs of life meanwhile."""
        loading = threading.Thread(target=load_the_solver)
        loading.start()
        while loading.is_alive():
            if self.stopping:
                os._exit(0)  # The compiler cannot be interrupted, and the worker holds no job yet.
            loading.join(TICK_SECONDS)
            with suppress(RedisError):
                report_for_work(self.store, worker_name(os.getpid()), self.settings)

    def run(self) -> None:
        ready, complaint = False, ""
        while not self.stopping:
            try:
                self._reap()
                if not ready:
                    inspect(self.store, self.settings)
                self._tick()
                self._draw()
                if not ready:
                    log.info("worker ready")
                ready, complaint = True, ""
            except RedisError as error:
                shortage = trouble.shortage_behind(error, self.settings.redis_url is None)
                said, complaint = complaint, trouble.EXPLANATIONS.get(shortage or "", "the store is away")
                if said != complaint:
                    log.warning(f"{complaint}; waiting for it", extra={"cause": str(error)})
                ready = ready and shortage is not None
                time.sleep(TICK_SECONDS)
                follow_the_master(self.store)
        self._stop()

    def _draw(self) -> None:
        if self._solves:
            # An idle worker is already waiting at the queues, so a busy one sees only tickets that none has taken.
            wait([solve.line for solve in self._solves], BUSY_POLL_SECONDS)
            self._reap()
            urgencies = self._startable()
            drawn = tickets.draw(self.store, urgencies, BUSY_POLL_SECONDS) if urgencies else None
        else:
            is_migrating = self._migrates and migration.shrink_one_version(self.store)
            self._migrates = is_migrating
            drawn = tickets.draw(self.store, Urgency, BUSY_POLL_SECONDS if is_migrating else TICK_SECONDS)
        if not drawn:
            return
        urgency, ticket = drawn
        if ticket.func_name != tickets.WORK:
            log.warning("a stranger's job in the queue was dropped", extra={"ticket": ticket.id})
            return
        self._start(Claim(ticket.args[0], ticket.args[1], ticket.id), urgency)
        most_urgent = min(solve.urgency for solve in self._solves)
        for solve in self._solves:
            if solve.urgency > most_urgent:
                solve.give_way()

    def _start(self, claim: Claim, urgency: Urgency) -> None:
        self._reap()
        if solve := next((each for each in self._idle if each.suits(claim)), None):
            self._idle.remove(solve)
            solve.go_on_with(claim, urgency)
        else:
            solve = SolveProcess.fork(claim, urgency, self.settings, [*self._solves, *self._idle])
        self._solves.append(solve)

    def _startable(self) -> list[Urgency]:
        now, fronts = time.monotonic(), tickets.first_in_line(self.store)
        self._first_seen = {ticket: self._first_seen.get(ticket, now) for ticket in fronts.values()}
        running = [solve.urgency for solve in self._solves]
        return [each for each, ticket in fronts.items() if may_start(each, now - self._first_seen[ticket], running)]

    def _reap(self) -> None:
        for solve in list(self._solves):
            if solve.has_finished():
                self._solves.remove(solve)
                self._idle.append(solve)
            elif (status := solve.exit_status()) is not None:
                self._solves.remove(solve)
                solve.line.close()
                if status:
                    self._unsettled.append((solve.claim, status not in (STORE_AWAY, ENDED_ON_PURPOSE)))
        for solve in list(self._idle):
            is_old = len(self._idle) > MOST_IDLE or time.monotonic() - solve.last_held > IDLE_SECONDS
            if is_old or not solve.is_worth_keeping or solve.line.poll():  # An idle one's line only ever ends.
                self._idle.remove(solve)
                solve.end()

    def _tick(self) -> None:
        if time.monotonic() - self._ticked < TICK_SECONDS:
            return
        self._ticked = time.monotonic()
        report_for_work(self.store, worker_name(os.getpid()), self.settings)
        self.housekeeping.run()
        self._kill_the_frozen()
        self._settle()
        self._feed.run()

    def _kill_the_frozen(self) -> None:
        for solve in self._solves:
            day, now = reading.find_day(self.store, solve.claim.day), time.monotonic()
            if day and day.attempt(solve.claim.lane, solve.claim.ticket):
                solve.last_held = now
            elif now - solve.last_held > UNHELD_SECONDS:
                solve.kill()

    def _settle(self) -> None:
        """Neither change does anything if the solve has ended its attempt itself."""
        while self._unsettled:
            claim, crashed = self._unsettled[0]
            reason = "the solve's process was killed or crashed"
            failure = partial(attempts.fail, claim=claim, reason=reason, settings=self.settings)
            edit(self.store, claim.day, failure if crashed else partial(attempts.hand_back, claim=claim))
            del self._unsettled[0]

    def _stop(self) -> None:
        """Stop now rather than after the solves, whose jobs go back to the queue."""
        self._feed.stop()
        for solve in (*self._solves, *self._idle):
            solve.end()
        self._unsettled += [(solve.claim, False) for solve in self._solves]
        with suppress(RedisError):  # The leases then run out.
            self._settle()
            self.store.zrem(layout.WORKERS, worker_name(os.getpid()))


def run_worker(settings: Settings) -> None:
    """Work until SIGTERM or Ctrl-C, waiting for the store whenever it is away."""
    start_logging(settings.log_level)
    worker = _Worker(settings, connect(settings))
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: setattr(worker, "stopping", True))
    worker.get_ready()
    worker.run()
    log.info("worker stopped")


def load_the_solver() -> None:
    """Import, compile and build what solves need. HiGHS is not run, since its threads would not survive a fork."""
    importlib.import_module("shared.lp.highs")
    compile_loops()
    for kind in (Scenario, Plan, WhatIf):
        kind.model_rebuild()
    gc.freeze()
