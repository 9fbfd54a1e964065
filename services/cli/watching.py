"""What a terminal shows of a search: live progress, and Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from services.cli.start import STARTED

if TYPE_CHECKING:
    from depot.planner.parking import ParkOptions
    from depot.shunting import ShuntOptions
    from rsrp import Options, Progress

Limited = TypeVar("Limited", "Options", "ParkOptions", "ShuntOptions")

FREE_START_SECONDS = 0.3


def less_the_time_so_far(options: Limited) -> Limited:
    """A time limit on the command line is for the whole command, so slow reading of a large file counts against it."""
    overdue = max(0.0, time.monotonic() - STARTED - FREE_START_SECONDS)
    return replace(options, time_limit=max(options.time_limit / 10, options.time_limit - overdue))


@contextmanager
def ctrl_c() -> Iterator[Callable[[], bool]]:
    """Turn the first Ctrl-C or SIGTERM into a request to stop; a second ends the program at once."""
    asked = threading.Event()

    def ask(number: int, _frame: object) -> None:
        asked.set()
        signal.signal(number, signal.SIG_DFL)

    before = {number: signal.signal(number, ask) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield asked.is_set
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def live_progress() -> Iterator["Callable[[Progress], None] | None"]:
    """A callback that keeps one status line up to date, or None where no terminal is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("reading") as status:
        yield lambda progress: status.update(
            f"{progress.seconds:5.1f} s  {progress.stage:<8} "
            f"{standing(progress.cost, progress.lower_bound, progress.gap)}  "
            f"{progress.nodes} nodes, {progress.columns} columns, {progress.cuts} cuts"
        )


def standing(cost: float | None, bound: float | None, gap: float | None) -> str:
    parts = ["no plan yet" if cost is None else f"cost {cost:,.2f}"]
    if bound is not None:
        parts.append(f"bound {bound:,.2f}")
    if gap is not None and bound:
        parts.append(f"gap {gap:.3%}")
    return ", ".join(parts)
