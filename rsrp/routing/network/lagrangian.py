"""The Lagrangian relaxation of the depots' stock and the trains' ties, which needs no LP.

Trains meet only there. Once a unit in a depot has a price, each train is a shortest path of its own, and the paths'
costs add up to a true bound. Projected subgradient steps with momentum raise it. On the way the trains try out the
changes that a good plan is made of, which is the LP's best start.
"""

from typing import NamedTuple

import numpy as np

from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.paths import best_arcs, costs_to_go
from rsrp.routing.network.ties import Ties
from shared.deadline import Deadline
from shared.lp import Floats, Ints, Mask

MOMENTUM = 0.8
FIRST_STEP = 0.2
"""The first rise in price for each unit that a depot lacks, as a share of what a unit costs to run for the day."""
LAST_STEP = 0.004
FORGOTTEN = 0.003
"""An arc whose average flow has sunk below this is no longer counted as tried."""


class DualPrices(NamedTuple):
    """The dual prices of a relaxation. A depot pays for each unit that enters it, and is paid for each that leaves.

    No plan costs less than its priced arcs, its depots' payments, its shortages at night and `constant` together.
    """

    arcs: Floats
    units: Floats  # By period and type.
    constant: float
    bound: float  # The least that this sum can be.


class Lagrangian:
    def __init__(self, network: CompositionNetwork, ties: Ties) -> None:
        self.network, self.ties = network, ties
        periods = network.periods
        self.unit_prices: Floats = np.zeros((len(periods), len(network.room.lengths)))
        """By period and type: what a unit in the depot is worth. It never rises as the day goes on."""
        self.tie_prices: Floats = np.zeros(len(ties.limits))
        self.bound = -np.inf
        self.costs: Floats = network.cost
        """The arcs' costs under the prices that gave `bound`."""
        self.flows: Floats = np.zeros(len(network.cost))
        """By arc, a running average of how often the trains' best paths have used it."""
        events = np.bincount(periods.of_event, minlength=len(periods)) + 1
        self._weights = events / max(events.mean(), 1) if len(events) else events

    @property
    def tried(self) -> Mask:
        return self.flows > FORGOTTEN

    @property
    def prices(self) -> DualPrices:
        return DualPrices(self.costs, self.unit_prices, -float(self.tie_prices @ self.ties.limits), self.bound)

    def priced(self, unit_prices: Floats, tie_prices: Floats) -> Floats:
        """The arcs' costs when trains buy the units that they fetch and sell those that they park."""
        net, ties = self.network, self.ties
        paid = unit_prices[net.periods.of_event] * (2 * net.way - 1)[:, None]
        costs = net.cost + net.by_move(paid @ net.type_counts.T)
        if len(tie_prices):
            costs += np.bincount(ties.arcs, tie_prices[ties.rows] * ties.values, len(costs))
        return costs

    def ascend(self, steps: int, deadline: Deadline) -> None:
        """Take subgradient steps to raise `bound`, which becomes infinite if a train has no path at all."""
        units, ties = self.unit_prices, self.tie_prices
        unit_pace, tie_pace, scale = np.zeros_like(units), np.zeros_like(ties), 0.0
        for step in range(steps):
            if (arcs := self._evaluate(units, ties)) is None:
                return
            share = max(1 / (step + 1), min(1, 5 / steps))
            self.flows *= 1 - share
            self.flows[arcs] += share
            if deadline.passed:
                return
            scale = scale or self._cost_of_a_unit(arcs)
            length = scale * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** (step / steps)
            shortages = self._shortages(arcs, units) / self._weights[:, None]
            new_units = self._never_rising(units + MOMENTUM * unit_pace + length * shortages)
            excess = self.ties.excess_of(arcs) if len(ties) else ties
            new_ties = np.maximum(0, ties + MOMENTUM * tie_pace + length / 4 * excess)
            unit_pace, tie_pace, units, ties = new_units - units, new_ties - ties, new_units, new_ties
            if not (unit_pace.any() or tie_pace.any()):
                return

    def _evaluate(self, units: Floats, ties: Floats) -> Ints | None:
        """The trains' best paths under these prices, which are kept if their bound is the best so far."""
        net = self.network
        costs = self.priced(units, ties)
        onward = costs_to_go(net, costs)
        at_night = np.minimum(units[net.periods.last], net.scenario.costs.end_of_day) * net.room.wanted
        constant = at_night.sum() - (units[net.periods.first] * net.room.start).sum() - ties @ self.ties.limits
        if (bound := float(onward[net.sources].sum() + constant)) > self.bound:
            self.bound, self.costs, self.unit_prices, self.tie_prices = bound, costs, units, ties
        return best_arcs(net, costs, onward) if bound < np.inf else None

    def _shortages(self, arcs: Ints, units: Floats) -> Floats:
        """The subgradient: by period and type, the units taken from a depot less those given to it."""
        net = self.network
        moving = arcs[net.event[arcs] >= 0]
        events, taken = net.event[moving], np.zeros_like(units)
        np.add.at(
            taken, net.periods.of_event[events], net.type_counts[net.moved[moving]] * (2 * net.way[events] - 1)[:, None]
        )
        taken[net.periods.first] -= net.room.start
        taken[net.periods.last] += net.room.wanted * (units[net.periods.last] < net.scenario.costs.end_of_day)
        return taken

    def _never_rising(self, prices: Floats) -> Floats:
        """The nearest prices that neither rise within a depot's day nor fall below 0, by pooling adjacent violators."""
        if not prices.size:
            return prices
        kinds = prices.shape[1]
        begins = np.tile(np.diff(self.network.periods.depot, prepend=-1) != 0, kinds)
        weights = np.tile(self._weights, kinds)
        sums, sizes = prices.T.ravel() * weights, np.ones(len(weights), dtype=np.int64)
        while True:
            means = sums / weights
            apart = begins.copy()
            apart[1:] |= means[1:] < means[:-1]
            if apart.all():
                return np.maximum(0, np.repeat(means, sizes)).reshape(kinds, -1).T
            pools = np.flatnonzero(apart)
            sums, weights, sizes = (np.add.reduceat(each, pools) for each in (sums, weights, sizes))
            begins = begins[pools]

    def _cost_of_a_unit(self, arcs: Ints) -> float:
        net = self.network
        running = arcs[net.sizes[net.node_composition[net.head[arcs]]] > 0]
        return max(float(net.cost[running].sum()) / max(1, len(net.region.units)), net.scenario.costs.shunt, 1e-3)
