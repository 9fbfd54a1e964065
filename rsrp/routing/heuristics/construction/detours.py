"""The ways in which one train can go on, given what the units aboard may still do."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.paths import best_steps, costs_to_go
from shared.lp import Floats, Ints
from shared.rules.trains import TOLERANCE
from shared.rules.unit_limits import UnitLimits


class Limited(NamedTuple):
    """A unit with limits of its own, its position in the train, and its km by the end of the trip."""

    position: int
    limits: UnitLimits
    km: float


Aboard = tuple[Limited, ...]


class Detours:
    def __init__(self, network: CompositionNetwork, costs: Floats) -> None:
        self.network, self.costs = network, costs
        self.onward = costs_to_go(network, costs)
        self._step = best_steps(network, costs, self.onward)

    def arcs_from(self, node: int) -> list[tuple[float, int]]:
        """The arcs out of a node, each with the cost of the best path that it begins if no unit had limits."""
        arcs = self.network.arcs_from(node)
        values = self.costs[arcs] + self.onward[self.network.head[arcs]]
        return [(value, arc) for value, arc in zip(values.tolist(), arcs.tolist(), strict=True) if value < math.inf]

    def cheapest(self, node: int, aboard: Aboard, below: float = math.inf) -> tuple[float, list[int]]:
        """The cheapest path from `node` that keeps the limits of the units `aboard`, by A*; its cost is inf if none."""
        net = self.network
        heap: list[tuple[float, int, int, Aboard, list[int]]] = [(float(self.onward[node]), 0, node, aboard, [])]
        seen: set[tuple[object, ...]] = set()
        pushed = 0
        while heap and _may_run(net, node, aboard):
            value, _, at, units, path = heapq.heappop(heap)
            if not units:
                return value, [*path, *self._best_path(at)]
            if (state := (at, *((each.position, each.limits.unit.id) for each in units))) in seen:
                continue
            seen.add(state)
            paid = value - self.onward[at]
            for rest, arc in self.arcs_from(at):
                if paid + rest < below and (still := _staying(net, arc, units)) is not None:
                    pushed -= 1  # Among equals the newest goes first, which reaches an end soonest.
                    heapq.heappush(heap, (paid + rest, pushed, int(net.head[arc]), still, [*path, arc]))
        return math.inf, []

    def _best_path(self, node: int) -> Iterator[int]:
        while (arc := int(self._step[node])) >= 0:
            yield arc
            node = self.network.head[arc]


def path_after(network: CompositionNetwork, arc: int, arcs: Ints) -> Iterator[int]:
    """The rest of a train's path after `arc`, where `arcs` has one arc for each connection."""
    while (connection := network.out_of.get(network.connections[network.connection[arc]].departing)) is not None:
        yield (arc := int(arcs[connection]))


def lasts(network: CompositionNetwork, node: int, aboard: Aboard, path: Iterator[int]) -> bool:
    """Whether the units `aboard` at `node` keep their limits for as long as the path keeps them in the train."""
    units = aboard if _may_run(network, node, aboard) else None
    while units:
        units = _staying(network, next(path), units)
    return units is not None


def _staying(network: CompositionNetwork, arc: int, aboard: Aboard) -> Aboard | None:
    """The limited units that stay in the train over `arc`, or None if the arc breaks one of their limits."""
    change, link = network.changes[network.change[arc]], network.connections[network.connection[arc]]
    kept, still = dict(change.kept), []
    for position, limits, km in aboard:
        if position in kept:
            still.append(Limited(kept[position], limits, km + network.trips[link.departing].km))
        elif position in change.parked:
            if km > limits.km_allowed(network.trips[link.arriving].destination) + TOLERANCE:
                return None
        elif link.divides and km + network.trips[link.side].km > limits.km_left + TOLERANCE:
            return None
    return tuple(still) if _may_run(network, int(network.head[arc]), tuple(still)) else None


def _may_run(network: CompositionNetwork, node: int, aboard: Aboard) -> bool:
    trip = network.trips[network.node_layer[node]].id if aboard else ""
    return all(km <= limits.km_left + TOLERANCE and trip not in limits.must_not_run for _, limits, km in aboard)
