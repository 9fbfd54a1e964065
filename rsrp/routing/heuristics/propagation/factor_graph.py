"""The factor graph as arrays: a chain for each train, a chain for each depot and type, and the counts that join them.

A move is an event with the composition that enters or leaves at it. A count is how many units of one type do.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsrp.routing.network.graph import NO_EVENT, CompositionNetwork
from rsrp.routing.network.lagrangian import DualPrices
from shared.lp import Floats, Ints, Mask
from shared.rules.trains import TOLERANCE, Way

Indices = NDArray[np.uint32]
"""Unsigned, which spares the compiled loops a test at each use."""

NEVER = 1e12
"""The cost of something impossible. It is finite, since beliefs are subtracted from each other."""


class TrainTables(NamedTuple):
    first_arc: Indices  # By connection, with one more for the end.
    arriving: Indices
    departing: Indices
    """By connection, the range of nodes in its departing layer; `arriving` has that of its arriving layer."""
    tail: Indices
    head: Indices
    cost: Floats
    move: Indices  # By arc. Arcs that move nothing share a last move, which belongs to no event.
    first_move: Indices  # By event, with one more for the end. An event's first move is that of no unit.
    units: Indices  # By type and move.


class DepotTables(NamedTuple):
    first_count: Indices  # By event, with one more for the end. The other arrays are by count.
    kind: Indices
    most: Indices
    sign: Ints  # 1 if the units enter, and -1 if they leave.
    price: Floats  # What the depot pays for each unit.
    levels: Indices  # How many values the depot's stock of the type can take.
    row: Indices  # The row of the stock before the count. The next row is the stock after it.


class Visits(NamedTuple):
    """The steps of a pass, in the order of time. A connection has one for each of its events, and at least one."""

    connection: Indices
    event: Ints
    is_first: Mask
    is_last: Mask  # Whether it is the last visit of its connection.


class FactorGraph:
    def __init__(self, network: CompositionNetwork, prices: DualPrices, arcs: Ints) -> None:
        """`arcs` are those that a plan may use, in ascending order."""
        self.network, self.prices, self.arcs = network, prices, arcs
        self.trains, most = self._train_tables()
        self._event, self._kind = np.nonzero(most)
        self._depot = network.periods.depot[network.periods.of_event][self._event]
        self._chain = self._depot * most.shape[1] + self._kind
        self._levels = _most_in_stock(network).ravel() + 1
        sizes = np.bincount(self._chain, minlength=len(self._levels)) + 1
        self.last_row: Ints = np.cumsum(sizes) - 1
        self.first_row: Ints = self.last_row - sizes + 1
        """By depot and type, the first row of its chain of stocks; `last_row` has the last."""
        self.start = network.room.start.astype(np.int64).ravel()
        self.depots, self.visits = self._depot_tables(most), self._visits()

    def stock_costs(self) -> tuple[Floats, Floats]:
        """By row and stock, the costs up to a row and from it on, with only the morning's and the night's filled in."""
        net, levels = self.network, np.arange(self._levels.max(initial=1))
        so_far, onward = np.full((2, self.last_row.max(initial=-1) + 1, len(levels)), NEVER)
        so_far[self.first_row, self.start] = 0
        onward[self.last_row] = net.scenario.costs.end_of_day * np.maximum(net.room.wanted.reshape(-1, 1) - levels, 0)
        return so_far, onward

    def _train_tables(self) -> tuple[TrainTables, Ints]:
        """The trains' tables; and by event and type, the most units that can move."""
        net, arcs, width = self.network, self.arcs, len(self.network.compositions) + 1
        events = np.arange(len(net.events) + 1)
        keys = np.where(net.event[arcs] == NO_EVENT, events[-1] * width, net.event[arcs] * width + net.moved[arcs] + 1)
        moves = np.union1d(keys, events * width)
        units = np.pad(net.type_counts, ((1, 0), (0, 0))).astype(np.int64)[moves % width]
        first_move = np.searchsorted(moves, events * width)
        layers = (
            np.array([(link.arriving, link.departing) for link in net.connections], dtype=np.int64).reshape(-1, 2).T
        )
        arriving, departing = net.first_node[layers[:, :, None] + np.arange(2)]
        tables = TrainTables(
            first_arc=_indices(np.searchsorted(arcs, net.first_arc)),
            arriving=_indices(arriving),
            departing=_indices(departing),
            tail=_indices(net.tail[arcs]),
            head=_indices(net.head[arcs]),
            cost=self.prices.arcs[arcs],
            move=_indices(np.searchsorted(moves, keys)),
            first_move=_indices(first_move),
            units=_indices(units.T),
        )
        return tables, np.maximum.reduceat(units, first_move)[:-1]

    def _depot_tables(self, most: Ints) -> DepotTables:
        net, event, kind = self.network, self._event, self._kind
        sign = np.where(net.way[event] == Way.IN, 1, -1)
        place = np.argsort(np.argsort(self._chain, kind="stable"))
        return DepotTables(
            first_count=_indices(np.searchsorted(event, np.arange(len(net.events) + 1))),
            kind=_indices(kind),
            most=_indices(most[event, kind]),
            sign=sign,
            price=sign * self.prices.units[net.periods.of_event[event], kind],
            levels=_indices(self._levels[self._chain]),
            row=_indices(place + self._chain),
        )

    def _visits(self) -> Visits:
        net = self.network
        owners = [(net.out_of if event.way == Way.IN else net.into)[event.trip] for event in net.events]
        others = np.setdiff1d(np.arange(len(net.connections)), owners)
        connection = np.array([*owners, *others], dtype=np.int64)
        order = np.argsort([*(event.time for event in net.events), *(net.times[at] for at in others)], kind="stable")
        places, connection = np.arange(len(order)), connection[order]
        first, last = np.zeros((2, len(net.connections)), dtype=np.int64)
        first[connection[::-1]], last[connection] = places[::-1], places
        event = np.where(order < len(owners), order, NO_EVENT)
        return Visits(_indices(connection), event, first[connection] == places, last[connection] == places)


def _most_in_stock(network: CompositionNetwork) -> Ints:
    """By depot and type, the most units that can stand there."""
    room = network.room
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = np.where(room.measures > 0, room.capacity[:, :, None] / room.measures, np.inf).min(axis=1)
    most: Ints = np.maximum(np.minimum(fit + TOLERANCE, network.menus.fleet), room.start).astype(np.int64)
    return most


def _indices(values: Ints) -> Indices:
    return np.ascontiguousarray(values, dtype=np.uint32)
