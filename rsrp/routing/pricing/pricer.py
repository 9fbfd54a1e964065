"""Unit routes as the master sees them, and the search for the cheapest under the duals."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np

from rsrp.routing.pricing.edges import EdgeKind, Edges
from rsrp.routing.pricing.labels import PricedEdges, cheapest_routes
from shared.lp import Floats, Ints, Mask
from shared.rules.trains import TOLERANCE
from shared.rules.unit_limits import UnitLimits

ROUTES_PER_SEARCH = 3

Events = TypeVar("Events", int, Ints)


class RouteFeatures:
    """Numbers what a route can have: each edge, the move by which it first leaves, and how its service order ends."""

    def __init__(self, edges: Edges) -> None:
        self._edges = edges
        self.served_at = self.first_leaving(len(edges.network.events), 1)
        """The feature of being served at depot 0; add a depot's index for any other."""
        self.unserved = self.served_at + len(edges.network.region.depots)
        self.count = self.unserved + 1

    def first_leaving(self, event: Events, turn: Events) -> Events:
        """The feature of first leaving the depot as unit number `turn` of `event`. These are numbered in time order."""
        return len(self._edges) + event * self._edges.network.longest + turn - 1


@dataclass(frozen=True, eq=False)
class RouteColumn:
    unit: int
    features: Ints
    cost: float
    """What the route's service order charges. Its trips are paid for with the compositions."""


