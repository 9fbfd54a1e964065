"""Blockages, single tracks, slow running and closed stations, laid on the track graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from shared.clock import clock
from shared.disruption import Blockage, LineEvent, SingleTrack, SlowRunning, StationClosure
from shared.rules.track_graph import Pair, TrackGraph
from shared.scenario import Scenario

Times = Sequence[tuple[int, int]]
"""The arrival and the departure at each station of a way."""


class TrainInTheWay(Blockage):
    """A late or dead train closes one leg to other trains. Nobody reports this: it follows from the other events."""

    one_way: bool = True
    trip: str
    towards: str | None = None
    """If given, the leg is closed only to the trains that call at its start, and next at this station."""


class Obstacle(NamedTuple):
    event: LineEvent
    wait: int
    """The seconds by which the train must leave later to get past it."""


class Occupation(NamedTuple):
    """A train is on the single track with this number, from `start` up to `until`."""

    number: int
    onward: bool
    """Whether the train runs from the event's first station towards its second."""
    start: int
    until: int


class Restrictions:
    def __init__(self, graph: TrackGraph, events: Iterable[LineEvent], now: int) -> None:
        # A train may still be on a stretch that it entered while the running was slow.
        self.events = [e for e in events if e.until > max(e.start, 0 if isinstance(e, SlowRunning) else now)]
        self.graph = graph
        self.single_tracks: list[SingleTrack] = []
        self._blocked = defaultdict[Pair, list[Blockage]](list)
        self._closed = defaultdict[str, list[StationClosure]](list)
        self._slow = defaultdict[Pair, list[SlowRunning]](list)
        self._single = defaultdict[Pair, list[tuple[int, bool]]](list)
        for event in self.events:
            if isinstance(event, StationClosure):
                self._closed[event.station].append(event)
            else:
                self._lay(event, graph.stretch(*event.between))

    def add(self, event: TrainInTheWay) -> None:
        if event not in self.events:
            self.events.append(event)
            self._lay(event, {(event.between[0], event.between[1])})

    def _lay(self, event: Blockage | SingleTrack | SlowRunning, onward: set[Pair]) -> None:
        back = {(other, one) for one, other in onward} - onward
        if isinstance(event, Blockage):
            for segment in onward if event.one_way else onward | back:
                self._blocked[segment].append(event)
        elif isinstance(event, SlowRunning):
            for segment in onward | back:
                self._slow[segment].append(event)
        else:
            for segment in onward | back:
                self._single[segment].append((len(self.single_tracks), segment in onward))
            self.single_tracks.append(event)

    def any_during(self, start: float, until: float) -> bool:
        return any(event.start <= until and start < event.until for event in self.events)

    def on_segment(self, segment: Pair) -> list[LineEvent]:
        """All that a train may meet from one station to the next, at any time."""
        one, other = segment
        if not (self._closed or segment in self._blocked or segment in self._slow or segment in self._single):
            return []
        return [
            *self._blocked.get((one, other), ()),
            *self._closed.get(one, ()),
            *self._closed.get(other, ()),
            *self._slow.get((one, other), ()),
            *(self.single_tracks[number] for number, _ in self._single.get((one, other), ())),
        ]

    def obstacle(
        self, segment: Pair, departure: int, arrival: int | None = None, trip: str = "", towards: str | None = None
    ) -> Obstacle | None:
        """What keeps a train from running from one station to the next at these times.

        `trip` is the train's own, and `towards` its next call if it calls at the first station.
        """
        ahead: list[LineEvent] = [*self._blocked.get(segment, ()), *self._closed.get(segment[0], ())]
        for event in ahead:
            is_exempt = isinstance(event, TrainInTheWay) and (
                event.trip == trip or event.towards not in (None, towards)
            )
            if event.covers(departure) and not is_exempt:
                return Obstacle(event, event.until - departure)
        return None if arrival is None else self.closure(segment[1], arrival)

    def closure(self, station: str, time: int) -> Obstacle | None:
        return next((Obstacle(e, e.until - time) for e in self._closed.get(station, ()) if e.covers(time)), None)

    def barred_segments(self, start: int, until: int) -> frozenset[Pair]:
        """The segments that are blocked at some time from `start` to `until`."""
        met = (pair for pair, events in self._blocked.items() for e in events if e.start <= until and start < e.until)
        return frozenset(met)

    def time_lost(self, behind: str | None, one: str, other: str, departure: int) -> int:
        """A train that comes from `behind` loses a stretch's minutes on the first of its segments that it runs on."""
        if (one, other) not in self._slow:
            return 0
        inside = self._slow.get((behind, one), ()) if behind else ()
        return sum(round(e.minutes * 60) for e in self._slow[one, other] if e.covers(departure) and e not in inside)

    def occupations(self, stations: Sequence[str], times: Times) -> Iterator[Occupation]:
        """Where a train is on a single track in its window. That includes the stations within the stretch."""
        if not self._single:
            return
        spans: dict[tuple[int, bool], list[list[int]]] = {}
        before: Sequence[tuple[int, bool]] = ()
        for segment, ((_, left), (came, _)) in zip(pairwise(stations), pairwise(times), strict=True):
            for track in self._single.get(segment, ()):
                if track not in before:
                    spans.setdefault(track, []).append([left, came])
                spans[track][-1][1] = max(came, left + 1)
            before = self._single.get(segment, ())
        for (number, onward), found in spans.items():
            window = self.single_tracks[number]
            yield from (Occupation(number, onward, a, b) for a, b in found if a < window.until and window.start < b)

    def way_over(self, number: int, segment: Pair) -> bool | None:
        """Does the segment lead onward over that single track? None if it is no part of it."""
        return dict(self._single.get(segment, ())).get(number)

    def single_tracks_through(self, behind: str, station: str, ahead: str) -> list[tuple[int, bool]]:
        """The single tracks that a train occupies while it stands at the station."""
        return [
            each for each in self._single.get((behind, station), ()) if each in self._single.get((station, ahead), ())
        ]


def describe(event: LineEvent, scenario: Scenario) -> str:
    window = f"from {clock(event.start)} until {clock(event.until)}"
    if isinstance(event, StationClosure):
        return f"the closure of {scenario.name_of(event.station)} {window}"
    one, other = map(scenario.name_of, event.between)
    if isinstance(event, TrainInTheWay):
        return f"{event.trip}, which is in the way from {one} towards {other} until {clock(event.until)}"
    if isinstance(event, Blockage) and event.one_way:
        return f"the blockage from {one} towards {other} {window}"
    return f"the {event.kind.replace('_', ' ')} between {one} and {other} {window}"
