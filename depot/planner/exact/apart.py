"""Run a search on a large compact model in a process of its own, which can be ended on time.

HiGHS does not look at the clock during parts of its presolve and its first heuristics. On a model of 400,000
coefficients that lasts twenty seconds, and nothing can interrupt it from within the process.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from depot.planner.exact.search import ParkingLimits, ParkingSearch
from depot.planner.problem.model import Parking, ParkingProblem
from shared.deadline import Deadline
from shared.errors import SolverError

LARGE = 15_000
"""A model is large if the pairs of stances that clash, times the places, are more than this."""
LEAST_SECONDS, GRACE_SECONDS = 1.0, 0.3
"""The process is not started with less time left than the first, and is ended the second after the deadline."""
SECONDS_BETWEEN_LOOKS = 0.05

Found = TypeVar("Found")


def on_time(method: Callable[[ParkingSearch], Found], search: ParkingSearch) -> Found | None:
    """Let `method` improve the search, and return what it returns, or None if it had to be ended."""
    deadline = search.limits.deadline
    if deadline.at == float("inf") or search.geometry.clash.sum() / 2 * len(search.problem.places) <= LARGE:
        return method(search)
    if deadline.left < LEAST_SECONDS:
        return None
    limits = replace(search.limits, deadline=Deadline(deadline.at))  # All processes share the monotonic clock.
    answer = _answer_to(pickle.dumps((method, search.problem, search.parking, limits)), deadline)
    if answer is None:
        return None
    found: Found
    found, parking, bound = pickle.loads(answer)
    search.offer(parking)
    search.prove(bound)
    return found


def _answer_to(request: bytes, deadline: Deadline) -> bytes | None:
    last = replace(deadline, at=deadline.at + GRACE_SECONDS)
    command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with tempfile.TemporaryFile() as given:
        given.write(request)
        given.seek(0)
        with subprocess.Popen(command, stdin=given, stdout=pipe, stderr=pipe, env=environment) as process:
            try:
                while not last.passed:
                    with suppress(subprocess.TimeoutExpired):
                        answer, errors = process.communicate(timeout=SECONDS_BETWEEN_LOOKS)
                        if process.returncode and not deadline.interrupted():
                            cause = errors.decode(errors="replace").strip().rpartition("\n")[2] or "it was ended"
                            raise SolverError(f"the process that solves the parking model failed: {cause}")
                        return None if process.returncode else answer
            finally:
                process.kill()
    return None


def _serve(
    method: Callable[[ParkingSearch], object], problem: ParkingProblem, start: Parking, limits: ParkingLimits
) -> None:
    # The solver may print, so the answer gets the real standard output to itself.
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        search = ParkingSearch(problem, start, limits)
        pickle.dump((method(search), search.parking, search.bound), answer)


if __name__ == "__main__":
    _serve(*pickle.load(sys.stdin.buffer))
