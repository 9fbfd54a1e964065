"""The clock and the counters of one call to the solver."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Event
from typing import NamedTuple, TypeVar

from rsrp.options import Options
from shared import Scenario
from shared.deadline import Deadline
from shared.lp import Solver, choose

SECONDS_PER_TRIP = 5e-5
SECONDS_PER_LAYOUT = 2.0
"""Seconds kept back from the search to verify the plan and route shunt moves; together half the limit at most."""

GRACE_SECONDS = 0.2
GRACE_SHARE = 0.04
"""After the search has used up the time limit, finishing gets these seconds and this share of the limit more."""

THREADS = 2
SECONDS_BETWEEN_LOOKS = 0.05

Answer = TypeVar("Answer")


class OutOfTime(Exception):
    """The deadline passed in the middle of a relaxation."""


class SearchState(NamedTuple):
    """How far a search has come. None of it depends on the clock, so a rule on it stops every run at the same step."""

    work: int
    """Simplex iterations, with all other work counted as so many. A second is worth a few thousand."""
    cost: float
    """The cost of the best valid plan; infinite while there is none."""
    bound: float
    is_starting: bool
    """True until the first LP of each region. Till then the heuristics are still making its first plan."""


@dataclass
class Effort:
    options: Options
    solver: Solver
    deadline: Deadline
    began: float
    on_stage: Callable[[str], None] = lambda _: None
    work: int = 0
    nodes: int = 0
    columns: int = 0
    priced_columns: int = 0
    cuts: int = 0
    first_plan_seconds: float | None = None
    stage_seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    tallies: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """By search, the fields of its `SearchStatistics`."""
    _threads: ThreadPoolExecutor | None = None
    _recalled: Event = field(default_factory=Event)

    @classmethod
    def start(cls, options: Options, scenario: Scenario, should_stop: Callable[[], bool] | None) -> "Effort":
        began = time.monotonic()
        reserve = SECONDS_PER_TRIP * len(scenario.trips) + SECONDS_PER_LAYOUT * sum(
            bool(d.layout) for d in scenario.depots
        )
        seconds = max(options.time_limit / 2, options.time_limit - reserve)
        return cls(options, choose(options.solver), Deadline(began + seconds, should_stop or bool), began)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def beside(self, work: Callable[[Deadline], Answer]) -> "Future[Answer]":
        """Start work on another thread. It must spend its time in HiGHS or a kernel, which let Python run meanwhile."""
        if self.solver == "gurobi":  # It has threads of its own, and its environment is not for ours to share.
            done: Future[Answer] = Future()
            done.set_result(work(self.deadline))
            return done
        self._threads = self._threads or ThreadPoolExecutor(THREADS, "solver")
        return self._threads.submit(work, Deadline(self.deadline.at, self._recalled.is_set))

    def result_of(self, work: "Future[Answer]") -> Answer:
        """Wait for work on another thread, or raise `OutOfTime`. Only this thread asks the caller whether to stop."""
        while not wait([work], SECONDS_BETWEEN_LOOKS).done:
            if self.deadline.passed:
                raise OutOfTime
        return work.result()

    def recall(self) -> None:
        """Ask the other threads to stop. Nobody waits for them, since HiGHS does not check in every phase."""
        self._recalled.set()
        if self._threads:
            self._threads.shutdown(wait=False)
        self._threads, self._recalled = None, Event()

    def wind_down(self) -> None:
        """End the search's time. A little is left for finishing, even after the limit or an interrupt."""
        if self.deadline.interrupted():
            self.deadline = Deadline.after(GRACE_SECONDS)
        else:
            grace = GRACE_SECONDS + GRACE_SHARE * self.options.time_limit
            left = self.options.time_limit - self.seconds
            self.deadline = Deadline.after(max(left, grace), self.deadline.interrupted)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Count the time spent in the block towards a stage, less the time of any stages nested in it."""
        self.on_stage(name)
        began, others = time.monotonic(), sum(self.stage_seconds.values())
        try:
            yield
        finally:
            within = sum(self.stage_seconds.values()) - others
            self.stage_seconds[name] += time.monotonic() - began - within
