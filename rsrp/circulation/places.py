"""The timelines of every platform and depot: when they have nodes, and how much room."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rsrp.circulation.journey import Journey
from rsrp.circulation.links import TrainLinks
from rsrp.circulation.problem import NO_ROOM, WAITING_MINUTE, FlowAttempt, Supply
from rsrp.flows.flow import Flow
from rsrp.flows.grid import PlaceTimeline, RoomLimit
from shared.railway import Depot, Track
from shared.rules.trains import TOLERANCE

LEAVING = 0.5
"""Added to the time at which a unit leaves a depot: at one instant, entering comes first."""
GRID_NODES, TIGHT_GRID_NODES = 1_000, 10_000
"""About how many nodes, over all depots and types, are there only for empty runs to come and go at."""


class Places:
    def __init__(
        self,
        flow: Flow,
        supply: Supply,
        attempt: FlowAttempt,
        links: TrainLinks,
        trains: Sequence[Sequence[Journey]],
    ) -> None:
        self._supply, self._attempt = supply, attempt
        arrivals, departures = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
        for train in trains:
            arrivals[train[-1].destination].append(train[-1].arrival)
            departures[train[0].origin].append(train[0].departure)
        self._day = min(map(min, departures.values())), max(map(max, arrivals.values()))
        self.depots, late = {}, [unit for unit in supply.fleet.units if unit.id in supply.ready]
        for station, depot in supply.depots.items():
            times: list[float] = [self.ready_in_depot(station, time) for time in arrivals[station]]
            times += [supply.ready[unit.id] for unit in late if unit.station == station]
            if limits := list(self._room(depot)) if depot.tracks else []:
                times += [time - depot.shunt_seconds + LEAVING for time in departures[station]]
            self.depots[station] = PlaceTimeline(flow, [*times, *self._grid()], limits, 0, by_unit=True)
        self.platforms = {}
        waits = [wait for wait in links.waits() if wait[0] in supply.platforms]
        for station in sorted({*arrivals, *departures}):
            times, limits = [time + supply.turns[station] for time in arrivals[station]], []
            own = [(start, until) for where, start, until in waits if where == station]
            if station in supply.platforms or (attempt.tight and supply.platforms):
                times += [*departures[station], *(until for _, until in own)]
            if station in supply.platforms:
                limits = [RoomLimit(supply.platforms[station], lambda _: 1, NO_ROOM)]
            line = self.platforms[station] = PlaceTimeline(flow, times, limits, WAITING_MINUTE / 60, by_unit=False)
            if own:
                flow.given([term for wait in own for term in line.stand((), *wait)])

    @property
    def overflows(self) -> list[int]:
        """The columns for places that are lacking."""
        lines = [*self.depots.values(), *self.platforms.values()]
        return [line.overflow for line in lines if line.overflow is not None]

    def ready_in_depot(self, station: str, arrival: int) -> int:
        """The rules let a unit turn by way of the depot in less than the turning time, but only a tight plan does."""
        shunt = self._supply.depots[station].shunt_seconds
        return arrival + (shunt if self._attempt.tight else max(shunt, self._supply.turns[station] - shunt))

    def is_open(self, station: str, time: float) -> bool:
        tracks = self._supply.depots[station].tracks
        return not tracks or not all(track.is_closed(int(time)) for track in tracks)

    def _grid(self) -> list[float]:
        if self._attempt.for_seats:
            return []
        start, end = self._day[0] - 3600, self._day[1] + 3600
        fleet = self._supply.fleet
        lines = len(self._supply.depots) * (len(fleet.types) if fleet.is_given else 1)
        minutes = (end - start) / 60 * lines / (TIGHT_GRID_NODES if self._attempt.tight else GRID_NODES)
        step = 60 * int(np.clip(minutes, 1 if self._attempt.tight else 5, 60))
        return [time + LEAVING for time in range(start - start % step, end + step, step)]

    def _room(self, depot: Depot) -> Iterator[RoomLimit]:
        """For each length of unit, how many such places the tracks have; and with several lengths, their metres."""
        length = {name: kind.length_m for name, kind in self._supply.fleet.types.items()}
        tracks = [track for track in depot.tracks if self._is_of_use(track)]
        longest = max(length.values())
        fleet = self._supply.fleet
        if fleet.is_given and sum(track.length_m // longest for track in tracks) >= len(fleet.units):
            return
        for place in sorted(set(length.values())):
            taken = {name: (metres + TOLERANCE) // place for name, metres in length.items()}
            room = sum((track.length_m + TOLERANCE) // place for track in tracks)
            yield _limit(room, taken, (longest + TOLERANCE) // place)
        if len(set(length.values())) > 1:
            yield _limit(sum(track.length_m for track in tracks), length, longest)

    def _is_of_use(self, track: Track) -> bool:
        shut = any(window.start <= self._day[0] and self._day[1] <= window.until for window in track.closed)
        return not shut or any(unit.track == track.id for unit in self._supply.fleet.units)


def _limit(room: float, taken: dict[str, float], step: float) -> RoomLimit:
    return RoomLimit(room, lambda composition: sum(taken[kind] for kind in composition), NO_ROOM, step)
