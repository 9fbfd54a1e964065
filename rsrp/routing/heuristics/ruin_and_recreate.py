"""Rerouting as a heuristic. It alone plans ahead for the units' km; the package `rerouting` has its search."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from rsrp.routing.compiled.loading import is_loaded_by
from rsrp.routing.heuristics.construction.construct import MOST_LIMITS_TO_MEND
from rsrp.routing.heuristics.protocol import Phase, Workbench
from rsrp.routing.parking.depot_loop import DepotLoop
from rsrp.routing.parking.depot_problem import Solution

if TYPE_CHECKING:
    from rsrp.routing.heuristics.rerouting.search import Rerouter

STEP_WORK, TRIPS_PER_ITERATION = 2, 600
"""A step counts as `STEP_WORK` simplex iterations, and one more for each `TRIPS_PER_ITERATION` of the region."""


def start_in(loop: DepotLoop) -> Solution | None:
    """The best plan; or else a solution that breaks limits or leaves units without a track."""
    flawed = filter(None, (loop.nearest, loop.least_unparked))
    return loop.best or next(filter(_has_its_fixed_units, flawed), None)


def _has_its_fixed_units(solution: Solution) -> bool:
    return all(trip.fixed in (None, solution.trains[trip.id]) for trip in solution.circulation.network.trips)


class Rerouting:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.loop, self.effort = bench, bench.loop, bench.effort
        self._known: Solution | None = None
        """The best plan when the last turn ended."""

    def suits(self) -> bool:
        """It serves units with limits, and finds tracks for those that a sweep has left without one."""
        bench, loop = self.bench, self.loop
        if not loop.best:
            is_wanted = True
        elif bench.phase is Phase.RESCUE:
            is_wanted = len(loop.limited) > MOST_LIMITS_TO_MEND and bench.needs_a_new_plan and not bench.is_rerouted
        else:
            is_wanted = bool(loop.limited) and (bench.phase is Phase.SEARCH or bench.is_far_off)
        if not is_wanted or bench.is_tiny or not start_in(loop):
            return False
        with self.effort.stage("rerouting"):
            return is_loaded_by("rerouting", self.effort.deadline)

    def run(self, budget: int) -> None:
        """Go on from where the last turn ended, unless another search has found something better since.

        The time limit stops neither the first turn, nor any turn while there is no valid plan.
        """
        bench, loop, deadline = self.bench, self.loop, self.effort.deadline
        steps = round(budget / (STEP_WORK + len(bench.network.trips) / TRIPS_PER_ITERATION))
        with self.effort.stage("rerouting"):
            if (flawed := bench.over_limits) and flawed.cost < loop.best_cost and _has_its_fixed_units(flawed):
                self._rerouter.start_from(flawed)
            elif (not bench.is_rerouted or loop.best is not self._known) and (start := start_in(loop)):
                self._rerouter.start_from(start)
            may_stop = loop.best and bench.is_rerouted
            if found := self._rerouter.search(steps, deadline if may_stop else replace(deadline, at=math.inf)):
                loop.keep_if_best(found)
        self._known, bench.over_limits, bench.is_rerouted = loop.best, None, True
        loop.master.other_work += budget

    @cached_property
    def _rerouter(self) -> "Rerouter":
        from rsrp.routing.heuristics.rerouting.search import Rerouter

        return Rerouter(self.loop.master.ties, self.loop.unit_limits, self.effort.options.seed)
