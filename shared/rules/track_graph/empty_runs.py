"""The quickest empty run between two stations, over only the track that a type may use."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Set
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

from shared.clock import clock
from shared.railway import Stop, Trip, UnitType
from shared.rules.track_graph.graph import Segment, TrackGraph
from shared.rules.track_graph.passing import Pair
from shared.rules.track_graph.sides import passages

REVERSAL_SECONDS = 300
"""For the driver to change ends on the way."""


class _Tree(NamedTuple):
    """The quickest ways from one station. They are made of segments, since a reversal depends on the one before."""

    seconds: dict[str, int]
    last: dict[str, Pair]
    before: dict[Pair, Pair]


_DIRECT = WeakKeyDictionary[TrackGraph, dict[Hashable, _Tree]]()
"""The ways that avoid nothing depend on the graph alone, so all its finders share them."""


class EmptyRunFinder:
    """With no `unit_type`, all track may be used. `avoid` holds segments, each in one direction."""

    def __init__(self, graph: TrackGraph, reversal_seconds: int = REVERSAL_SECONDS) -> None:
        self.graph, self.reversal_seconds = graph, reversal_seconds
        self._onward = defaultdict[str, list[tuple[str, Segment]]](list)
        for (one, other), segment in graph.segments.items():
            self._onward[one].append((other, segment))
        self._detours: dict[Hashable, _Tree] = {}
        self._direct = _DIRECT.setdefault(graph, {})

    def seconds_from(
        self, origin: str, unit_type: UnitType | None = None, avoid: Set[Pair] = frozenset()
    ) -> dict[str, int]:
        """The running time to each station within reach, the nearest first, which is the origin itself."""
        return self._tree(origin, unit_type, avoid).seconds

    def quickest(
        self, origin: str, destination: str, unit_type: UnitType | None = None, avoid: Set[Pair] = frozenset()
    ) -> Trip | None:
        """An optional trip that leaves at 0, with the limits of its way. None if there is no way."""
        tree = self._tree(origin, unit_type, avoid)
        if destination == origin or destination not in tree.last:
            return None
        step, stations = tree.last[destination], [destination]
        while step in tree.before:
            stations.append(step[0])
            step = tree.before[step]
        return self._run(stations[::-1])

    def _tree(self, origin: str, unit_type: UnitType | None, avoid: Set[Pair]) -> _Tree:
        key = origin, unit_type and (unit_type.id, unit_type.length_m), self.reversal_seconds, frozenset(avoid)
        trees = self._detours if avoid else self._direct
        if key not in trees:
            trees[key] = self._grown(origin, unit_type, avoid)
        return trees[key]

    def _grown(self, origin: str, unit_type: UnitType | None, avoid: Set[Pair]) -> _Tree:
        start = "", origin
        tree, queue = _Tree({}, {}, {}), [(0, start, start)]
        while queue:
            seconds, step, before = heapq.heappop(queue)
            if step in tree.before:
                continue
            behind, here = step
            if behind:
                tree.before[step] = before
            if here not in tree.seconds:
                tree.seconds[here], tree.last[here] = seconds, step
            for ahead, segment in self._onward.get(here, ()):
                if ahead != behind and (here, ahead) not in avoid and (not unit_type or segment.admits(unit_type)):
                    standing = self.reversal_seconds if behind and self._reverses(behind, here, ahead) else 0
                    heapq.heappush(queue, (seconds + standing + segment.seconds, (here, ahead), step))
        return tree

    def _reverses(self, behind: str, station: str, ahead: str) -> bool:
        return self.graph.reverses_at(behind, station, ahead) is not False

    def _run(self, stations: list[str]) -> Trip:
        segments = [self.graph.segments[pair] for pair in pairwise(stations)]
        stops, time, km = [], 0, 0.0
        for passage, segment in zip(passages(stations), segments, strict=False):
            time, km = time + segment.seconds, round(km + segment.km, 6)
            if self._reverses(*passage):
                arrival, time = time, time + self.reversal_seconds
                stops.append(Stop(station=passage[1], arrival=arrival, time=time, km=km, reverses=True))
            else:
                stops.append(Stop(station=passage[1], time=time, km=km, passes=True))
        types = [segment.allowed_types for segment in segments if segment.allowed_types is not None]
        return Trip(
            id="empty",
            origin=stations[0],
            destination=stations[-1],
            departure=0,
            arrival=time + segments[-1].seconds,
            km=round(km + segments[-1].km, 6),
            stops=stops,
            optional=True,
            max_units=min(segment.max_units for segment in segments),
            max_length_m=min((segment.max_length_m for segment in segments if segment.max_length_m), default=None),
            allowed_types=sorted(frozenset.intersection(*types)) if types else None,
        )


def leaving_at(run: Trip, departure: int) -> Trip:
    """The same run at another time, named as in `empty-KH-VAL-0735`."""
    later = departure - run.departure
    return run.replace(
        id=f"empty-{run.origin}-{run.destination}-{clock(departure - departure % 60).replace(':', '')}",
        departure=departure,
        arrival=run.arrival + later,
        stops=[
            stop.replace(time=stop.time + later, arrival=None if stop.arrival is None else stop.arrival + later)
            for stop in run.stops
        ],
    )
