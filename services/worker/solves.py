"""The solves of one worker, each in a process of its own: which may start beside the others, and which gives way."""

import os
import signal
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, Pipe
from typing import NamedTuple

from services.logs import log
from services.settings import Settings
from services.store.attempts import Claim
from services.store.state import MAIN, Urgency
from services.worker.resident import reside

MOST_TICKETS = 500
"""A process is replaced after this many, which bounds any memory that it has failed to give back."""


class Allowance(NamedTuple):
    at_once: int
    patience: float
    """Seconds that a ticket waits for work that is at least as urgent, before it starts beside it."""
    niceness: int
    """Added when more urgent work runs beside it."""


ALLOWANCES = {
    Urgency.RECOVERY: Allowance(at_once=3, patience=0, niceness=0),
    Urgency.WHAT_IF: Allowance(at_once=2, patience=2, niceness=7),
    Urgency.OVERTAKEN_PREVIEW: Allowance(at_once=1, patience=10, niceness=11),
    Urgency.FIRST_PLAN: Allowance(at_once=1, patience=60, niceness=15),
}


def may_start(urgency: Urgency, waited: float, running: list[Urgency]) -> bool:
    allowance = ALLOWANCES[urgency]
    has_its_turn = all(urgency < other for other in running) or waited >= allowance.patience
    return has_its_turn and running.count(urgency) < allowance.at_once


@dataclass(eq=False)
class SolveProcess:
    """A forked process that runs `resident.reside`, with the last claim that it was given."""

    pid: int
    line: Connection
    claim: Claim
    urgency: Urgency
    last_held: float = field(default_factory=time.monotonic)
    """When the lane was last known to be its own."""
    gave_way: bool = False
    tickets: int = 1

    @classmethod
    def fork(
        cls, claim: Claim, urgency: Urgency, settings: Settings, others: Iterable["SolveProcess"]
    ) -> "SolveProcess":
        ours, its = Pipe()
        if not (pid := os.fork()):
            for line in (ours, *(other.line for other in others)):  # Or none would notice that the worker is gone.
                line.close()
            reside(its, settings)
        its.close()
        with suppress(OSError):  # It does the same itself, and either may come first.
            os.setpgid(pid, pid)
        with suppress(OSError):
            ours.send(claim)
        return cls(pid, ours, claim, urgency)

    def suits(self, claim: Claim) -> bool:
        """What-ifs have a process of their own, so that one which gives way does not take the day's cache with it."""
        return (self.claim.day, self.claim.lane == MAIN) == (claim.day, claim.lane == MAIN)

    def go_on_with(self, claim: Claim, urgency: Urgency) -> None:
        self.claim, self.urgency, self.last_held, self.tickets = claim, urgency, time.monotonic(), self.tickets + 1
        with suppress(OSError):  # It has died, which the worker sees next.
            self.line.send(claim)

    def has_finished(self) -> bool:
        """Has it answered that its attempt is over? Ask once for each claim."""
        with suppress(EOFError, OSError):
            return self.line.poll() and self.line.recv() is None
        return False

    @property
    def is_worth_keeping(self) -> bool:
        """A process cannot get its priority back once it has given way."""
        return not self.gave_way and self.tickets < MOST_TICKETS

    def exit_status(self, wait: bool = False) -> int | None:
        pid, status = os.waitpid(self.pid, 0 if wait else os.WNOHANG)
        return os.waitstatus_to_exitcode(status) if pid else None

    def give_way(self) -> None:
        """It keeps its search, and gets the cores that the others leave. The group covers all its threads."""
        if not self.gave_way:
            self.gave_way = True
            niceness = os.getpriority(os.PRIO_PROCESS, 0) + ALLOWANCES[self.urgency].niceness
            with suppress(OSError):
                os.setpriority(os.PRIO_PGRP, self.pid, niceness)
            log.info("solve gives way to more urgent work", extra={"day": self.claim.day, "child": self.pid})

    def kill(self) -> None:
        with suppress(OSError):
            os.killpg(self.pid, signal.SIGKILL)

    def end(self) -> None:
        self.kill()
        self.exit_status(wait=True)
        self.line.close()
