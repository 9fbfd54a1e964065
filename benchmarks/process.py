"""The wall time and peak memory of a whole process."""

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass

# A child's peak memory starts from its parent's, so a bare interpreter launches it rather than the benchmark.
_LAUNCHER = """
import os, signal, sys, time
began = time.perf_counter()
child = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ)
signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
signal.setitimer(signal.ITIMER_REAL, float(sys.argv[1]))
_, status, usage = os.wait4(child, 0)
signal.setitimer(signal.ITIMER_REAL, 0)
print("", os.waitstatus_to_exitcode(status), time.perf_counter() - began, usage.ru_maxrss)
"""
_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


@dataclass(frozen=True)
class Finished:
    status: int
    seconds: float
    megabytes: float
    output: str
    last_error: str
    """The last line of standard error."""


def run(command: Sequence[object], patience: float) -> Finished:
    """Run a command to its end, or for `patience` seconds."""
    launch = [sys.executable, "-S", "-c", _LAUNCHER, str(patience), *map(str, command)]
    done = subprocess.run(launch, capture_output=True, text=True, check=True)
    output, status, seconds, memory = done.stdout.rsplit(" ", 3)
    return Finished(
        int(status), float(seconds), int(memory) / _MEGABYTE, output, done.stderr.strip().rpartition("\n")[2]
    )
