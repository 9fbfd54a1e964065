"""What the rest of an itinerary would cost in an empty yard, which guides the search for it."""

import math
from collections.abc import Mapping

import networkx as nx

from depot.shunting.answer import MOVE_COST
from depot.shunting.candidates.drafting import Drafter
from depot.shunting.station.records import opposite
from shared.layout import Side

DROPPED_TASK_COST = 600
"""For each task that an itinerary leaves undone. The search will add up to five moves to do it."""
DETOUR = ""
"""A pending task of this name is done by any move from track to track."""

Minutes = Mapping[tuple[str, Side], Mapping[str, float]]


def least_minutes(drafter: Drafter) -> Minutes:
    """For a move that sets off from a track towards a side: the least minutes to each track that it can reach."""
    station, norms = drafter.station, drafter.norms
    ways: nx.DiGraph[tuple[str, str]] = nx.DiGraph()
    starts = [(track, side) for track in station.section for side in station.layout.open_sides(track)]
    ways.add_nodes_from(starts)
    for track, side in starts:
        for end in drafter.network.paths(track, side).keys() & station.section.keys():
            ways.add_edge((track, side), (end, "stop"), weight=norms.driving)
            if end in station.layout.reversals:
                ways.add_edge((track, side), (end, opposite(side)), weight=norms.driving + norms.reversal)
    reached = {start: nx.single_source_dijkstra_path_length(ways, start) for start in starts}
    return {start: {end: m for (end, how), m in found.items() if how == "stop"} for start, found in reached.items()}


class RestEstimate:
    """For units that are bound for one of `platforms` or, if `may_stay`, may remain on any park track."""

    def __init__(
        self,
        drafter: Drafter,
        minutes: Minutes,
        offered: Mapping[str, frozenset[str]],
        platforms: frozenset[str],
        may_stay: bool,
    ) -> None:
        self._minutes, self._offered, self._platforms, self._may_stay = minutes, offered, platforms, may_stay
        self._park_tracks = drafter.park_tracks
        self._known: dict[tuple[object, ...], float] = {}

    def standing(self, track: str, pending: frozenset[str]) -> float:
        """For units that stand on a track, and can do there whichever pending tasks it offers."""
        if (key := (track, pending)) not in self._known:
            rest = pending - self._offered[track]
            moving = (self.rolling(track, side, rest, True) for side in ("a", "b") if (track, side) in self._minutes)
            staying = _dropping(rest) if self._may_stay and track in self._park_tracks else math.inf
            self._known[key] = min(staying, MOVE_COST + min(moving, default=math.inf))
        return self._known[key]

    def rolling(self, track: str, towards: Side, pending: frozenset[str], may_finish: bool) -> float:
        """For a move that is under way. With `may_finish` it may end at a platform."""
        if (key := (track, towards, pending, may_finish)) not in self._known:
            least = math.inf
            for end, minutes in self._minutes[track, towards].items():
                if may_finish and end in self._platforms:
                    least = min(least, minutes + _dropping(pending))
                if end in self._park_tracks or pending & self._offered[end]:
                    least = min(least, minutes + self._after_stopping(end, pending))
            self._known[key] = least
        return self._known[key]

    def _after_stopping(self, track: str, pending: frozenset[str]) -> float:
        if (rest := pending - self._offered[track] - {DETOUR}) != pending:
            return self.standing(track, rest)
        return MOVE_COST * (len(pending) + (not self._may_stay)) + self._last_minutes(track)

    def _last_minutes(self, track: str) -> float:
        reach = [self._minutes.get((track, side), {}) for side in ("a", "b")]
        return 0 if self._may_stay else min(ends.get(name, math.inf) for ends in reach for name in self._platforms)


def _dropping(pending: frozenset[str]) -> float:
    return math.inf if DETOUR in pending else DROPPED_TASK_COST * len(pending)
