"""The track graph: stations, the segments between neighbours, and the side of a station that each segment is on."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from shared.railway import Stop, Trip, UnitType
from shared.rules.timetable_cache import once_per_timetable
from shared.rules.track_graph.passing import Course, Doubt, Pair, Passing, shortest_ways
from shared.rules.track_graph.sides import Passage, Sides, passages

DETOUR = 3
"""A way between two stations that is more than this many times the shortest does not lie between them."""

NON_STOP_GAIN = 1.5
"""A train that does not stop is at most this much quicker on a segment than one that calls at both its ends."""


@dataclass(frozen=True)
class Segment:
    """The railway between two neighbouring stations. It allows what any trip over it does; None is no limit."""

    km: float
    seconds: int
    """The quickest running time, in whole minutes."""
    lines: frozenset[str]
    allowed_types: frozenset[str] | None
    max_units: int
    max_length_m: float | None

    def admits(self, kind: UnitType) -> bool:
        allowed = self.allowed_types is None or kind.id in self.allowed_types
        return allowed and (self.max_length_m is None or kind.length_m <= self.max_length_m)


class TrackGraph:
    """Built from the legs of all trips, so a fast train passes the stations at which slower ones call.

    With `straight_lines`, km are known to be measured from call to call, so a fast train's may be much the fewer.
    """

    def __init__(self, trips: Iterable[Trip], straight_lines: bool = False) -> None:
        # A train that is carried over from yesterday begins in the middle of a leg, which would look quick and short.
        self._trips = [trip for trip in trips if not trip.carried_from]
        self._by_pattern = defaultdict[tuple[tuple[str, ...], float], list[Trip]](list)
        for trip in self._trips:
            self._by_pattern[stations_of(trip), trip.km].append(trip)
        self._patterns = [_course(trips[0]) for trips in self._by_pattern.values()]
        self._passing = Passing(self._patterns, self._reversals, straight_lines)
        self._ways: dict[tuple[str, str, float | None], Course] = {}

    def way(self, origin: str, destination: str, km: float | None = None) -> Course:
        """The stations that a leg passes, its ends included. Its `km` tell two ways between them apart."""
        leg = origin, destination, km
        if leg not in self._ways:
            self._ways[leg] = self._passing.way(*leg)
        return self._ways[leg]

    def stops_of(self, trip: Trip) -> list[Stop]:
        """The trip's stops, and the stations that it passes, whose km and times are shares of the leg's."""
        stops: list[Stop] = []
        station, time, km = trip.origin, trip.departure, 0.0
        for stop in (*trip.stops, None):
            end, arrival, end_km = (stop.station, stop.arrives, stop.km) if stop else _end(trip)
            if len(way := self.way(station, end, end_km - km)) > 2:
                for passed, share in _shares(way)[1:-1]:
                    at, run = time + round((arrival - time) * share), round(km + (end_km - km) * share, 6)
                    stops.append(Stop.model_construct(station=passed, time=at, km=run, passes=True))
            if stop:
                stops.append(stop)
                station, time, km = stop.station, stop.time, stop.km
        return stops

    def filled(self, trip: Trip) -> Trip:
        """The trip with the stations that it passes among its stops."""
        stops = self.stops_of(trip)
        return trip if len(stops) == len(trip.stops) else trip.replace(stops=stops)

    def stretch(self, origin: str, destination: str) -> set[Pair]:
        """The segments from one station towards the other, on every way that a line takes.

        If no line serves both, it is the shortest way without a reversal. Failing that, it is empty.
        """
        ways = [min(spans) for route in self._routes if (spans := list(_spans(route, origin, destination)))]
        ways = ways or self._way_through(origin, destination)
        longest = max(min((km for km, _ in ways), default=0.0), 1) * DETOUR
        return {pair for km, way in ways if km <= longest for pair in pairwise(way)}

    def reverses(self, arriving: Trip, leaving: Trip) -> bool:
        """A train changes direction unless the timetable shows that it can run through the station that way."""
        return self.reverses_at(*self._passage(arriving, leaving)) is not False

    def reverses_at(self, behind: str, station: str, ahead: str) -> bool | None:
        """Do two neighbours lie on the same side of the station? None if the timetable does not show it."""
        return self._sides.reverses(behind, station, ahead)

    def km_from(self, stations: Iterable[str]) -> dict[str, float]:
        """The km from the nearest of these stations to each one that a train can reach."""
        return {station: round(km, 6) for station, (km, _) in shortest_ways(self._legs, stations).items()}

    @cached_property
    def doubts(self) -> list[Doubt]:
        return self._passing.doubts()

    @cached_property
    def segments(self) -> dict[Pair, Segment]:
        """Each under both its directions."""
        over = defaultdict[Pair, list[Trip]](list)
        stopping, non_stop = defaultdict[Pair, list[float]](list), defaultdict[Pair, list[float]](list)
        for trip in self._kinds_of_trip():
            leaves = [trip.departure, *(stop.time for stop in trip.stops)]
            arrives = [*(stop.arrives for stop in trip.stops), trip.arrival]
            for ((one, start), (other, end)), left, came in zip(pairwise(_course(trip)), leaves, arrives, strict=True):
                way = _shares(self.way(one, other, end - start))
                for (a, before), (b, after) in pairwise(way):
                    ends = min(a, b), max(a, b)
                    over[ends].append(trip)
                    (stopping if len(way) == 2 else non_stop)[ends].append((came - left) * (after - before))
        found = {}
        for (one, other), trips in over.items():
            if one != other:
                slow = min(stopping[one, other], default=0)
                seconds = max(slow / NON_STOP_GAIN, min(stopping[one, other] + non_stop[one, other]))
                km = self._passing.neighbours[one][other]
                found[one, other] = found[other, one] = _segment(km, seconds, trips)
        return found

    def _kinds_of_trip(self) -> Iterator[Trip]:
        """The quickest trip of each pattern, line and set of limits."""
        for trips in self._by_pattern.values():
            slowest_first = sorted(trips, key=lambda trip: trip.departure - trip.arrival)
            yield from {
                (t.line, t.optional, t.max_units, t.max_length_m, str(t.allowed_types)): t for t in slowest_first
            }.values()

    @cached_property
    def _legs(self) -> dict[str, dict[str, float]]:
        """A train that does not stop may be given fewer km than its segments add up to."""
        legs = {station: dict(neighbours) for station, neighbours in self._passing.neighbours.items()}
        for (one, start), (other, end) in (leg for pattern in self._patterns for leg in pairwise(pattern)):
            km = max(0.0, min(end - start, legs.get(one, {}).get(other, end - start)))
            legs.setdefault(one, {})[other] = legs.setdefault(other, {})[one] = km
        return legs

    @cached_property
    def _routes(self) -> list[Course]:
        routes = dict.fromkeys(tuple(self._passing.filled(pattern)) for pattern in self._patterns)
        return [self._passing.measured(route) for route in routes]

    @cached_property
    def _reversals(self) -> set[Passage]:
        return {
            passage
            for (stations, _), trips in self._by_pattern.items()
            for passage, stop in zip(passages(stations), trips[0].stops, strict=True)
            if stop.reverses
        }

    @cached_property
    def _sides(self) -> Sides:
        """Trains run through a station within a trip, or from one to its `next`."""
        through, reversals = set[Passage](), set[Passage]()
        for pattern, trips in zip(self._patterns, self._by_pattern.values(), strict=True):
            turning = {stop.station for stop in trips[0].stops if stop.reverses}
            for passage in passages(self._passing.filled(pattern)):
                (reversals if passage[1] in turning else through).add(passage)
        by_id = {trip.id: trip for trip in self._trips}
        linked = (trip for trip in self._trips if trip.next in by_id and not trip.reverses)
        sides = Sides(through, reversals)
        # `reverses` is false unless it is given, so a link counts only where the trips themselves show nothing.
        onward = {self._passage(trip, by_id[trip.next or ""]) for trip in linked}
        return Sides(through | {passage for passage in onward if not sides.reverses(*passage)}, reversals)

    def _passage(self, arriving: Trip, leaving: Trip) -> Passage:
        last, km = (arriving.stops[-1].station, arriving.stops[-1].km) if arriving.stops else (arriving.origin, 0)
        first, onward = (leaving.stops[0].station, leaving.stops[0].km) if leaving.stops else _end(leaving)[::2]
        behind = self.way(last, arriving.destination, arriving.km - km)[-2][0]
        return behind, leaving.origin, self.way(leaving.origin, first, onward)[1][0]

    def _way_through(self, origin: str, destination: str) -> list[tuple[float, list[str]]]:
        """Over the lines of several trips, as where trains change their number in the middle of a city."""
        queue, seen = [(0.0, [origin])], set()
        while queue and origin != destination:
            km, way = heapq.heappop(queue)
            if way[-1] == destination:
                return [(km, way)]
            for ahead, step in self._passing.neighbours.get(way[-1], {}).items():
                if (way[-1], ahead) not in seen and (
                    len(way) == 1 or self.reverses_at(way[-2], way[-1], ahead) is False
                ):
                    seen.add((way[-1], ahead))
                    heapq.heappush(queue, (km + step, [*way, ahead]))
        return []


def graph_of(timetable: Sequence[Trip]) -> TrackGraph:
    """The track graph of a base timetable. It is built once, and shared by every recovery of that day."""
    return once_per_timetable(timetable, TrackGraph, lambda: TrackGraph(timetable))


def stations_of(trip: Trip) -> tuple[str, ...]:
    return (trip.origin, *[stop.station for stop in trip.stops], trip.destination)


def _course(trip: Trip) -> Course:
    return [(trip.origin, 0.0), *((stop.station, stop.km) for stop in trip.stops), (trip.destination, trip.km)]


def _end(trip: Trip) -> tuple[str, int, float]:
    return trip.destination, trip.arrival, trip.km


def _shares(way: Course) -> Course:
    """Each station with the share of the way that lies behind it."""
    whole = way[-1][1]
    return [(station, km / whole if whole else place / (len(way) - 1)) for place, (station, km) in enumerate(way)]


def _spans(route: Course, origin: str, destination: str) -> Iterator[tuple[float, list[str]]]:
    """Each time that a route joins two stations, as a ring does twice: the km, and the stations from `origin` on."""
    places = [place for place, (station, _) in enumerate(route) if station in (origin, destination)]
    for start, end in pairwise(places):
        if route[start][0] != route[end][0]:
            stations = [station for station, _ in route[start : end + 1]]
            yield route[end][1] - route[start][1], stations if stations[0] == origin else stations[::-1]


def _segment(km: float, seconds: float, trips: Sequence[Trip]) -> Segment:
    # An empty run with no limits of its own is no sign that the track takes every type.
    trips = [trip for trip in trips if not trip.optional] or trips
    any_type = any(trip.allowed_types is None for trip in trips)
    lengths = [trip.max_length_m for trip in trips if trip.max_length_m is not None]
    return Segment(
        km=km,
        seconds=max(60, round(seconds / 60) * 60),
        lines=frozenset(trip.line for trip in trips if trip.line),
        allowed_types=None if any_type else frozenset(kind for trip in trips for kind in trip.allowed_types or ()),
        max_units=max(trip.max_units for trip in trips),
        max_length_m=max(lengths) if len(lengths) == len(trips) else None,
    )
