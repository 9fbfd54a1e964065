"""The trains' side of the master: changes of composition, priced in by shortest paths."""

from copy import copy

import numpy as np

from rsrp.routing.master.expressions import RowBlock, Triples, together
from rsrp.routing.master.restricted_lp import EPSILON, RestrictedLp
from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.paths import Paths
from rsrp.routing.network.ties import Ties
from shared.lp import Entries, Floats, Ints, Mask

MOST_NEW_ARCS_PER_CONNECTION = 12


class Trains:
    def __init__(self, lp: RestrictedLp, network: CompositionNetwork) -> None:
        self.lp, self.network = lp, network
        self.column = np.full(len(network.cost), -1)
        self.row = np.full(len(network.node_layer), -1)
        self.banned: Mask = np.zeros(len(network.cost), dtype=bool)
        self.row[network.sources] = self._each_train_takes_one_path()
        self.prices = network.cost
        """The arcs' costs under the latest duals."""

    def copy(self, lp: RestrictedLp) -> "Trains":
        """A copy of these trains that belongs to `lp`, a copy of their LP."""
        other = copy(self)
        other.lp, other.column, other.row = lp, self.column.copy(), self.row.copy()
        return other

    def seed(self, prices: Floats, reach: float, tried: Mask | bool = False) -> None:
        """Start from the paths through the `tried` arcs, and every path within `reach` of its train's best."""
        paths = Paths.under(self.network, prices)
        if np.isfinite(paths.best).all():
            self.prices = prices
            self.add(tried | self._nearest(paths.regrets(), reach))

    def ban(self, banned: Mask) -> bool:
        """Allow all arcs but these; False if that leaves a train with no path."""
        changed = np.flatnonzero((banned != self.banned) & (self.column >= 0))
        self.lp.program.set_bounds(self.column[changed], 0, np.where(banned[changed], 0, np.inf))
        self.banned = banned
        known = Paths.under(self.network, np.where(banned | (self.column < 0), np.inf, 0.0))
        if (stranded := np.isinf(known.best)).any():
            paths = Paths.under(self.network, np.where(banned, np.inf, self.prices))
            if np.isinf(paths.best).any():
                return False
            self.add(self._nearest(np.where(stranded[self.network.train], paths.regrets(), np.inf), EPSILON))
        return True

    def price(self, duals: Floats) -> tuple[Paths, Floats]:
        """The best paths under the duals, and what each train would gain by taking its own."""
        net = self.network
        self.prices = self.lp.weight * net.cost - self.lp.arcs.earnings(duals, len(net.cost))
        paths = Paths.under(net, np.where(self.banned, np.inf, self.prices))
        return paths, np.maximum(0, duals[self.row[net.sources]] - paths.best)

    def promising(self, paths: Paths, gains: Floats, reach: float) -> Mask:
        """For each train that can gain, its best path and those within `reach` of it."""
        if not (gains > EPSILON).any():
            return np.zeros(len(self.column), dtype=bool)
        return self._nearest(np.where((gains > EPSILON)[self.network.train], paths.regrets(), np.inf), reach)

    def flows(self, values: Floats) -> Floats:
        return np.where(self.column >= 0, values[self.column], 0.0)

    def add(self, arcs: Mask) -> int:
        """Bring arcs into the LP, and return how many were new."""
        net, new = self.network, np.flatnonzero(arcs & (self.column < 0))
        if not len(new):
            return 0
        inner = np.flatnonzero(net.node_layer[net.head[new]] < len(net.trips))
        self._trains_leave_as_they_arrive(np.concatenate((net.tail[new], net.head[new[inner]])))
        places = np.arange(len(new))
        entries = together(
            Entries(self.row[net.tail[new]], places, 1.0),
            Entries(self.row[net.head[new[inner]]], inner, -1.0),
            self.lp.arcs.record_columns(Triples(places, new, np.ones(len(new))), self.lp.program.column_count),
        )
        self.column[new] = self.lp.add_columns(net.cost[new], np.where(self.banned[new], 0, np.inf), entries)
        return len(new)

    def _nearest(self, regrets: Floats, reach: float) -> Mask:
        """The arcs whose regret is within `reach`, which is lowered if they are too many. No path is cut in two."""
        most = MOST_NEW_ARCS_PER_CONNECTION * len(self.network.connections)
        if np.count_nonzero(regrets <= reach) > most:
            reach = max(0, np.partition(regrets, most)[most] - 2 * EPSILON)
        return regrets <= reach + EPSILON

    def _each_train_takes_one_path(self) -> Ints:
        return self.lp.add_block(RowBlock(np.ones(self.network.train_count), 1.0))

    def _trains_leave_as_they_arrive(self, nodes: Ints) -> None:
        new = np.unique(nodes[self.row[nodes] < 0])
        self.row[new] = self.lp.program.add_rows(np.zeros(len(new)), 0.0)


def trains_keep_their_ties(lp: RestrictedLp, ties: Ties, overflow_price: float) -> None:
    """Add the rows for couplings and platforms. Given an `overflow_price`, a train may lack a platform for that."""
    rows = lp.add_block(RowBlock(-ties.limits, np.inf, arcs=Triples(ties.rows, ties.arcs, -ties.values)))
    lp.add_artificials(len(rows), Entries(rows, np.arange(len(rows)), 1.0))
    if overflow_price:
        crowded = rows[ties.coupling_rows :]
        lp.add_columns([overflow_price] * len(crowded), entries=Entries(crowded, np.arange(len(crowded)), 1.0))
