"""Belief propagation as a heuristic, on both cores: ascents raise the bound, and descents give plans."""

import itertools
import math
import random
from collections import deque
from concurrent.futures import Future
from typing import TYPE_CHECKING

import numpy as np

from rsrp.routing.compiled.loading import is_loaded_by
from rsrp.routing.heuristics.parameters import PARAMETERS
from rsrp.routing.heuristics.protocol import Phase, Workbench
from rsrp.routing.master.restricted_lp import EPSILON
from rsrp.routing.network.lagrangian import DualPrices
from rsrp.routing.network.paths import Paths
from shared.deadline import Deadline
from shared.lp import Floats, Ints

if TYPE_CHECKING:
    from rsrp.routing.heuristics.propagation.beliefs import Beliefs

# Temperatures are multiples of the detour cost. Each is for one pass through the day and one back.
QUICK_ASCENT = np.geomspace(0.08, 0.002, 60)
SLOW_ASCENT = np.geomspace(0.08, 0.002, 420).reshape(7, -1)
"""The temperatures of a second ascent, which takes seven turns and reaches a higher bound."""
WORTH_ASCENDING = 0.003
"""The slow ascent is made only if the quick one has raised the bound by this share."""
WARMEST, COLDEST, COOLING = (0.5, 0.9, 0.5, 0.3, 2.5), 0.02, 0.95
"""Descents start at each of `WARMEST` in turn, since long trains want a warmer start than short ones."""

CEILING = 10
"""The greatest message in a descent, as a multiple of the gap."""
ARCS_PER_ITERATION, ARCS_PER_TRIP = 2000, 70
"""A pass there and back counts as a simplex iteration for so many arcs. A trip's depot events count as arcs too."""


class Propagation:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.loop, self.master, self.effort = bench, bench.loop, bench.master, bench.effort
        self._chance = random.Random(self.effort.options.seed)
        self._ascents, self._warmest = deque([QUICK_ASCENT]), itertools.cycle(WARMEST)
        self._ascent: _Ascent | None = None
        self._has_run = False

    def suits(self) -> bool:
        """It knows types but not units, so it stops suiting once the master prices the routes of limited units."""
        bench = self.bench
        if bench.phase is Phase.RESCUE or not bench.is_worth_improving or self.master.routes:
            return False
        if bench.phase is Phase.OPENING and (self.loop.limited or not (bench.is_far_off or self._beats_a_slow_lp)):
            return False
        with self.effort.stage("propagating"):
            return is_loaded_by("propagation", self.effort.deadline)

    @property
    def _beats_a_slow_lp(self) -> bool:
        """One turn is worth it even for a nearer plan. The Lagrangian's average flows split more than the LP's will."""
        is_off = self.loop.best_cost > (1 + PARAMETERS.far_off / 4) * self.master.bound
        return is_off and not self._has_run and self.bench.is_fractional(2 * PARAMETERS.fractional)

    def run(self, budget: int) -> None:
        """Two descents, or a descent and part of an ascent, whatever the budget.

        An ascent waits for the LP's prices, since it is slow from any others.
        """
        bench, prices = self.bench, self.master.root_prices or self.bench.lagrangian.prices
        with self.effort.stage("propagating"):
            if not self._ascent and self.master.root_prices:
                self._ascent = _Ascent(self._beliefs_from(prices), self.loop.best_cost)
            start = self._ascent.start if self._ascent else self._beliefs_from(prices)
            bound = self._begin_an_ascent(self._ascent) if self._ascent and self._ascents else None
            for descent in [self._begin_a_descent(start) for _ in range(1 if bound else 2)]:
                bench.over_limits = (
                    bench.constructor.adopt(self.effort.result_of(descent), prices.arcs) or bench.over_limits
                )
            if bound:
                self._take(self.effort.result_of(bound))
        self._has_run = True
        size = len(start.graph.arcs) + ARCS_PER_TRIP * len(bench.network.trips)
        self.master.other_work += len(QUICK_ASCENT) * size // ARCS_PER_ITERATION

    def _begin_an_ascent(self, ascent: "_Ascent") -> "Future[float]":
        temperatures = self._ascents.popleft()
        return self.effort.beside(lambda deadline: ascent.bound_after(temperatures, deadline))

    def _take(self, bound: float) -> None:
        if self._ascent and self._ascent.turns == 1 and bound > (1 + WORTH_ASCENDING) * self.master.bound:
            self._ascents.extend(SLOW_ASCENT)
        self.master.bound = max(self.master.bound, bound)

    def _begin_a_descent(self, start: "Beliefs") -> "Future[Ints]":
        warmest, seed = next(self._warmest), self._chance.getrandbits(32)
        temperatures = np.geomspace(warmest, COLDEST, round(math.log(COLDEST / warmest, COOLING)))
        ceiling = CEILING * (self.loop.best_cost - self.master.bound + self.master.reach)
        return self.effort.beside(lambda deadline: start.copy().descend(temperatures, ceiling, seed, deadline))

    def _beliefs_from(self, prices: DualPrices) -> "Beliefs":
        """Fresh beliefs, over only those arcs that a plan can use without being dearer than the best."""
        from rsrp.routing.heuristics.propagation.beliefs import Beliefs
        from rsrp.routing.heuristics.propagation.factor_graph import FactorGraph

        net, best = self.master.network, self.loop.best
        assert best
        is_open = Paths.under(net, prices.arcs).regrets() <= self.loop.best_cost - prices.bound + EPSILON
        is_open[best.circulation.arcs] = True
        return Beliefs(FactorGraph(net, prices, np.flatnonzero(is_open)))


class _Ascent:
    def __init__(self, beliefs: "Beliefs", cutoff: float) -> None:
        """The beliefs are about the plans that cost less than `cutoff`."""
        self._beliefs, self._cutoff, self.turns = beliefs, cutoff, 0
        self.start = beliefs.copy()
        """The beliefs from which descents start: those after the quick ascent."""

    def bound_after(self, temperatures: Floats, deadline: Deadline) -> float:
        self._beliefs.ascend(temperatures, deadline)
        self.turns += 1
        if self.turns == 1:
            self.start = self._beliefs.copy()
        return min(self._cutoff, self._beliefs.bound())
