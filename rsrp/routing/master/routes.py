"""The units' side of the master: routes as columns, which must fit inside the flow of their type.

Only units with limits of their own need columns. What is left of the flow always splits into routes for the others.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rsrp.routing.effort import OutOfTime
from rsrp.routing.master.expressions import Expression, Inequality, RowBlock, Space, Triples, together
from rsrp.routing.master.restricted_lp import EPSILON, RestrictedLp
from rsrp.routing.master.restriction import BanFeatures
from rsrp.routing.master.stock import StockRows, worst_of_each_stretch
from rsrp.routing.master.trains import Trains
from rsrp.routing.network.paths import Paths
from rsrp.routing.pricing.edges import Edges
from rsrp.routing.pricing.pricer import Pricer, RouteColumn, RouteFeatures
from shared.deadline import Deadline
from shared.lp import Entries, Floats, Ints, Mask
from shared.rules.unit_limits import UnitLimits


class Routes:
    def __init__(self, lp: RestrictedLp, trains: Trains, stock: StockRows, unit_limits: Sequence[UnitLimits]) -> None:
        self.lp, self.trains, self.stock, self.network = lp, trains, stock, trains.network
        types = [self.network.menus.type_index[limits.unit.type] for limits in unit_limits]
        self.edges = Edges(self.network, sorted(set(types)))
        self.features = RouteFeatures(self.edges)
        self.pricers = [Pricer(number, limits, self.edges) for number, limits in enumerate(unit_limits)]
        self.number_of = {limits.unit.id: number for number, limits in enumerate(unit_limits)}
        self.known: dict[tuple[int, bytes], RouteColumn] = {}
        self.columns: Ints = np.zeros(0, dtype=np.int64)
        """The LP's column for each known route, in order."""
        self._banned = [pricer.ruled_out for pricer in self.pricers]
        self._off: Mask = np.zeros(0, dtype=bool)
        self._tied: Mask = np.zeros(len(self.edges), dtype=bool)
        self._share = self._shares(types)
        self._rows = self._each_unit_takes_one_route()
        lp.add_rows([*self._workshops_have_room(), *self._requests_are_met_or_paid()])

    def of_unit(self, unit: int, features: ArrayLike) -> Expression:
        return Expression.of(Space.FEATURE, np.asarray(features, dtype=np.int64) + (unit + 1) * self.features.count)

    def use(self, values: Floats, unit: int = -1) -> Floats:
        """How much of each feature one unit's routes have in an LP solution, or those of all."""
        return self.lp.routes.use(values, self.features.count, (unit + 1) * self.features.count)

    def chosen(self, values: Floats) -> list[tuple[float, RouteColumn]]:
        routes, shares = list(self.known.values()), values[self.columns[self.columns < len(values)]]
        return [(shares[at], routes[at]) for at in np.flatnonzero(shares > EPSILON)]

    def ban(self, bans: Iterable[BanFeatures]) -> None:
        """Allow all routes but those with these features, or with an edge on an arc that is banned."""
        blocked = np.zeros(self.features.count, dtype=bool)
        blocked[self.edges.wait_count : len(self.edges)] = self.trains.banned[self.edges.arc[self.edges.wait_count :]]
        self._banned = [pricer.ruled_out | blocked for pricer in self.pricers]
        for ban in bans:
            self._banned[ban.unit][ban.features] = True
        off = np.array([self._is_banned(route) for route in self.known.values()], dtype=bool)
        changed = np.flatnonzero(off != self._off)
        self.lp.program.set_bounds(self.columns[changed], 0, np.where(off[changed], 0, np.inf))
        self._off = off

    def price(self, duals: Floats, paths: Paths, deadline: Deadline) -> tuple[list[RouteColumn], float]:
        """The routes that would lower the LP's cost, and a bound on how much they could lower it.

        An edge also pays a share of its arc's reduced cost. That is a valid dual for the edge's row, whether or not the
        row exists yet, and it keeps routes off changes that no train wants to make.
        """
        edges, count = self.edges, self.features.count
        common = -self.lp.routes.earnings(duals, count)
        common[edges.wait_count : len(edges)] += (
            np.maximum(paths.slacks(), 0)[edges.arc[edges.wait_count :]] * self._share
        )
        better, gain = [], 0.0
        for pricer, banned, dual in zip(self.pricers, self._banned, duals[self._rows], strict=True):
            if deadline.passed:
                raise OutOfTime
            prices = common - self.lp.routes.earnings(duals, count, (pricer.number + 1) * count)
            prices[banned] = np.inf
            if found := pricer.cheapest(prices, self.lp.weight, dual - 10 * EPSILON):
                better += [route for _, route in found]
                gain += dual - found[0][0]
        return better, gain

    def arcs_of(self, routes: Iterable[RouteColumn]) -> Ints:
        return np.unique(np.concatenate([self.edges.arc[self.moves_of(route)] for route in routes]))

    def moves_of(self, route: RouteColumn) -> Ints:
        """A route's edges without its waits."""
        return route.features[(route.features >= self.edges.wait_count) & (route.features < len(self.edges))]

    def add(self, routes: Iterable[RouteColumn]) -> int:
        """Bring routes into the LP, and return how many were new."""
        new = {key: route for route in routes if (key := (route.unit, route.features.tobytes())) not in self.known}
        if not new:
            return 0
        self.known |= new
        places, units = np.arange(len(new)), np.array([route.unit for route in new.values()])
        owners = np.repeat(places, [len(route.features) for route in new.values()])
        anyones = Triples(owners, np.concatenate([route.features for route in new.values()]), np.ones(len(owners)))
        its_own = anyones._replace(keys=anyones.keys + (units[owners] + 1) * self.features.count)
        entries = self.lp.routes.record_columns(anyones.joined(its_own), self.lp.program.column_count)
        entries = together(entries, Entries(self._rows[units], places, 1.0))
        off = np.array([self._is_banned(route) for route in new.values()])
        columns = self.lp.add_columns([route.cost for route in new.values()], np.where(off, 0, np.inf), entries)
        self.columns, self._off = np.concatenate((self.columns, columns)), np.concatenate((self._off, off))
        return len(new)

    def routes_fit_in_the_flow(self, values: Floats, flows: Floats, coming: Sequence[RouteColumn] = ()) -> int:
        """Add the rows of this rule that an LP solution breaks, or that the `coming` routes would; return how many."""
        edges, waits = self.edges, self.edges.wait_count
        stock = self.stock.columns[:, edges.types].T.ravel()
        room = np.concatenate((values[stock], flows[edges.arc[waits:]]))
        use = self.use(np.pad(values, (0, self.lp.program.column_count - len(values))))[: len(edges)]
        for route in coming:
            moves = self.moves_of(route)
            use[moves] = np.maximum(use[moves], 1)
        excess = np.where(self._tied, 0, use - room)
        standing = np.array(worst_of_each_stretch(excess[:waits]), dtype=np.int64)
        moving = waits + np.flatnonzero(excess[waits:] > EPSILON)
        tied = np.concatenate((standing, moving))
        self._tied[tied] = True
        rows, ones = np.arange(len(tied)), np.ones(len(tied))
        columns = Triples(rows[: len(standing)], stock[standing], ones[: len(standing)])
        arcs = Triples(rows[len(standing) :], edges.arc[moving], ones[len(standing) :])
        if len(tied):
            self.lp.add_block(RowBlock(0 * ones, np.inf, columns, arcs, Triples(rows, tied, -ones)))
        return len(tied)

    def _is_banned(self, route: RouteColumn) -> bool:
        return bool(self._banned[route.unit][route.features].any())

    def _shares(self, types: list[int]) -> Floats:
        """For each edge but the waits, 1 divided by the most priced units that its arc can carry."""
        edges, waits = self.edges, self.edges.wait_count
        arcs, most = edges.arc[waits:], np.zeros(len(self.network.cost))
        for kind in edges.types:
            most += np.minimum(np.bincount(arcs[edges.type[waits:] == kind], minlength=len(most)), types.count(kind))
        return 1 / most[arcs]

    def _each_unit_takes_one_route(self) -> Ints:
        rows = self.lp.add_block(RowBlock(np.ones(len(self.pricers)), 1.0))
        self.lp.add_artificials(len(rows), Entries(rows, np.arange(len(rows)), 1.0))
        return rows

    def _workshops_have_room(self) -> Iterator[Inequality]:
        for index, depot in enumerate(self.stock.depots):
            if depot.workshop_capacity is not None:
                yield Expression.of(Space.FEATURE, [self.features.served_at + index]) <= depot.workshop_capacity

    def _requests_are_met_or_paid(self) -> Iterator[Inequality]:
        for pricer in self.pricers:
            for line in pricer.limits.wanted_lines:
                edges = self.edges.onto([index for index, trip in enumerate(self.network.trips) if trip.line == line])
                missed = self.lp.add_columns([self.network.scenario.costs.missed_request])
                yield self.of_unit(pricer.number, edges) + Expression.of(Space.COLUMN, missed) >= 1
