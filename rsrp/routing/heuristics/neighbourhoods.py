"""Which part of the best plan to solve again: the trips of a few hours, of a few lines, or of a few types."""

import random
from enum import Enum

import numpy as np

from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.paths import Paths
from shared.lp import Floats, Ints, Mask

HOUR = 3600
TOGETHER = 2
"""A trip counts as up to this many hours nearer its train's middle, so that a short train is opened whole."""
FAR = 1e6
USED = 0.01
"""An arc with this much flow in the relaxations is always open."""
NOISE = 0.1
"""The noise on the arcs' costs, in detour costs, so that a different choice of near-equal arcs is opened each time."""
ARCS_PER_TRIP = 12
"""The most arcs opened for each trip of the neighbourhood, on average. The cheapest are taken."""


class Neighbourhood(Enum):
    HOURS = "hours"
    DISAGREEMENT = "disagreement"
    """Only trains that differ from the relaxation, as in RINS (Danna, Rothberg and Le Pape 2005)."""
    LINES = "lines"
    TYPES = "types"
    """Two or three types or families may take each other's places, all day."""


class NeighbourhoodPicker:
    def __init__(self, network: CompositionNetwork, chance: random.Random) -> None:
        self.network, self.chance = network, chance
        self._train = np.array(network.train_of_trip)
        hours = np.array([trip.departure for trip in network.trips]) / HOUR
        middle = (np.bincount(self._train, hours) / np.bincount(self._train))[self._train]
        self._hours = hours + np.clip(middle - hours, -TOGETHER, TOGETHER)
        self._into = np.array([network.into[trip] for trip in range(len(network.trips))])
        self._calls = np.zeros((network.train_count, len(network.region.depots)), dtype=bool)
        for event in network.events:
            self._calls[self._train[event.trip], event.depot] = True
        self._types = np.flatnonzero(network.menus.fleet).tolist()
        self.kinds = [kind for kind in Neighbourhood if kind is not Neighbourhood.TYPES or len(self._types) > 2]

    def around(
        self, plan: Ints, kind: Neighbourhood, trips: int, costs: Floats, flows: Floats, fixed: Mask, breadth: float
    ) -> Mask:
        """The arcs that are open: the plan's, and the most promising under the relaxation's `costs` and `flows`.

        The connections that are `fixed` keep their arcs. `breadth` multiplies the number of the others.
        """
        net = self.network
        usable = np.ones(len(net.compositions), dtype=bool)
        centre = self._centre(plan, costs)
        hours = np.abs(self._hours - self._hours[centre])
        if kind is Neighbourhood.HOURS:
            distance = hours
        elif kind is Neighbourhood.DISAGREEMENT:
            distance = hours + FAR * self._agrees(plan, flows)
        elif kind is Neighbourhood.LINES:
            distance = hours * self.chance.choice((0.01, 0.05, 0.2)) + self._apart(centre)
        else:
            running = net.node_composition[net.head[plan[self._into]]]
            types = self._types_with(self.chance.choice(net.compositions[running[centre]] or self._types))
            usable = np.delete(net.type_counts, types, axis=1).sum(axis=1) == 0
            distance = hours + FAR * ~usable[running]
        is_open = np.zeros(len(net.first_node), dtype=bool)
        is_open[np.argsort(distance, kind="stable")[:trips]] = True
        nodes = is_open[net.node_layer] & usable[net.node_composition]
        nodes[net.head[plan]] = True
        allowed = nodes[net.head] & ~fixed[net.connection]
        allowed[plan] = True
        return self._most_promising(
            plan, np.where(allowed, costs, np.inf), flows, round(ARCS_PER_TRIP * trips * breadth)
        )

    def _types_with(self, own: int) -> list[int]:
        """The type `own` and one or two more, mostly numerous ones. With many families, whole families are drawn."""
        family = [kind.family for kind in self.network.scenario.unit_types]
        by_family = len({family[kind] for kind in self._types}) > 2
        of_type = {kind: family[kind] if by_family else kind for kind in self._types}
        chosen, wanted = {of_type[own]}, self.chance.choice((2, 3))
        while len(chosen) < wanted:
            chosen.add(of_type[self.chance.choices(range(len(family)), self.network.menus.fleet)[0]])
        return [kind for kind in self._types if of_type[kind] in chosen]

    def _most_promising(self, plan: Ints, costs: Floats, flows: Floats, most: int) -> Mask:
        """The plan's arcs and the `most` cheapest others, with a discount on those of the plan and the relaxation."""
        net = self.network
        costs = costs - 0.3 * net.detour_cost * flows
        costs[plan] -= 0.3 * net.detour_cost
        noise = np.random.default_rng(self.chance.getrandbits(32)).random(len(net.node_layer))[net.head]
        regrets = Paths.under(net, costs + NOISE * net.detour_cost * noise).regrets()
        regrets[plan] = np.inf
        most = min(most, int(np.isfinite(regrets).sum()))
        chosen = regrets <= (np.partition(regrets, most - 1)[most - 1] + 1e-6 if most else -1)
        chosen[plan] = True
        chosen |= (flows > USED) & np.isfinite(costs)
        return chosen

    def _centre(self, plan: Ints, costs: Floats) -> int:
        """Draw the trip at the neighbourhood's centre, mostly one where the plan is far off its train's best path."""
        slacks = np.maximum(Paths.under(self.network, costs).slacks()[plan[self._into]], 0)
        return self.chance.choices(range(len(slacks)), weights=np.sqrt(slacks + 0.2 * slacks.mean() + 1e-6).tolist())[0]

    def _agrees(self, plan: Ints, flows: Floats) -> Mask:
        differences = np.bincount(self.network.train[plan], 1 - flows[plan])
        agrees: Mask = differences[self._train] < 0.05
        return agrees

    def _apart(self, centre: int) -> Floats:
        """For each trip, a noisy distance from the centre: the fewer depots their trains share, the greater."""
        own = self._calls[self._train[centre]]
        shared = (self._calls & own).sum(axis=1) / np.maximum((self._calls | own).sum(axis=1), 1)
        apart = 1 - shared + 0.3 * np.array([self.chance.random() for _ in shared])
        apart[self._train[centre]] = 0
        by_trip: Floats = apart[self._train]
        return by_trip
