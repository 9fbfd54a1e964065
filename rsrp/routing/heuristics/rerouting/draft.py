"""A plan being rerouted: every unit's route and tracks. Taking a unit out never spoils the others' moves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rsrp.routing.heuristics.rerouting.open_edges import EDGE, ROW, EdgePrices, Graph, lay_edges
from rsrp.routing.heuristics.rerouting.shortest_route import Labels, shortest_route
from rsrp.routing.heuristics.rerouting.slots import SLOT, Slots, add_up, put_in, steps_that_matter, take_out
from rsrp.routing.heuristics.rerouting.tables import (
    ARRIVAL,
    NONE,
    Records,
    Tables,
    compositions_of,
    costs_while_rebuilding,
    tables_of,
    trip_costs,
)
from rsrp.routing.heuristics.rerouting.unit_prices import REWARD, UnitPrices
from rsrp.routing.network.graph import CompositionNetwork
from shared.lp import Floats, Ints, Mask
from shared.rules.charges import charges
from shared.rules.fleet_limits import limits_by_unit
from shared.rules.unit_limits import UnitLimits


class Weights(NamedTuple):
    """The prices that guide the search in place of the true costs of cancellations and shortages."""

    if_empty: Floats  # By trip, for having no unit.
    loose_end: float
    if_short: Floats  # By type and depot, for each unit that is missing at night.


class Saved(NamedTuple):
    arrays: list[Records]
    routes: list[Ints]


class Draft:
    """Units are numbered as in the region. A new draft is not usable until `exchange.adopt` gives it a solution."""

    def __init__(self, network: CompositionNetwork, unit_limits: Mapping[str, UnitLimits]) -> None:
        self.network, self.compositions = network, compositions_of(network)
        self.tables, self.costs = tables_of(network, self.compositions), trip_costs(network, self.compositions)
        self._guide = costs_while_rebuilding(network, self.compositions, self.costs)
        self.limits = [unit_limits[unit.id] for unit in network.region.units]
        self.kinds: list[int] = self.tables.units["kind"].tolist()
        trips, units = len(network.trips), len(self.limits)
        by_trip = np.zeros((trips, network.longest + 1), dtype=SLOT)
        self.slots = Slots(by_trip, np.zeros(trips + 1, np.int64), np.zeros(trips, np.int64), np.ones(units, bool))
        self.routes = [np.zeros(0, dtype=np.int64)] * units
        self.last_depot: Ints = self.tables.units["depot"].astype(np.int64)
        self.lacking: Floats = (network.room.wanted - network.room.start).T.copy()
        """By type and depot, the units missing at night; negative where there are more than are wanted."""
        self._arrays: list[Records] = [by_trip.view(np.int32), *self.slots[1:], self.last_depot, self.lacking]
        self._prices = [UnitPrices.of(limits, network) for limits in self.limits]
        self._if_served = [
            each.if_served(limits, network) for each, limits in zip(self._prices, self.limits, strict=True)
        ]
        self._graph = _room_for_edges(network, self.tables)
        self._labels = Labels.for_places(len(self._graph.edges))
        self._route, self._all_steps = np.zeros(trips, np.int64), np.zeros(len(self.tables.steps), np.int64)
        self._steps, self._open = self._all_steps[:0], np.zeros(network.train_count, dtype=bool)
        self._last_depot_of: list[int] = self.tables.ends["depot"][ARRIVAL].tolist()
        self._worth = network.detour_cost / network.typical_km

    def open(self, trains: Mask) -> None:
        """From now on units join only these trains."""
        self._open = trains
        self._steps = self._all_steps[: steps_that_matter(self.tables, self.slots, trains, self._all_steps)]

    def take_out(self, unit: int) -> None:
        take_out(self.tables, self.slots, unit, self.routes[unit])
        self.lacking[self.kinds[unit], self.last_depot[unit]] += 1

    def put_in(self, unit: int, weights: Weights, by_track: Floats, serve: bool = True) -> bool:
        """Put a unit on its cheapest route; with `serve`, on one that meets its service order if there is any.

        Returns False if it has no route, and the draft must then be restored.
        """
        tables, graph, served = self.tables, self._graph, self._if_served[unit]
        count = self._find_a_route(unit, served, weights, by_track) if serve and served else 0
        count = count or self._find_a_route(unit, self._prices[unit], weights, by_track)
        trips = put_in(tables, self.slots, unit, graph.edges, self._labels.path[:count], self._route) if count else NONE
        if trips == NONE:
            return False
        self.note_route(unit, self._route[:trips].copy())
        return not self.limits[unit].must_run or self.keeps_its_limits(unit)

    def note_route(self, unit: int, route: Ints) -> None:
        """Record the route of a unit that is back in its slots, and where it ends the day."""
        depot = self._last_depot_of[route[-1]] if len(route) else self.tables.units["depot"][unit]
        self.routes[unit], self.last_depot[unit] = route, depot
        self.lacking[self.kinds[unit], depot] -= 1

    def keeps_its_limits(self, unit: int) -> bool:
        route, own = self.routes[unit], self._prices[unit]
        km = self.tables.km[route].sum() + own.reserve[self.last_depot[unit]]
        return bool(km <= own.km_left and own.trips[route].sum() == -REWARD * len(self.limits[unit].must_run))

    def charges(self) -> float:
        """What the draft is charged for service orders and wishes for a line."""
        trips, charged = self.network.trips, [at for at, each in enumerate(self.limits) if is_charged(each)]
        routes = {self.limits[at].unit.id: [trips[trip] for trip in self.routes[at].tolist()] for at in charged}
        return sum(each.cost for each in charges(self.network.scenario, [self.limits[at] for at in charged], routes))

    def add_up(self, weights: Weights) -> tuple[float, float]:
        """The draft's true cost without `charges`, and its cost under the weights."""
        cost, weighted, loose_ends = add_up(self.tables, self.slots, self.costs, weights.if_empty)
        short = np.maximum(self.lacking, 0)
        cost += self.network.scenario.costs.end_of_day * short.sum()
        return cost, weighted + weights.loose_end * loose_ends + float(np.vdot(weights.if_short, short))

    def saved(self) -> Saved:
        return Saved([array.copy() for array in self._arrays], self.routes.copy())

    def restore(self, saved: Saved) -> None:
        for array, copy in zip(self._arrays, saved.arrays, strict=True):
            array[:] = copy
        self.routes = saved.routes.copy()

    def _find_a_route(self, unit: int, own: UnitPrices, weights: Weights, by_track: Floats) -> int:
        """Write the unit's cheapest path to the labels, and return its number of edges; 0 if it has none."""
        graph, kind = self._graph, self.kinds[unit]
        night = own.night - weights.if_short[kind] * (self.lacking[kind] > 0)
        prices = EdgePrices(self._guide, weights.if_empty, weights.loose_end, own.trips, by_track, night, own.reserve)
        lay_edges(self.tables, self.slots, prices, graph, self._steps, self._open, unit)
        edges, places = graph.counts.tolist()
        return shortest_route(graph.edges[:edges], places, own.km_left, self._worth, self._labels)


