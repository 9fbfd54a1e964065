"""The trains' shortest paths through the composition network, under any prices."""

from dataclasses import dataclass

import numpy as np

from rsrp.routing.network.graph import CompositionNetwork
from shared.lp import Floats, Ints, Mask


def costs_to_go(network: CompositionNetwork, costs: Floats) -> Floats:
    """For each node, the least cost of a path from it to its train's sink."""
    onward = np.full(len(network.node_layer), np.inf)
    onward[network.sinks] = 0
    for arcs in reversed(network.depths):
        np.minimum.at(onward, network.tail[arcs], onward[network.head[arcs]] + costs[arcs])
    return onward


def best_steps(network: CompositionNetwork, costs: Floats, onward: Floats) -> Ints:
    """For each node, the first arc of its cheapest path; -1 at a sink."""
    tight = np.flatnonzero(costs + onward[network.head] <= onward[network.tail])[::-1]
    step = np.full(len(onward), -1)
    step[network.tail[tight]] = tight
    return step


def best_arcs(network: CompositionNetwork, costs: Floats, onward: Floats) -> Ints:
    """One arc for each connection, in order: each train's cheapest path. Every train must have one."""
    step = best_steps(network, costs, onward)
    nodes, taken = network.sources, [np.zeros(0, dtype=np.int64)]
    while len(nodes):
        arcs = step[nodes]
        taken.append(arcs[arcs >= 0])
        nodes = network.head[taken[-1]]
    return np.concatenate(taken)


@dataclass(frozen=True)
class Paths:
    """The trains' shortest paths under some prices."""

    network: CompositionNetwork
    costs: Floats
    to: Floats
    """For each node, the least cost of a path to it from its train's source."""
    onward: Floats
    """For each node, the least cost of a path from it to its train's sink."""

    @classmethod
    def under(cls, network: CompositionNetwork, costs: Floats) -> "Paths":
        to = np.full(len(network.node_layer), np.inf)
        to[network.sources] = 0
        for arcs in network.depths:
            np.minimum.at(to, network.head[arcs], to[network.tail[arcs]] + costs[arcs])
        return cls(network, costs, to, costs_to_go(network, costs))

    @property
    def best(self) -> Floats:
        return self.onward[self.network.sources]

    def regrets(self) -> Floats:
        """For each arc, how much dearer the best path through it is than its train's best."""
        net = self.network
        return self.to[net.tail] + self.costs + self.onward[net.head] - self.best[net.train]

    def slacks(self) -> Floats:
        """Each arc's part of a path's regret: half where the path leaves the best, and half where it returns."""
        net = self.network
        with np.errstate(invalid="ignore"):
            level = (self.to - self.onward) / 2
            return np.nan_to_num(
                self.costs + level[net.tail] - level[net.head], nan=np.inf, posinf=np.inf, neginf=np.inf
            )

    def through(self, arcs: Ints) -> Mask:
        """The arcs of the best paths through `arcs`."""
        net = self.network
        chosen = np.zeros(len(self.costs), dtype=bool)
        chosen[arcs] = True
        for near, far, distance in ((net.head, net.tail, self.to), (net.tail, net.head, self.onward)):
            tight = np.flatnonzero((distance[far] + self.costs <= distance[near]) & np.isfinite(distance[near]))
            step = np.full(len(distance), -1)
            step[near[tight]] = tight
            frontier = arcs
            while len(frontier := step[far[frontier]]):
                frontier = np.unique(frontier[frontier >= 0])
                chosen[frontier] = True
        return chosen
