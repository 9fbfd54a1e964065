"""A path for every train, changed one train at a time until the depots' stock and the ties allow them all.

This is a breakout search (Morris 1993): a train takes another path when that saves more in penalties than it costs,
and the penalty for a breach grows until some train does.
"""

import math
from collections.abc import Sequence

import numpy as np

from rsrp.routing.heuristics.construction.penalties import StockPenalties, TiePenalties
from rsrp.routing.network.paths import best_arcs, costs_to_go
from rsrp.routing.network.ties import Ties
from shared.deadline import Deadline
from shared.lp import Floats, Ints, Mask

TIE_DISCOUNT = 1e-4
"""A discount on the arcs that a train has, so that it keeps its path where another costs the same."""


class Intentions:
    def __init__(self, ties: Ties, prices: Floats, arcs: Ints) -> None:
        """`prices` are the arcs' costs before any penalty, and `arcs` the paths to begin with, by connection."""
        net = self.network = ties.network
        self.ties, self.prices, self.arcs = ties, prices, arcs.copy()
        self.stock = StockPenalties(net, arcs)
        self._penalties = (self.stock, TiePenalties(ties, arcs))
        self._by_train = np.argsort(net.train[arcs], kind="stable")
        self.rounds = 0

    @property
    def first_breach(self) -> float:
        return min(each.first_breach for each in self._penalties)

    @property
    def cost(self) -> float:
        net = self.network
        return float(net.cost[self.arcs].sum() + net.scenario.costs.end_of_day * self.stock.short_at_night.sum())

    def costs(self) -> Floats:
        """The cost of each arc with its penalties, to a train that changes its path while the others keep theirs."""
        costs = self.prices + sum(each.by_arc(self.arcs) for each in self._penalties)
        costs[self.arcs] -= TIE_DISCOUNT
        return costs

    def adopt(self, arcs: Sequence[int] | Ints) -> None:
        """Take these arcs for their connections."""
        new = np.asarray(arcs, dtype=np.int64)
        connections = self.network.connection[new]
        old, self.arcs[connections] = self.arcs[connections], new
        for each in self._penalties:
            each.exchange(old[old != new].tolist(), new[old != new].tolist())

    def mend(self, most_rounds: int, patience: int, deadline: Deadline) -> None:
        """Search until no rule is broken, then until `patience` rounds bring nothing cheaper. Keep the best result."""
        best, best_cost, waited = None, math.inf, 0
        for _ in range(most_rounds):
            if (front := self.first_breach) == math.inf and self.cost < best_cost:
                best, best_cost, waited = self.arcs.copy(), self.cost, 0
            if best is not None and (waited >= patience or (front == math.inf and not self.stock.short_at_night.any())):
                break
            if deadline.passed:
                break
            waited += 1
            self.step()
        if best is not None:
            self.adopt(best)

    def look_from(self, now: int) -> None:
        """Ignore breaches before `now`, which the sweep has passed and can no longer mend."""
        for each in self._penalties:
            each.now = now

    def step(self, banned: Mask | None = None) -> None:
        """One round: all trains find their best paths at once, and each changed part is taken if it still pays."""
        net, front = self.network, self.first_breach
        for each in self._penalties:
            each.raise_weights(front)
        self.rounds += 1
        costs = self.costs()
        if banned is not None:
            costs[banned] = np.inf
        better = best_arcs(net, costs, costs_to_go(net, costs))
        differs = self._by_train[(better != self.arcs)[self._by_train]]
        new, old = better[differs], self.arcs[differs]
        if not len(new):
            return
        leaves_its_path = net.tail[new] == net.tail[old]
        starts = np.flatnonzero(leaves_its_path | (np.diff(net.train[new], prepend=-1) != 0))
        ends = np.append(starts[1:], len(new))
        for at in np.argsort(np.add.reduceat(costs[new] - costs[old], starts), kind="stable"):
            if self._pays(old[starts[at] : ends[at]], new[starts[at] : ends[at]]):
                self.adopt(new[starts[at] : ends[at]])

    def _pays(self, old: Ints, new: Ints) -> bool:
        penalties = sum(each.rise(old.tolist(), new.tolist()) for each in self._penalties)
        return bool(self.prices[new].sum() - self.prices[old].sum() + penalties < 0)