class Pricer:
    """The routes open to one unit."""

    def __init__(self, number: int, limits: UnitLimits, edges: Edges) -> None:
        self.number, self.limits, self.edges, self.features = number, limits, edges, RouteFeatures(edges)
        net = self.network = edges.network
        self.type = net.menus.type_index[limits.unit.type]
        station = net.scenario.start_station(limits.unit)
        self.home = None if station is None else net.depot_index[station]
        self.own = edges.of_type[self.type]
        self._event_depot = np.array([event.depot for event in net.events] + [-1])
        self._parks = self.own[edges.kind[self.own] == EdgeKind.PARK]
        self._starts = self._first_edges()
        self.ruled_out = self._ruled_out()
        self._allowance = np.full(len(edges), -1.0)
        allowed = np.array([limits.km_allowed(depot.station) for depot in edges.network.region.depots])
        self._allowance[self._parks] = allowed[self._event_depot[edges.event[self._parks]]] + TOLERANCE
        self._servable = np.array(
            [limits.can_be_served(edges.network.region.depots[e.depot].station, e.time) for e in net.events]
        )

    def cheapest(self, prices: Floats, weight: float, below: float) -> list[tuple[float, RouteColumn]]:
        """Routes that cost less than `below` when each feature has its price, the cheapest first."""
        found = [(prices[route.features].sum() + weight * route.cost, route) for route in self.idle_routes()]
        found += self._running(prices, weight, below, served=False)
        if self.limits.order:
            found += self._running(prices, weight, below, served=True)
        return sorted((each for each in found if each[0] < below), key=lambda each: each[0])

    def routes_over(self, moves: Ints) -> Iterator[RouteColumn]:
        """The route that makes these moves, with its service order met and without, where its limits allow."""
        edges = self.edges
        if len(moves) and (moves[0] not in self._starts or edges.km[moves].sum() > self._allowance[moves[-1]]):
            return
        if len(moves):
            servable = self._servable[edges.event[moves[-1]]]
        elif self.home is None:
            return
        else:
            servable = self.limits.can_be_served(edges.network.region.depots[self.home].station, None)
        for served in (False, True)[: 1 + int(servable)]:
            route = self._route(moves, served)
            if not self.ruled_out[route.features].any():
                yield route

    def idle_routes(self) -> Iterator[RouteColumn]:
        return self.routes_over(np.zeros(0, dtype=np.int64))

    def _running(
        self, prices: Floats, weight: float, below: float, served: bool
    ) -> Iterator[tuple[float, RouteColumn]]:
        edges, own = self.edges, self.own
        cost = prices[own]
        if served:  # Each km run is one fewer thrown away.
            cost = cost + weight * (self._charge(1.0, served) - self._charge(0.0, served)) * edges.km[own]
        begin, finish = self._begin(prices), self._finish(prices, served) + weight * self._charge(0.0, served)
        priced = PricedEdges(
            edges.tail[own], edges.head[own], edges.km[own], cost, begin[own], finish[own], self._allowance[own]
        )
        for price, path in islice(cheapest_routes(priced, below), ROUTES_PER_SEARCH):
            yield price, self._route(own[path][own[path] >= edges.wait_count], served)

    def _begin(self, prices: Floats) -> Floats:
        """The price of all that comes before each first edge."""
        begin = np.full(len(self.edges), np.inf)
        if self.home is None:
            begin[self._starts] = 0
        else:
            periods, events = self.edges.periods, self.edges.event[self._starts]
            waited = np.cumsum(prices[self.edges.waits(self.type, self.home)])
            begin[self._starts] = waited[periods.of_event[events] - periods.first[self.home] - 1]
            begin[self._starts] += prices[self.features.first_leaving(events, self.edges.turn[self._starts])]
        return begin

    def _finish(self, prices: Floats, served: bool) -> Floats:
        """The price of all that comes after each last edge."""
        edges, periods = self.edges, self.edges.periods
        finish, events = np.full(len(edges), np.inf), edges.event[self._parks]
        if len(events):
            waits = (prices[edges.waits(self.type, depot)] for depot in range(len(self.network.region.depots)))
            to_wait = np.concatenate([np.cumsum(each[::-1])[::-1] for each in waits])
            outcome = prices[self.features.served_at + self._event_depot[events] if served else self.features.unserved]
            finish[self._parks] = np.where(
                self._servable[events] | (not served), to_wait[periods.of_event[events]] + outcome, np.inf
            )
        return finish

    def _route(self, moves: Ints, served: bool) -> RouteColumn:
        """Fill in the waits between a route's moves, and its other features."""
        edges, periods = self.edges, self.edges.periods
        features, depot, since = [moves], self.home, 0
        for edge in moves[edges.event[moves] >= 0]:
            depot = int(self._event_depot[edges.event[edge]])
            period = periods.of_event[edges.event[edge]] - periods.first[depot]
            if edges.kind[edge] == EdgeKind.FETCH:
                features.append(edges.waits(self.type, depot)[since:period])
            since = period
        assert depot is not None
        others = [self.features.served_at + depot if served else self.features.unserved]
        if self.home is not None and len(moves):
            others.append(self.features.first_leaving(int(edges.event[moves[0]]), int(edges.turn[moves[0]])))
        features += [edges.waits(self.type, depot)[since:], np.array(others)]
        return RouteColumn(self.number, np.concatenate(features), self._charge(edges.km[moves].sum(), served))

    def _charge(self, km: float, served: bool) -> float:
        costs = self.network.scenario.costs
        if served:
            return costs.wasted_km * self.limits.km_thrown_away(km)
        return costs.missed_service if self.limits.order else 0.0

    def _first_edges(self) -> Ints:
        edges, own = self.edges, self.own
        if self.home is not None:
            return own[(edges.kind[own] == EdgeKind.FETCH) & (self._event_depot[edges.event[own]] == self.home)]
        trip = self.network.scenario.aboard[self.limits.unit.id]
        slot = edges.slot(self.network.trip_index[trip], self.limits.must_run[trip] or 0)
        return own[(edges.kind[own] == EdgeKind.BOARD) & (edges.enters[own] == slot)]

    def _ruled_out(self) -> Mask:
        edges, index = self.edges, self.network.trip_index
        ruled_out = np.zeros(self.features.count, dtype=bool)
        for trip, position in self.limits.must_run.items():
            ruled_out[edges.avoiding(index[trip], position)] = True
        ruled_out[edges.onto([index[trip] for trip in self.limits.must_not_run if trip in index])] = True
        for trip in self.limits.must_park:
            ruled_out[
                np.flatnonzero((edges.kind == EdgeKind.RIDE) & (edges.leaves // edges.network.longest == index[trip]))
            ] = True
        return ruled_out
