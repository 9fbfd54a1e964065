"""A region's trips as trains: chains of connections, from each train's source to its sink."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from rsrp.routing.network.changes import Joint, Portions
from rsrp.routing.network.compositions import Menus
from rsrp.routing.network.regions import Region
from shared.railway import Coupling, Trip

NO_TRIP = -1


class Connection(NamedTuple):
    """Where a train starts, continues or ends. `arriving` and `departing` are layers: a trip, a source or a sink."""

    depth: int
    train: int
    arriving: int
    departing: int
    side: int = NO_TRIP
    """At a coupling, the trip of the side portion. The trunk's connection and the side portion's both name it."""
    divides: bool = False

    @property
    def is_side(self) -> bool:
        return self.side in (self.arriving, self.departing)

    @property
    def handing(self) -> tuple[int, int]:
        """At the trunk's connection, the trips from which and to which the side portion's units go."""
        return (self.arriving, self.side) if self.divides else (self.side, self.departing)


class TrainChains:
    """The region's trains. At a coupling, the trunk and the first portion listed count as one train."""

    def __init__(self, region: Region, menus: Menus) -> None:
        self.region, self.scenario, self.trips = region, region.scenario, region.trips
        self.index = {trip.id: index for index, trip in enumerate(self.trips)}
        following = {trip.id: trip.next for trip in self.trips if trip.next}
        following |= {each.arriving[0]: each.leaving[0] for each in self.scenario.couplings}
        continued = set(following.values())
        chains = [list(self._chain(trip.id, following)) for trip in self.trips if trip.id not in continued]
        self.count = len(chains)
        self.connections = sorted(link for train, chain in enumerate(chains) for link in self._along(train, chain))
        """The connections, sorted by their depth: how many come before them in their train."""
        self.menu_of_layer = [menus.menu_of(trip) for trip in self.trips] + [Menus.NO_TRAIN] * (2 * self.count)

    def trip_at(self, layer: int) -> Trip | None:
        return self.trips[layer] if layer < len(self.trips) else None

    def joint(self, link: Connection) -> Joint:
        arriving, departing = self.trip_at(link.arriving), self.trip_at(link.departing)
        linked = arriving if departing and link.side == NO_TRIP else None
        coupling = self._coupling_at(link.arriving, link.departing)
        return Joint(
            self.menu_of_layer[link.arriving],
            self.menu_of_layer[link.departing],
            reverses=bool(linked and linked.reverses),
            shunt_side=linked.shunt_side if linked else "none",
            may_park=bool(arriving and arriving.destination in self.scenario.depot),
            may_fetch=bool(departing and self.region.may_fetch(departing)),
            aboard=self._aboard(departing),
            portions=self._portions(coupling) if coupling else None,
            is_side=link.is_side,
        )

    def _chain(self, first: str, following: dict[str, str]) -> Iterator[int]:
        trip: str | None = first
        while trip:
            yield self.index[trip]
            trip = following.get(trip)

    def _along(self, train: int, chain: list[int]) -> Iterator[Connection]:
        layers = [len(self.trips) + train, *chain, len(self.trips) + self.count + train]
        for depth, (arriving, departing) in enumerate(pairwise(layers)):
            link = Connection(depth, train, arriving, departing)
            if coupling := self._coupling_at(arriving, departing):
                link = link._replace(side=self.index[_side(coupling)], divides=len(coupling.leaving) == 2)
            yield link

    def _coupling_at(self, arriving: int, departing: int) -> Coupling | None:
        if trip := self.trip_at(arriving):
            return self.scenario.coupling_after.get(trip.id)
        return self.scenario.coupling_before.get(self.trips[departing].id)

    def _portions(self, coupling: Coupling) -> Portions:
        divides = len(coupling.leaving) == 2
        (trunk,), (main, side) = (coupling.arriving, coupling.leaving)[:: 1 if divides else -1]
        backwards = (trip in coupling.reversed for trip in (trunk, main, side))
        return Portions(divides, self.menu_of_layer[self.index[side]], *backwards)

    def _aboard(self, trip: Trip | None) -> frozenset[int]:
        if not (trip and trip.fixed):
            return frozenset()
        return frozenset(at for at, unit in enumerate(trip.fixed) if self.scenario.aboard.get(unit) == trip.id)


def _side(coupling: Coupling) -> str:
    return max(coupling.arriving, coupling.leaving, key=len)[1]
