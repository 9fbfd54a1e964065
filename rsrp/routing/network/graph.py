"""The composition network: a node for each trip and composition, an arc for each legal change.

A train's day is a path from its source to its sink. Arcs lie in the order of their depth along the trains, so one
sweep of array operations finds the shortest paths of all trains together.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from rsrp.routing.network.changes import Change, Joint, legal_changes
from rsrp.routing.network.compositions import Composition, Menus
from rsrp.routing.network.connections import NO_TRIP, Connection, TrainChains
from rsrp.routing.network.costs import node_costs, order_prices, planned_moves, tie_break_per_trip
from rsrp.routing.network.regions import Region
from rsrp.routing.network.room import Room
from rsrp.routing.network.timeline import Periods, depot_events
from shared.errors import InputError
from shared.lp import Floats, Ints
from shared.rules.reach import most_km
from shared.rules.trains import TOLERANCE, Way

MOST_CHANGES = 4_000_000
"""The most arcs in all regions. 1,000 trips with five types and four units a train have up to 1.2 million."""

NO_EVENT = -1


class CompositionNetwork:
    """Nodes lie in layers: one for each trip, then each train's source, then each train's sink.

    `node_layer` and `node_composition` are by node. `connection`, `change`, `tail`, `head`, `train`, `event`, `moved`
    and `cost` are by arc: it moves the types `compositions[moved]` at `event`, and pays for the trip that it leads to.
    """

    def __init__(self, region: Region, arcs_elsewhere: int = 0) -> None:
        self.region, self.scenario, self.trips = region, region.scenario, region.trips
        self.depot_index = {depot.station: index for index, depot in enumerate(region.depots)}
        self.events = depot_events(region)
        self.way = np.array([event.way for event in self.events], dtype=np.int64)
        self.periods = Periods(self.events, len(region.depots))
        self.room = Room(region)
        self.menus = Menus(region)
        chains = TrainChains(region, self.menus)
        self.trip_index, self.connections, self.train_count = chains.index, chains.connections, chains.count
        self.into = {link.departing: index for index, link in enumerate(self.connections)}
        self.out_of = {link.arriving: index for index, link in enumerate(self.connections)}
        """By layer, the connection after it; `into` has the connection before it."""
        self.train_of_trip = [self.connections[self.into[trip]].train for trip in range(len(self.trips))]
        self.compositions: list[Composition] = []
        self._composition_index: dict[Composition, int] = {}
        self._lay_nodes(chains.menu_of_layer)
        joints = self._lay_arcs([chains.joint(link) for link in self.connections], arcs_elsewhere)
        self._join_arcs_to_nodes()
        self._join_arcs_to_events(joints)
        self._count_types()
        self.node_cost = self._node_costs()
        self.cost = self.node_cost[self.head] + self._shunt_costs() + self._order_costs()

    @cached_property
    def tie_break(self) -> float:
        """The most that the preference for planned compositions adds to a cost or a bound."""
        return tie_break_per_trip(self.scenario) * sum(trip.planned is not None for trip in self.trips)

    @cached_property
    def most_km(self) -> float:
        return most_km(self.trips)

    @cached_property
    def detour_cost(self) -> float:
        """The heuristics' unit of cost: about what a train pays to leave its best path once."""
        running = self.cost[self.sizes[self.node_composition[self.head]] > 0]
        return self.scenario.costs.shunt + (0.2 * float(np.median(running)) if len(running) else 0) + TOLERANCE

    @cached_property
    def typical_km(self) -> float:
        return max(float(np.median([trip.km for trip in self.trips] or [0])), TOLERANCE)

    @cached_property
    def times(self) -> list[int]:
        """The time of each connection: when the first trip leaves from it, or else when its train ends."""

        def time(link: Connection) -> int:
            if link.side != NO_TRIP:
                side = self.trips[link.side].id
                coupling = (self.scenario.coupling_before if link.divides else self.scenario.coupling_after)[side]
                return min(self.scenario.trip[name].departure for name in coupling.leaving)
            if link.departing < len(self.trips):
                return self.trips[link.departing].departure
            return self.trips[link.arriving].arrival

        return [time(link) for link in self.connections]

    @cached_property
    def in_time(self) -> list[int]:
        """The connections, each after all those that bring it units."""
        return sorted(range(len(self.connections)), key=lambda at: (self.times[at], self.connections[at].is_side))

    @cached_property
    def partner(self) -> dict[int, int]:
        """For each of the two connections at a coupling, the other one. Their arcs must have the same `portion`."""
        ends = sorted((link.side, link.divides, at) for at, link in enumerate(self.connections) if link.side != NO_TRIP)
        return {at: ends[place ^ 1][2] for place, (_, _, at) in enumerate(ends)}

    @cached_property
    def portion(self) -> Ints:
        return self.by_arc([change.portion for change in self.changes])

    def number_of(self, composition: Composition) -> int:
        """The composition's index in `compositions`, or -1 if no trip can have it."""
        return self._composition_index.get(composition, -1)

    def arcs_into(self, trip: int) -> Ints:
        return self.arcs_of(self.into[trip])

    def arcs_of(self, connection: int) -> Ints:
        return np.arange(self.first_arc[connection], self.first_arc[connection + 1])

    def arcs_from(self, node: int) -> Ints:
        connection = self.out_of[self.node_layer[node]]
        first, last = self.first_arc[connection : connection + 2]
        return first + np.flatnonzero(self.tail[first:last] == node)

    def arcs_at(self, first: int, last: int) -> Ints:
        """The arcs that move units at the events from `first` to `last`."""
        return self.by_event[self._first_at[first] : self._first_at[last + 1]]

    def moving(self, first: int, last: int, units: int, way: Way, weights: Floats) -> tuple[Ints, Floats]:
        """The arcs that move units this way from event `first` to the first `units` of `last`, and how many."""
        arcs = self.arcs_at(first, last)
        arcs = arcs[self.way[self.event[arcs]] == way]
        values = self._counts[np.where(self.event[arcs] == last, units, self.longest), self.moved[arcs]] @ weights
        return arcs[values != 0], values[values != 0]

    def _number(self, composition: Composition) -> int:
        if composition not in self._composition_index:
            self._composition_index[composition] = len(self.compositions)
            self.compositions.append(composition)
        return self._composition_index[composition]

    def _lay_nodes(self, menu_of_layer: list[int]) -> None:
        numbered = np.array([self._number(entry) for menu in self.menus.menus for entry in menu], dtype=np.int64)
        self.first_node, self.node_layer, entry = copies([len(menu) for menu in self.menus.menus], menu_of_layer)
        self.node_composition = numbered[entry]
        self.sources = self.first_node[len(self.trips) :][: self.train_count]
        self.sinks = self.sources + self.train_count

    def _lay_arcs(self, joints: list[Joint], arcs: int) -> list[Joint]:
        """Work out the changes of each distinct joint once, and copy them. Returns the joint of each of `changes`."""
        distinct: dict[Joint, int] = {}
        joint_numbers = [distinct.setdefault(joint, len(distinct)) for joint in joints]
        options: list[list[Change]] = []
        for joint, uses in zip(distinct, np.bincount(np.array(joint_numbers, dtype=np.int64)), strict=True):
            options.append(list(legal_changes(joint, self.menus.menus)))
            if (arcs := arcs + uses * len(options[-1])) > MOST_CHANGES:
                raise InputError.at(
                    "trips",
                    f"allow more than {MOST_CHANGES:,} changes of composition, which is the limit; "
                    "narrow them with max_units, max_length_m, allowed_types or families",
                )
        self.changes = [change for each in options for change in each]
        self.first_arc, self.connection, self.change = copies([len(each) for each in options], joint_numbers)
        return [joint for joint, each in zip(distinct, options, strict=True) for _ in each]

    def _join_arcs_to_nodes(self) -> None:
        depth, train, arriving, departing, _, _ = np.array(self.connections, dtype=np.int64).reshape(-1, 6).T
        self.train = train[self.connection]
        self.tail = self.first_node[arriving][self.connection] + self.by_arc([each.old for each in self.changes])
        self.head = self.first_node[departing][self.connection] + self.by_arc([each.new for each in self.changes])
        starts = self.first_arc[np.searchsorted(depth, np.arange(depth.max(initial=0) + 2))]
        self.depths = [slice(*ends) for ends in pairwise(starts.tolist())]
        """The slice of the arcs at each depth along the trains."""

    def _join_arcs_to_events(self, joints: list[Joint]) -> None:
        menus, moved = self.menus.menus, []
        for joint, change in zip(joints, self.changes, strict=True):
            old, new = menus[joint.before][change.old], menus[joint.after][change.new]
            moved.append(self._number(tuple(old[at] for at in change.parked) + tuple(new[at] for at in change.fetched)))
        self.moved = self.by_arc(moved)
        event_at = np.full((len(Way), len(self.first_node)), NO_EVENT)
        for index, event in enumerate(self.events):
            event_at[event.way, event.trip] = index
        parks = self.by_arc([len(each.parked) for each in self.changes]) > 0
        fetches = self.by_arc([len(each.fetched) for each in self.changes]) > 0
        self.event = np.full(len(self.change), NO_EVENT)
        self.event[parks] = event_at[Way.IN, self.node_layer[self.tail[parks]]]
        self.event[fetches] = event_at[Way.OUT, self.node_layer[self.head[fetches]]]
        moving = np.flatnonzero(self.event != NO_EVENT)
        self.by_event = moving[np.argsort(self.event[moving], kind="stable")]
        """The arcs that move units, in the order of their events."""
        self._first_at = np.searchsorted(self.event[self.by_event], np.arange(len(self.events) + 1))

    def by_arc(self, by_change: list[int]) -> Ints:
        return np.array(by_change, dtype=np.int64)[self.change]

    def by_move(self, table: Floats) -> Floats:
        """For each arc, the entry for its event and the composition that it moves there; 0 if it moves nothing."""
        return np.append(table, 0.0)[self._move]

    @cached_property
    def _move(self) -> Ints:
        return np.where(self.event == NO_EVENT, -1, self.event * len(self.compositions) + self.moved)

    def _count_types(self) -> None:
        self.longest = max(1, *map(len, self.compositions))
        self._counts = np.zeros((self.longest + 1, len(self.compositions), len(self.scenario.unit_types)))
        """`_counts[n, composition, type]` is how many of the composition's first n units are of the type."""
        for index, composition in enumerate(self.compositions):
            for position, kind in enumerate(composition):
                self._counts[position + 1 :, index, kind] += 1
        self.type_counts = self._counts[-1]
        self.sizes: Ints = np.array([len(composition) for composition in self.compositions])

    def _node_costs(self) -> Floats:
        trip = self.node_layer[: self.first_node[len(self.trips)]]
        composition = self.node_composition[: len(trip)]
        planned = np.array([self.number_of(self.menus.composition_of(each.planned or [])) for each in self.trips])
        costs = node_costs(self.scenario, self.trips, trip, self.type_counts[composition], planned[trip] == composition)
        return np.pad(costs, (0, 2 * self.train_count))

    def _shunt_costs(self) -> Floats:
        trips = len(self.trips)
        links = [max(link.arriving, link.departing) < trips and link.side == NO_TRIP for link in self.connections]
        units = self.sizes[self.node_composition]
        resized = units[self.tail] != units[self.head]
        return self.scenario.costs.shunt * (resized & np.array(links, dtype=bool)[self.connection])

    def _order_costs(self) -> Floats | float:
        """What each arc pays for changed orders: what the arriving trip parks, and what the departing one fetches."""
        scenario = self.scenario
        if scenario.planned_moves is None:
            return 0.0
        nothing = self.number_of(())
        planned = np.full((len(Way), len(self.first_node)), nothing)
        for way, trip, types in planned_moves(scenario, self.trip_index):
            planned[way, trip] = self.number_of(tuple(self.menus.type_index[kind] for kind in types))
        prices = order_prices(scenario, self.trip_index, len(self.first_node))
        ahead = [event.way if scenario.now is None or event.time > scenario.now else -1 for event in self.events]
        way = np.array([*ahead, -1])[self.event]
        costs = np.zeros(len(self.event))
        for end, nodes in ((Way.IN, self.tail), (Way.OUT, self.head)):
            trips = self.node_layer[nodes]
            costs += prices[end, trips] * (np.where(way == end, self.moved, nothing) != planned[end, trips])
        return costs


def networks(regions: list[Region]) -> list[CompositionNetwork]:
    """The regions' networks. Raises `InputError` as soon as they would be too large together."""
    built: list[CompositionNetwork] = []
    for region in regions:
        built.append(CompositionNetwork(region, sum(len(network.cost) for network in built)))
    return built


def copies(sizes: "list[int] | Ints", chosen: "list[int] | Ints") -> tuple[Ints, Ints, Ints]:
    """Lay out a copy of block `chosen[i]` for each i, where the blocks have `sizes` and lie end to end in one table.

    Returns where each copy starts (and the last ends), and for each item its copy and its place in the table.
    """
    size, which = np.asarray(sizes, dtype=np.int64), np.asarray(chosen, dtype=np.int64)
    first = np.concatenate(([0], np.cumsum(size[which])))
    copy = np.repeat(np.arange(len(which)), size[which])
    return first, copy, np.arange(first[-1]) - first[copy] + (np.cumsum(size) - size)[which][copy]
