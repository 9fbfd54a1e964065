"""The turns of belief propagation, on both cores: ascents for a bound, and descents for plans."""

import itertools
import math
import random
from collections import deque
from concurrent.futures import Future
from typing import TYPE_CHECKING

import numpy as np

from rsrp.routing.compiled.loading import is_loaded_by
from rsrp.routing.heuristics.construction.construct import Constructor
from rsrp.routing.heuristics.streak import Streak
from rsrp.routing.master.restricted_lp import EPSILON
from rsrp.routing.network.paths import Paths
from rsrp.routing.network.prices import DualPrices
from rsrp.routing.parking.depot_loop import DepotLoop
from rsrp.routing.parking.depot_problem import Solution
from shared.deadline import Deadline
from shared.lp import Floats, Ints

if TYPE_CHECKING:
    from rsrp.routing.heuristics.propagation.beliefs import Beliefs

# Temperatures, in multiples of the cost of straying. There is one for each pass there and back.
QUICK_ASCENT = np.geomspace(0.08, 0.002, 60)
SLOW_ASCENT = np.geomspace(0.08, 0.002, 420).reshape(7, -1)
"""By turn. It rises higher, and follows if the quick one has raised the bound by the share `WORTH_ASCENDING`."""
WARMEST, COLDEST, COOLING = (0.5, 0.9, 0.5, 0.3, 2.5), 0.02, 0.95
"""Of the descents, in turn. Long trains want a warmer start than short ones."""

WORTH_ASCENDING = 0.003
CEILING = 10
"""On a descent's messages, as a multiple of the most that a better plan can cost above the bound."""
PATIENCE = 2
ITERATIONS_FOR_A_TURN = 2000


class Propagation:
    def __init__(self, loop: DepotLoop) -> None:
        self.loop, self.master, self.effort = loop, loop.master, loop.effort
        self._streak, self._chance = Streak(loop, PATIENCE), random.Random(loop.effort.options.seed)
        self._ascents, self._warmest = deque([QUICK_ASCENT]), itertools.cycle(WARMEST)
        self._ascent: _Ascent | None = None

    @property
    def is_promising(self) -> bool:
        return bool(self._ascents) or self._streak.goes_on

    def is_available(self) -> bool:
        if not self.loop.best or self.effort.deadline.passed:
            return False
        with self.effort.stage("propagating"):
            return is_loaded_by("propagation", self.effort.deadline)

    def turn(self, prices: DualPrices, constructor: Constructor) -> Solution | None:
        """The constructor is given the descents. Returns the cheapest of them that breaks only limits of units.

        An ascent needs the LP's prices, since it is slow from any others.
        """
        with self.effort.stage("propagating"), self._streak.turn():
            if not self._ascent and prices is self.master.root_prices:
                self._ascent = _Ascent(self._beliefs_from(prices), self.loop.best_cost)
            start = self._ascent.start if self._ascent else self._beliefs_from(prices)
            bound = self._begin_an_ascent(self._ascent) if self._ascent and self._ascents else None
            descents = [self._begin_a_descent(start) for _ in range(1 if bound else 2)]
            flawed = [constructor.adopt(self.effort.result_of(each), prices.arcs) for each in descents]
            if bound:
                self._take(self.effort.result_of(bound))
        self.master.other_work += ITERATIONS_FOR_A_TURN
        return min(filter(None, flawed), key=lambda each: each.cost, default=None)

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
        """Over every arc that a plan can have if it is no dearer than the best."""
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
        """For the descents."""

    def bound_after(self, temperatures: Floats, deadline: Deadline) -> float:
        self._beliefs.ascend(temperatures, deadline)
        self.turns += 1
        if self.turns == 1:
            self.start = self._beliefs.copy()
        return min(self._cutoff, self._beliefs.bound())
