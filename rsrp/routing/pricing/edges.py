"""The network of unit routes: its places are positions in compositions and the periods of depots.

An edge is one unit's part in a change of composition, or its wait from one period to the next. Position matters:
without it a route could uncouple the wrong one of two units of a type.
"""

from enum import IntEnum

import numpy as np

from rsrp.routing.network.changes import UNCOUPLED, Change
from rsrp.routing.network.graph import CompositionNetwork, copies
from shared.lp import Floats, Ints
from shared.rules.trains import Way


class EdgeKind(IntEnum):
    RIDE = 0
    PARK = 1
    FETCH = 2
    BOARD = 3
    """The start of a unit that is already aboard."""
    WAIT = 4


class Edges:
    """The edges of some unit types. Waits come first, by type and period; places are numbered in the order of time."""

    def __init__(self, network: CompositionNetwork, types: list[int]) -> None:
        self.network, self.periods, self.types = network, network.periods, types
        waits, moves = self._waits(), self._moves()
        self.wait_count = waits.shape[1]
        columns = np.concatenate((waits, moves), axis=1)
        self.kind, self.type, self.arc, self.turn, tail, head, self.leaves, self.enters = columns
        """`leaves` and `enters` are the (trip, position) slots at an edge's two ends, or -1; see `slot`."""
        self.event = np.where(
            np.isin(self.kind, (EdgeKind.PARK, EdgeKind.FETCH)), np.append(network.event, -1)[self.arc], -1
        )
        km = np.array([trip.km for trip in network.trips] + [0.0])
        self.km: Floats = km[np.where(self.enters >= 0, self.enters // network.longest, -1)]
        self._number_places(tail, head)
        self.of_type = {kind: self._sorted(kind) for kind in types}
        """For each type, its edges sorted by their tails."""

    def __len__(self) -> int:
        return len(self.kind)

    def slot(self, trip: int, position: int) -> int:
        return trip * self.network.longest + position

    def waits(self, kind: int, depot: int) -> Ints:
        """The waits through a depot's day; the i-th is bounded by the stock of its i-th period."""
        offset = self.types.index(kind) * len(self.periods)
        return np.arange(self.periods.first[depot], self.periods.last[depot] + 1) + offset

    def onto(self, trips: list[int]) -> Ints:
        """The edges by which a unit comes to run one of these trips."""
        return np.flatnonzero(np.isin(self.enters // self.network.longest, trips))

    def avoiding(self, trip: int, position: int | None) -> Ints:
        """The edges that no route has if it runs `trip`, in this position if one is given."""
        places = np.flatnonzero(self._trip_of_place == trip)
        if not len(places):
            return np.arange(len(self))
        elsewhere = (self.enters // self.network.longest == trip) & (self.enters % self.network.longest != position)
        passing = (self.tail < places[0]) & (self.head > places[-1])
        return np.flatnonzero(passing if position is None else passing | elsewhere)

    def _waits(self) -> Ints:
        periods = np.arange(len(self.periods))
        following = np.where(np.isin(periods, self.periods.last), self._dusk, periods + 1)
        none = np.full(len(periods), -1)
        rows = [
            [none + 1 + EdgeKind.WAIT, none + 1 + kind, none, none, periods, following, none, none]
            for kind in self.types
        ]
        return np.concatenate(rows, axis=1)

    def _moves(self) -> Ints:
        net = self.network
        parts = [_parts(change) for change in net.changes]
        table = np.array([part for each in parts for part in each], dtype=np.int64).reshape(-1, 5)
        _, arc, entry = copies([len(each) for each in parts], net.change)
        kind, old, new, turn, portion = table[entry].T
        tail, head = self._nodes_at_the_ends(arc, portion)
        types = np.array([(*entry, *[-1] * (net.longest - len(entry))) for entry in net.compositions])
        unit_type = np.where(old >= 0, types[net.node_composition[tail], old], types[net.node_composition[head], new])
        period = np.where(kind == EdgeKind.BOARD, self._dawn, np.append(self.periods.of_event, -1)[net.event[arc]])
        ends = (tail, old), (head, new)
        places = [np.where(at >= 0, self._dusk + 1 + node * net.longest + at, period) for node, at in ends]
        slots = [np.where(at >= 0, net.node_layer[node] * net.longest + at, -1) for node, at in ends]
        return np.array([kind, unit_type, arc, turn, *places, *slots])[:, np.isin(unit_type, self.types)]

    def _nodes_at_the_ends(self, arc: Ints, portion: Ints) -> tuple[Ints, Ints]:
        """The arc's two nodes, except that a unit of a side portion goes to that portion's node or comes from it."""
        net = self.network
        sides = np.array([(link.side, link.divides) for link in net.connections], dtype=np.int64).reshape(-1, 2)
        side, divides = sides[net.connection[arc]].T
        node, handed = net.first_node[side] + portion, portion != UNCOUPLED
        tail = np.where(handed & (divides == 0), node, net.tail[arc])
        return tail, np.where(handed & (divides == 1), node, net.head[arc])

    @property
    def _dawn(self) -> int:
        return len(self.periods)

    @property
    def _dusk(self) -> int:
        return len(self.periods) + 1

    def _number_places(self, tail: Ints, head: Ints) -> None:
        net = self.network
        places, ends = np.unique(np.concatenate((tail, head)), return_inverse=True)
        riding = places > self._dusk
        trip = np.full(len(places), -1)
        trip[riding] = net.node_layer[(places[riding] - self._dusk - 1) // net.longest]
        # A period takes place at its first departure, or at its last arrival if it has none.
        moments = np.full(self._dusk + 1, -np.inf)
        moments[self._dusk] = np.inf
        for way, direction in ((Way.IN, 1), (Way.OUT, -1)):
            for index in np.flatnonzero(net.way == way)[::direction].tolist():
                moments[self.periods.of_event[index]] = net.events[index].time
        departures = np.array([each.departure for each in net.trips] + [0])
        time = np.where(riding, departures[trip], moments[np.minimum(places, self._dusk)])
        order = np.lexsort((places, time))
        number = np.argsort(order)
        self.tail, self.head = np.split(number[ends], 2)
        self._trip_of_place = trip[order]

    def _sorted(self, kind: int) -> Ints:
        edges = np.flatnonzero(self.type == kind)
        return edges[np.argsort(self.tail[edges], kind="stable")]


def _parts(change: Change) -> list[tuple[int, int, int, int, int]]:
    """A change's edges: kind, the unit's position before and after, its turn among those shunted, and its portion."""
    return [
        *((EdgeKind.RIDE, old, new, -1, UNCOUPLED) for old, new in change.kept),
        *((EdgeKind.RIDE, old, new, -1, change.portion) for old, new in change.handed),
        *((EdgeKind.PARK, old, -1, turn, UNCOUPLED) for turn, old in enumerate(change.parked, 1)),
        *((EdgeKind.FETCH, -1, new, turn, UNCOUPLED) for turn, new in enumerate(change.fetched, 1)),
        *((EdgeKind.BOARD, -1, new, -1, UNCOUPLED) for new in change.boarded),
    ]
