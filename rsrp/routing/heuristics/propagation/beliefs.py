"""The two uses of message passing: an ascent raises the bound, and a descent settles on a circulation."""

from collections.abc import Iterable
from copy import deepcopy

import numpy as np

from rsrp.routing.heuristics.propagation.factor_graph import FactorGraph
from rsrp.routing.heuristics.propagation.passing import Messages, Rule, pass_through
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.lagrangian import DualPrices
from rsrp.routing.network.paths import best_arcs, costs_to_go
from shared.deadline import Deadline
from shared.lp import Floats, Ints

# Costs and temperatures, in multiples of the detour cost.
CEILING = 0.6
"""The greatest message in an ascent."""
NOISE = 0.02
REINFORCEMENT = 0.001
"""The bias that each pass adds towards the likeliest counts, by the end of a descent."""

SHARE = 0.75
"""The share of two beliefs' difference that an ascent passes across. More than half overshoots, and ascends faster."""


class Beliefs:
    """The messages on a factor graph. No other state is touched, so any thread can work on them."""

    def __init__(self, graph: FactorGraph, messages: Messages | None = None) -> None:
        self.graph, self._scale = graph, graph.network.detour_cost
        self._messages = deepcopy(messages) if messages else _silence(graph)

    def copy(self) -> "Beliefs":
        return Beliefs(self.graph, self._messages)

    def ascend(self, temperatures: Iterable[float], deadline: Deadline) -> None:
        """Block coordinate ascent on the dual. The soft minimum keeps it from sticking below the best bound."""
        self._pass_both_ways(
            (Rule(self._scale * each, self._scale * CEILING, SHARE) for each in temperatures), deadline
        )

    def bound(self) -> float:
        """A lower bound on the plans that use only the graph's arcs. It is true after ascents, but not descents."""
        graph, net = self.graph, self.graph.network
        self._pass(Rule(0.0, 0.0), forwards=False)
        depots = self._messages.stock_onward[graph.first_row, graph.start].sum()
        return float(costs_to_go(net, self.costs())[net.sources].sum() + depots + graph.prices.constant)

    def descend(self, temperatures: Floats, ceiling: float, seed: int, deadline: Deadline) -> Ints:
        """Settle on an arc for each connection. The depots usually have the units for them, but not always.

        The messages are passed while the temperature falls and the likeliest counts are reinforced.
        """
        net, bias = self.graph.network, self._messages.bias
        bias[:] = NOISE * self._scale * np.random.default_rng(seed).random(bias.shape)
        schedule = self._scale * np.column_stack((temperatures, np.linspace(0, REINFORCEMENT, len(temperatures))))
        self._pass_both_ways((Rule(heat, ceiling, 0.0, True, push) for heat, push in schedule.tolist()), deadline)
        self._pass(Rule(0.0, ceiling, 0.0, True, ceiling / 2), forwards=True)
        costs = self.costs()
        return best_arcs(net, costs, costs_to_go(net, costs))

    def costs(self) -> Floats:
        """The cost of each arc of the network, with its messages; infinite for arcs outside the graph."""
        trains, costs = self.graph.trains, np.full(len(self.graph.network.cost), np.inf)
        costs[self.graph.arcs] = trains.cost + self._messages.move_costs[trains.move]
        return costs

    def _pass_both_ways(self, rules: Iterable[Rule], deadline: Deadline) -> None:
        for step, rule in enumerate(rules):
            if deadline.passed:
                return
            if not step:
                self._pass(Rule(rule.temperature, 0.0), forwards=False)
            self._pass(rule, forwards=True)
            self._pass(rule, forwards=False)

    def _pass(self, rule: Rule, forwards: bool) -> None:
        pass_through(self.graph.trains, self.graph.depots, self.graph.visits, self._messages, rule, forwards)


def _silence(graph: FactorGraph) -> Messages:
    values, moves = graph.network.longest + 1, graph.trains.units.shape[1]
    to_trains, to_depots, bias = np.zeros((3, len(graph.depots.kind), values))
    so_far, onward = np.zeros((2, len(graph.network.node_layer)))
    move_costs, move_beliefs = np.zeros((2, moves))
    stock = graph.stock_costs()
    return Messages(to_trains, to_depots, bias, move_costs, so_far, onward, *stock, move_beliefs, np.zeros((3, values)))


def warm_up(network: CompositionNetwork) -> None:
    """Call every kernel once, so that Numba reads or compiles it."""
    prices = DualPrices(network.cost, np.zeros((len(network.periods), len(network.room.lengths))), 0.0, 0.0)
    Beliefs(FactorGraph(network, prices, np.arange(len(network.cost)))).bound()
