"""The depots' day: the events at which units may enter and leave, grouped into periods.

A period is a run of events at which units enter, and then a run at which they leave. So the stock is highest in a
period's middle and lowest at its end, and nothing else needs checking. Each depot's first period is the start.
"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rsrp.routing.network.regions import Region
from shared.lp import Ints
from shared.rules.trains import Way, entering_time, leaving_time


class DepotEvent(NamedTuple):
    """A moment at which a trip may hand units to a depot or take units from it. Events sort as moves do."""

    depot: int
    time: int
    way: Way
    trip_id: str
    trip: int

    @property
    def moment(self) -> tuple[int, Way, str]:
        return self.time, self.way, self.trip_id


def depot_events(region: Region) -> list[DepotEvent]:
    """By depot, and then in the order in which they happen."""
    return sorted(_events(region))


def _events(region: Region) -> Iterator[DepotEvent]:
    scenario, depot = region.scenario, {depot.station: index for index, depot in enumerate(region.depots)}
    for index, trip in enumerate(region.trips):
        if trip.destination in depot:
            yield DepotEvent(depot[trip.destination], entering_time(scenario, trip), Way.IN, trip.id, index)
        if region.may_fetch(trip):
            yield DepotEvent(depot[trip.origin], leaving_time(scenario, trip), Way.OUT, trip.id, index)


class Periods:
    """The periods of all depots, numbered by depot and then in the order of time."""

    def __init__(self, events: list[DepotEvent], depots: int) -> None:
        depot, way = np.array([(event.depot, event.way) for event in events], dtype=np.int64).reshape(-1, 2).T
        opens = (np.diff(depot, prepend=-1) != 0) | (np.diff(way, prepend=0) < 0)
        self.of_event: Ints = np.cumsum(opens) + depot
        sizes = np.bincount(depot[opens], minlength=depots) + 1
        self.depot: Ints = np.repeat(np.arange(depots), sizes)  # By period.
        self.last: Ints = np.cumsum(sizes) - 1
        self.first: Ints = self.last - sizes + 1  # By depot, as is `last`.
        self.first_event = [bisect_left(events, (depot,)) for depot in range(depots + 1)]
        """By depot, the index of its first event, with one more entry for the end."""

    def __len__(self) -> int:
        return len(self.depot)