def is_charged(limits: UnitLimits) -> bool:
    return bool(limits.order or limits.wanted_lines)


def _room_for_edges(network: CompositionNetwork, tables: Tables) -> Graph:
    """Each position at a step has at most two edges for each end of a track, and three others."""
    tracks, width = int((tables.steps["last_track"] - tables.steps["first_track"]).sum()), network.longest + 1
    most = min(len(tables.units), tables.tracks["metres"].max(initial=0) / network.room.lengths.min())
    gaps = 1 << (int(most) + 1).bit_length()
    return Graph(
        np.zeros((4 * tracks + 3 * len(tables.steps)) * width + gaps * len(tables.tracks) + 2, dtype=EDGE),
        np.zeros(2, dtype=np.int64),
        np.full((len(network.trips), width), NONE),
        np.zeros(len(tables.tracks), dtype=ROW),
        np.full((len(tables.tracks), gaps), NONE),
    )


def warm_up(network: CompositionNetwork) -> None:
    """Call every kernel once, so that Numba reads or compiles it."""
    draft = Draft(network, limits_by_unit(network.scenario))
    weights = Weights(draft.tables.km, 0.0, draft.lacking)
    draft.take_out(0)
    draft.open(draft.slots.is_present)
    draft.put_in(0, weights, draft.tables.km)
    draft.add_up(weights)
