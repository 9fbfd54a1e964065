"""Load the compiled loops only once they are needed, since Numba takes a third of a second and 100 MB to import.

The first time after an install they must be compiled, which takes seconds that a solve may not have. Another process
then does it, and Numba keeps the result. `compile_loops` does the same beforehand.
"""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from functools import cache
from importlib import import_module

from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.regions import regions
from shared import Scenario
from shared.deadline import Deadline
from shared.rules.fleet_limits import limits_by_unit

PACKAGES = {"propagation": "beliefs", "rerouting": "draft"}
"""Each package that has compiled loops, with its module that has a `warm_up`."""
SECONDS_BETWEEN_LOOKS = 0.05
SECONDS_TO_COMPILE = 20
"""A solve waits for the compiler only while it has more seconds left than this."""

_SMALLEST_DAY = {
    "format": 1,
    "name": "one trip",
    "unit_types": [{"id": "type", "length_m": 1, "seats": 1, "cost_per_km": 1}],
    "depots": [{"station": "A", "tracks": [{"id": "track", "length_m": 1}]}],
    "units": [{"id": "unit", "type": "type", "track": "track", "position": 0}],
    "trips": [{"id": "trip", "origin": "A", "destination": "A", "departure": "01:00", "arrival": "02:00", "km": 1}],
    "costs": {"cancelled_trip": 9, "missing_seat_km": 0, "shunt": 0, "end_of_day": 0, "changed_composition": 0},
}


class _NotCompiled(Exception):
    pass


@cache
def load(package: str) -> None:
    scenario = Scenario.model_validate(_SMALLEST_DAY)
    network = CompositionNetwork(regions(scenario, limits_by_unit(scenario))[0])
    import_module(f"rsrp.routing.heuristics.{package}.{PACKAGES[package]}").warm_up(network)


def compile_loops(packages: Iterable[str] = PACKAGES) -> bool:
    """Make the loops ready in this process, as a worker does when it starts, and compile those that are not cached.

    Returns False, and logs why, if they could not be saved for other processes. This process can still use them.
    """
    from shared.compiled.cache import failures

    for package in packages:
        load(package)
    if failures:
        logging.getLogger("rerail").warning("the compiled loops could not be saved: %s", failures[0])
    return not failures


def is_loaded_by(package: str, deadline: Deadline) -> bool:
    """Load a package's loops. False if they are still being compiled and the deadline is too near to wait."""
    compiler = _load_or_start_compiling(package)
    while compiler and compiler.poll() is None:
        if deadline.left <= SECONDS_TO_COMPILE or deadline.passed:
            return False
        time.sleep(SECONDS_BETWEEN_LOOKS)
    load(package)
    return True


@cache
def _load_or_start_compiling(package: str) -> "subprocess.Popen[bytes] | None":
    from numba.core import event

    class NoCompiling(event.Listener):
        def on_start(self, event: object) -> None:
            raise _NotCompiled

        def on_end(self, event: object) -> None:
            pass

    try:
        with event.install_listener("numba:compile", NoCompiling()):
            load(package)
    except _NotCompiled:
        environment, nothing = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}, subprocess.DEVNULL
        command = [sys.executable, "-m", str(__package__), package]
        return subprocess.Popen(command, env=environment, stdin=nothing, stdout=nothing, stderr=nothing)
    return None
