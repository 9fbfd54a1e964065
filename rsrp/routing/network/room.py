"""The units in each depot at the start, and the most that its tracks have room for."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rsrp.routing.network.regions import Region
from shared.lp import Floats
from shared.railway import Track
from shared.rules.trains import TOLERANCE

MOST_FILLINGS = 2000


class Room:
    """`start`, `outside` and `wanted` count units by depot and type."""

    def __init__(self, region: Region) -> None:
        scenario, self.depots = region.scenario, region.depots
        self.lengths = np.array([kind.length_m for kind in scenario.unit_types])
        depot_index = {depot.station: index for index, depot in enumerate(self.depots)}
        type_index = {kind.id: index for index, kind in enumerate(scenario.unit_types)}
        self.start, self.outside = np.zeros((2, len(self.depots), len(self.lengths)))
        for unit in region.units:
            if station := scenario.start_station(unit):
                self.start[depot_index[station], type_index[unit.type]] += 1
                self.outside[depot_index[station], type_index[unit.type]] += not unit.track
        targets = [[depot.end_of_day.get(kind, 0) for kind in type_index] for depot in self.depots]
        self.wanted = np.array(targets, dtype=np.float64).reshape(self.start.shape)

    @cached_property
    def measures(self) -> Floats:
        """Ways to count the room that each type takes: in places for each length of unit, and last in length itself."""
        places = [np.floor(self.lengths / length) for length in np.unique(self.lengths)]
        return np.array([*places, self.lengths / self.lengths.max(initial=TOLERANCE)])

    @cached_property
    def capacity(self) -> Floats:
        """The room by depot and measure. A unit that starts without a track adds the room that it takes."""
        room = np.array([self.of(depot.tracks) for depot in self.depots]).reshape(-1, len(self.measures))
        return room + self.outside @ self.measures.T

    def of(self, tracks: Sequence[Track]) -> Floats:
        """The room on these tracks, by each of `measures`."""
        metres = np.array([track.length_m for track in tracks]) + TOLERANCE
        places = [np.floor(metres / length).sum() for length in np.unique(self.lengths)]
        fullest = {limit: self._fullest(limit) for limit in set(metres.tolist())}
        return np.array([*places, sum(fullest[limit] for limit in metres) / self.lengths.max(initial=TOLERANCE)])

    def _fullest(self, metres: float) -> float:
        """The greatest length of whole units within `metres`, or `metres` itself if that is too hard to find."""
        fillings, frontier = {0.0}, {0.0}
        lengths = set(self.lengths.tolist())
        while frontier and len(fillings) < MOST_FILLINGS:
            frontier = {fill + length for fill in frontier for length in lengths if fill + length <= metres} - fillings
            fillings |= frontier
        return metres if frontier else max(fillings)
