"""Where every unit is during a sweep, and how far it has run."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from depot.feasibility.traffic import OUTSIDE, TrackEnd
from rsrp.routing.heuristics.construction.detours import Aboard, Limited
from rsrp.routing.heuristics.construction.tracks import Tracks
from rsrp.routing.network.graph import CompositionNetwork
from shared.rules.trains import Way
from shared.rules.unit_limits import UnitLimits

LEAST_USEFUL_TRIPS = 3
"""A unit that has km for fewer typical trips than this is treated as out of service."""


class Rider(NamedTuple):
    """A unit in a train, with its km by the end of the trip."""

    unit: str
    km: float


Riders = dict[int, Rider]
"""The units of one train, by position."""

Lasts = Callable[[Riders], bool]
"""A test of whether these units keep their limits on their train's intended path."""


class Whereabouts:
    def __init__(self, network: CompositionNetwork, limited: Mapping[str, UnitLimits]) -> None:
        """`limited` has the units whose limits can matter."""
        self.network, self.limited, region = network, limited, network.region
        self.kind = {unit.id: network.menus.type_index[unit.type] for unit in region.units}
        lengths = {unit: float(network.room.lengths[kind]) for unit, kind in self.kind.items()}
        self.tracks = [Tracks.at_the_start(region, depot, lengths) for depot in region.depots]
        self.km = dict.fromkeys(self.kind, 0.0)
        self.riders: dict[int, Riders] = {}  # By trip.
        self.moves: list[list[tuple[str, TrackEnd]]] = [[] for _ in region.depots]  # By depot, in order.
        self._taking_on: dict[int, int] = {}
        """By trip, the arc that carries its units on, once that is settled."""

    def with_limits(self, riders: Riders) -> Aboard:
        return tuple(Limited(at, self.limited[unit], km) for at, (unit, km) in riders.items() if unit in self.limited)

    def tried(self, arc: int, lasts: Lasts | None = None, may_overflow: bool = False) -> Tracks | None:
        """The depot's tracks after the arc's move, or None if it cannot be made."""
        net = self.network
        event, change = net.events[net.event[arc]], net.changes[net.change[arc]]
        if event.way == Way.IN:
            return self._parked(arc, change.parked, may_overflow)
        wanted = list(zip(change.fetched, net.compositions[net.moved[arc]], strict=True))
        return next(self._fetched(self.tracks[event.depot], arc, wanted, lasts), None)

    def riders_after(self, arcs: Collection[int], moved: Mapping[int, Tracks]) -> dict[int, Riders]:
        """By trip, the units that these arcs put aboard. Fetched units are included only if the arc is in `moved`."""
        net = self.network
        links = [net.connections[net.connection[arc]] for arc in arcs]
        riders: dict[int, Riders] = {link.departing: {} for link in links}

        def seat(layer: int, position: int, unit: str, km: float) -> None:
            riders.setdefault(layer, {})[position] = Rider(unit, km + net.trips[layer].km)

        for arc, link in zip(arcs, links, strict=True):
            change = net.changes[net.change[arc]]
            for giving, taking, pairs in ((link.arriving, link.departing, change.kept), (*link.handing, change.handed)):
                for old, new in pairs:
                    if rider := self.riders[giving].get(old):
                        seat(taking, new, *rider)
            for new in change.boarded:
                seat(link.departing, new, (net.trips[link.departing].fixed or ())[new], 0.0)
            if change.fetched and arc in moved:
                for new, (unit, _) in zip(change.fetched, moved[arc].moves, strict=True):
                    seat(link.departing, new, unit, self.km[unit])
        return riders

    def take(self, arcs: Collection[int], moved: Mapping[int, Tracks]) -> None:
        self._seat(arcs, moved)
        for arc in arcs:
            link = self.network.connections[self.network.connection[arc]]
            if not link.is_side:
                self._taking_on[link.arriving] = self._taking_on[link.handing[0]] = arc
        for arc, after in moved.items():
            depot = self.network.events[self.network.event[arc]].depot
            self.tracks[depot] = after.settled()
            self.moves[depot] += after.moves

    def _seat(self, arcs: Collection[int], moved: Mapping[int, Tracks]) -> None:
        """Record the arcs' riders, and pass them on through later connections that were settled ahead of time."""
        for layer, riders in self.riders_after(arcs, moved).items():
            self.riders.setdefault(layer, {}).update(riders)
            self.km.update(riders.values())
            if riders and layer in self._taking_on:
                self._seat([self._taking_on[layer]], {})

    def _parked(self, arc: int, positions: Sequence[int], may_overflow: bool) -> Tracks | None:
        event = self.network.events[self.network.event[arc]]
        tracks = self.tracks[event.depot]
        for position in positions:
            unit = self.riders[event.trip][position].unit
            planned = self.network.scenario.planned_stay(unit, event.trip_id)
            pin = self.limited[unit].must_park.get(event.trip_id) if unit in self.limited else None
            place = tracks.best_place(unit, event.time, pin or (planned.track if planned else None), self._look)
            if place is None and not may_overflow:
                return None
            tracks = tracks.with_unit(unit, place or TrackEnd(OUTSIDE))
        return tracks

    def _fetched(
        self, tracks: Tracks, arc: int, wanted: Sequence[tuple[int, int]], lasts: Lasts | None
    ) -> Iterator[Tracks]:
        """The ways to take a unit for each position and type that is `wanted`, the best first."""
        if not wanted:
            yield tracks
            return
        (position, kind), event = wanted[0], self.network.events[self.network.event[arc]]
        fixed = self.network.trips[event.trip].fixed
        able = [
            (unit, place)
            for unit, place in tracks.can_leave(event.time)
            if self.kind[unit] == kind and (not fixed or fixed[position] == unit)
        ]
        for unit, place in sorted(able, key=lambda each: self._rank(each[0], event.trip, position, lasts)):
            yield from self._fetched(tracks.without(unit, place), arc, wanted[1:], lasts)

    def _rank(self, unit: str, layer: int, position: int, lasts: Lasts | None) -> tuple[float, ...]:
        """A key that prefers a unit which lasts, then one pinned to the train, one planned, and one with least km."""
        net, trip = self.network, self.network.trips[layer]
        unplanned = unit not in (trip.planned or ())
        if (limits := self.limited.get(unit)) is None:
            return False, 1, unplanned, math.inf
        fits = lasts is not None and lasts({position: Rider(unit, self.km[unit] + trip.km)})
        pins = [at for name in limits.must_run if net.trips[at := net.trip_index[name]].departure >= trip.departure]
        pinned = 1 if not pins else 0 if net.train_of_trip[layer] in {net.train_of_trip[at] for at in pins} else 2
        left = limits.km_left - self.km[unit]
        return not fits, pinned, unplanned, left if fits else -left

    def _is_spent(self, unit: str) -> bool:
        """Whether a unit is withdrawn, or has too few km left to be of use."""
        limits = self.limited[unit]
        withdrawn = len(limits.must_not_run) > len(self.network.scenario.trips) / 2
        return withdrawn or limits.km_left - self.km[unit] < LEAST_USEFUL_TRIPS * self.network.typical_km

    def _look(self, unit: str) -> object:
        """A key that is equal for units which can replace each other, and so may stand in each other's way."""
        if unit not in self.limited:
            return self.kind[unit]
        return None if self._is_spent(unit) else unit
