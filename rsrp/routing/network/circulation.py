"""A whole solution of the compositions: which types run each trip, before any unit is named."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rsrp.routing.network.graph import CompositionNetwork
from rsrp.routing.network.paths import best_arcs, costs_to_go
from shared.lp import Floats, Ints
from shared.rules.trains import Trains, Way


@dataclass
class Stint:
    """What one unit does from leaving a depot to entering one."""

    type: int
    aboard: str | None  # The unit, if it is on the train from the start.
    slots: list[tuple[int, int]] = field(default_factory=list)
    """The trips of the stint, each with the unit's position in it."""


class StintMove(NamedTuple):
    """A stint begins or ends at a depot. `turn` counts the units that have moved at the same event, with this one."""

    event: int
    turn: int
    stint: int


class Circulation:
    def __init__(self, network: CompositionNetwork, arcs: Ints) -> None:
        """`arcs` has one arc for each connection, in order."""
        self.network, self.arcs = network, arcs
        self.stints: list[Stint] = []
        self.stint_at: dict[tuple[int, int], int] = {}
        shunts = []
        for connection in network.in_time:
            arc, link = int(arcs[connection]), network.connections[connection]
            change, event = network.changes[network.change[arc]], int(network.event[arc])
            for old, new in change.kept:
                self._extend(self.stint_at[link.arriving, old], link.departing, new)
            for old, new in change.handed:
                giving, taking = link.handing
                self._extend(self.stint_at[giving, old], taking, new)
            moved = [self.stint_at[link.arriving, old] for old in change.parked]
            moved += [self._begin(arc, link.departing, new, aboard=False) for new in change.fetched]
            shunts += [StintMove(event, turn, stint) for turn, stint in enumerate(moved, 1)]
            for new in change.boarded:
                self._begin(arc, link.departing, new, aboard=True)
        self.shunts = sorted(shunts, key=lambda shunt: (network.events[shunt.event].moment, shunt.turn))
        """The depot moves of all stints, in the order in which they happen."""
        self.shunts_at: list[list[StintMove]] = [[] for _ in network.region.depots]
        for shunt in self.shunts:
            self.shunts_at[network.events[shunt.event].depot].append(shunt)

    @classmethod
    def cheapest(cls, network: CompositionNetwork, costs: Floats) -> "Circulation | None":
        """Each train on its cheapest path, ignoring the depots. None if a train has no path, or portions disagree."""
        onward = costs_to_go(network, costs)
        if np.isinf(onward[network.sources]).any():
            return None
        arcs = best_arcs(network, costs, onward)
        agree = all(
            network.portion[arcs[one]] == network.portion[arcs[other]] for one, other in network.partner.items()
        )
        return cls(network, arcs) if agree else None

    @classmethod
    def of_trains(cls, net: CompositionNetwork, trains: Trains) -> "Circulation | None":
        """The circulation in which each trip has the types of these units, or None if the rules forbid that."""
        wanted = [net.number_of(net.menus.composition_of(trains[trip.id])) for trip in net.trips]
        by_layer = np.array(wanted + [net.number_of(())] * 2 * net.train_count, dtype=np.int64)
        matches = net.node_composition == by_layer[net.node_layer]
        allowed = matches[net.head]
        for connection in net.partner:
            link, arcs = net.connections[connection], net.arcs_of(connection)
            side, trip = matches[slice(*net.first_node[link.side : link.side + 2])], net.trips[link.side].id
            (trunk,) = net.scenario.trips_before(trip) if link.divides else net.scenario.trips_after(trip)
            allowed[arcs] &= net.portion[arcs] == (side.argmax() if trains[trunk] else len(side))
        return cls.cheapest(net, np.where(allowed, 0.0, np.inf))

    @property
    def flows(self) -> Floats:
        return np.bincount(self.arcs, minlength=len(self.network.cost)).astype(np.float64)

    @property
    def cancelled(self) -> int:
        trips = self.network.trips
        return sum((at, 0) not in self.stint_at and not trip.optional for at, trip in enumerate(trips))

    def slot_of(self, shunt: StintMove) -> tuple[int, int]:
        """The trip and position that the move's unit leaves for the depot, or takes from there."""
        return self.stints[shunt.stint].slots[-1 if self.entering(shunt) else 0]

    def entering(self, shunt: StintMove) -> bool:
        return self.network.events[shunt.event].way == Way.IN

    @property
    def cost(self) -> float:
        net = self.network
        stock = Counter((net.scenario.start_station(unit), unit.type) for unit in net.region.units)
        for depot, shunts in zip(net.region.depots, self.shunts_at, strict=True):
            for shunt in shunts:
                kind = net.scenario.unit_types[self.stints[shunt.stint].type].id
                stock[depot.station, kind] += 1 if self.entering(shunt) else -1
        targets = ((d.station, kind, count) for d in net.region.depots for kind, count in d.end_of_day.items())
        short = sum(max(0, count - stock[station, kind]) for station, kind, count in targets)
        return float(net.cost[self.arcs].sum() + net.scenario.costs.end_of_day * short)

    def _begin(self, arc: int, trip: int, position: int, aboard: bool) -> int:
        net = self.network
        kind = net.compositions[net.node_composition[net.head[arc]]][position]
        self.stints.append(Stint(kind, (net.trips[trip].fixed or [])[position] if aboard else None))
        self._extend(len(self.stints) - 1, trip, position)
        return len(self.stints) - 1

    def _extend(self, stint: int, trip: int, position: int) -> None:
        self.stints[stint].slots.append((trip, position))
        self.stint_at[trip, position] = stint
