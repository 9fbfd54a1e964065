"""The turns of the search that reroutes units, which alone among the heuristics plans ahead for their km."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from rsrp.routing.compiled.loading import is_loaded_by
from rsrp.routing.heuristics.streak import Streak
from rsrp.routing.parking.depot_loop import DepotLoop
from rsrp.routing.parking.depot_problem import Solution
from shared.deadline import Deadline

if TYPE_CHECKING:
    from rsrp.routing.heuristics.rerouting.search import Rerouter

STEPS_IN_A_TURN = 400
ITERATIONS_FOR_A_TURN = 500


def start_in(loop: DepotLoop) -> Solution | None:
    """The best plan; or else one that breaks limits or lacks tracks."""
    flawed = filter(None, (loop.nearest, loop.least_unparked))
    return loop.best or next(filter(can_start_from, flawed), None)


def can_start_from(solution: Solution) -> bool:
    """Its fixed trips must have their units."""
    return all(trip.fixed in (None, solution.trains[trip.id]) for trip in solution.circulation.network.trips)


class Rerouting:
    def __init__(self, loop: DepotLoop) -> None:
        self.loop, self.effort = loop, loop.effort
        self.streak = Streak(loop, patience=len(loop.limited))
        self._known: Solution | None = None

    def is_available(self) -> bool:
        if not start_in(self.loop) or self._deadline.passed:
            return False
        with self.effort.stage("rerouting"):
            return is_loaded_by("rerouting", self.effort.deadline)

    def turn(self, start: Solution | None = None) -> None:
        """By default go on from where the last turn ended, unless another search has found a better plan."""
        loop = self.loop
        with self.effort.stage("rerouting"), self.streak.turn():
            is_outdone = not self.streak.turns or loop.best is not self._known
            if start := start or (start_in(loop) if is_outdone else None):
                self._rerouter.start_from(start)
            if found := self._rerouter.search(STEPS_IN_A_TURN, self._deadline):
                loop.keep_if_best(found)
        self._known = loop.best
        loop.master.other_work += ITERATIONS_FOR_A_TURN

    @property
    def _deadline(self) -> Deadline:
        """The time limit stops neither the first turn, nor any while there is no valid plan."""
        deadline = self.effort.deadline
        return deadline if self.loop.best and self.streak.turns else replace(deadline, at=math.inf)

    @cached_property
    def _rerouter(self) -> "Rerouter":
        from rsrp.routing.heuristics.rerouting.search import Rerouter

        return Rerouter(self.loop.master.ties, self.loop.unit_limits, self.effort.options.seed)
