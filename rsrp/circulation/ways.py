"""Questions for the track graph: which lines share trains, where a train reverses, and how it runs empty."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Protocol, Self

from rsrp.circulation.journey import FeedCall, Journey
from shared.rules.track_graph import EmptyRunFinder, Pair, TrackGraph


class OnTheMap(Protocol):
    def towards(self, other: Self) -> complex:
        """The km to another place: east as the real part, and north."""


class Ways:
    def __init__(self, graph: TrackGraph, points: Mapping[str, OnTheMap | None]) -> None:
        self.graph, self._points = graph, points
        self._runs: dict[tuple[str, str, frozenset[Pair]], list[FeedCall]] = {}

    @classmethod
    def of(cls, journeys: Iterable[Journey], points: Mapping[str, OnTheMap | None], straight_lines: bool) -> Self:
        slowest_first = sorted(journeys, key=lambda journey: journey.departure - journey.arrival)
        patterns = {(each.line, each.km, *[call.station for call in each.calls]): each for each in slowest_first}
        return cls(TrackGraph([journey.as_trip() for journey in patterns.values()], straight_lines), points)

    def systems(self, lines: Iterable[str], joined: Iterable[Collection[str]]) -> dict[str, tuple[str, ...]]:
        """For each line, the lines that can share its trains: those with common track, or in one `joined` group."""
        system = {line: frozenset([line]) for line in lines}
        for sharing in {*map(frozenset, joined), *(segment.lines for segment in self.graph.segments.values())}:
            merged = frozenset[str]().union(*(system.get(line, [line]) for line in sharing))
            system |= dict.fromkeys(merged, merged)
        return {line: tuple(sorted(kin)) for line, kin in system.items()}

    def reverses(self, arriving: Journey, leaving: Journey) -> bool:
        """Does the train leave the way it came? Where the timetable does not show that, the coordinates decide."""
        before, last, first = arriving.calls[-2], arriving.calls[-1], leaving.calls[1]
        station = last.station
        goes_round = arriving.origin == station and not any(call.reverses for call in arriving.calls)
        if goes_round and arriving.calls[1].station == first.station:
            return False
        behind = self.graph.way(before.station, station, last.km - before.km)[-2][0]
        ahead = self.graph.way(station, first.station, first.km)[1][0]
        if (shown := self.graph.reverses_at(behind, station, ahead)) is not None:
            return shown
        here, back, onward = map(self._points.get, (station, behind, ahead))
        if here and back and onward:
            return (here.towards(back) * here.towards(onward).conjugate()).real > 0
        return any(call.station == ahead for call in arriving.calls) or any(c.station == behind for c in leaving.calls)

    def off(self, lines: Sequence[str] | None) -> frozenset[Pair]:
        """The segments that none of these lines runs over. None stands for all lines."""
        segments = self.graph.segments.items() if lines is not None else ()
        return frozenset(pair for pair, segment in segments if segment.lines.isdisjoint(lines or ()))

    def seconds_from(self, station: str, avoid: frozenset[Pair]) -> dict[str, int]:
        """The seconds that an empty run takes between this station and each one within reach, in either direction."""
        return self._finder.seconds_from(station, avoid=avoid)

    def empty_run(self, origin: str, destination: str, avoid: frozenset[Pair]) -> list[FeedCall]:
        """The calls of the quickest empty run between two stations, as if it left at 00:00."""
        key = origin, destination, avoid
        if key not in self._runs and (run := self._finder.quickest(origin, destination, avoid=avoid)):
            passed = (FeedCall(s.station, s.arrives, s.time, round(s.km, 3), reverses=s.reverses) for s in run.stops)
            end = FeedCall(destination, run.arrival, run.arrival, round(run.km, 3))
            self._runs[key] = [FeedCall(origin, 0, 0, 0.0), *passed, end]
        return self._runs[key]

    @cached_property
    def _finder(self) -> EmptyRunFinder:
        return EmptyRunFinder(self.graph)


def flips(one: Journey, other: Journey, ways: Ways) -> bool:
    """Does `other` list its units in the reverse order of `one`? Reversals on the way and at the end both count."""
    return ways.reverses(one, other) != one.flips
