"""The room on the line, for rules 9 and 10: tracks, headways, single lines and plain stations.

The scenario's `stretches` give them where they are known. Everywhere else they follow from what the timetable shows.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

from shared.railway import Coupling, LineStretch, Stop, Trip
from shared.rules.timetable_cache import once_per_timetable
from shared.rules.track_graph import Pair, TrackGraph
from shared.rules.track_graph.graph import graph_of, stations_of
from shared.scenario import Scenario

LEAST_HEADWAY = 60
"""Seconds. Where the timetable has trains closer together than this, they must be on different tracks."""
LONGEST_STAND = 20 * 60
"""Seconds for which a train may wait at a plain station while others pass it."""
CROWDED = 30 * 60
"""A leg is crowded at a time if one more train there would delay the booked ones by this many seconds in all."""


class LegPassage(NamedTuple):
    """A trip is on a leg from `enters` until `leaves`."""

    enters: int
    leaves: int
    trip: str
    leg: int
    """How many legs the trip has run before this one."""


class LegRoom(NamedTuple):
    """Of any `tracks` + 1 trains in one direction, the first and the last are at least `headway` seconds apart."""

    tracks: int
    headway: int


class RunningLine:
    """What the base timetable and the stretches say of the line. It depends on nothing that a recovery changes.

    Rule 9 is kept in two readings. In the first, a fast train is on every leg that the track graph says it passes. In
    the second, which `listed=True` asks for, a leg runs from one station that a trip lists to the next. The second
    keeps the stopping trains of a four-track line apart, although the first finds two tracks that they could use.
    """

    def __init__(
        self, scenario: Scenario, timetable: Iterable[Trip], couplings: Iterable[Coupling], graph: TrackGraph
    ) -> None:
        self.graph, self.trips = graph, {trip.id: trip for trip in timetable}
        self.headway = round(60 * scenario.headway_minutes)
        self._stretches, self._couplings = scenario.stretches, list(couplings)
        self._roomy = set(_roomy(scenario))
        self._booked: dict[tuple[Pair, bool], list[LegPassage]] = {}
        self._room: dict[tuple[Pair, bool], LegRoom] = {}
        self._stops: dict[str, Sequence[Stop]] = {}

    @property
    def has_rules(self) -> bool:
        """Is there anything that keeps trains apart? A headway of 0 leaves only what the stretches state."""
        return bool(self.headway or self._stretches)

    def passages(self, trip: Trip, listed: bool = False) -> Iterator[tuple[Pair, LegPassage]]:
        """Each leg of any trip, with its times there."""
        stops = trip.stops if listed else self.graph.stops_of(trip)
        for leg, ends in enumerate(pairwise([trip.origin, *(stop.station for stop in stops), trip.destination])):
            yield ends, _passage(trip, stops, leg)

    def booked(self, leg: Pair, listed: bool = False) -> list[LegPassage]:
        """The timetable's trips on a leg, its empty runs included, in the order in which they enter."""
        if (leg, listed) not in self._booked:
            self._booked[leg, listed] = sorted(
                _passage(trip, self._stops_of(trip) if passes else trip.stops, number)
                for trips, number, passes in self._users.get((leg, listed), ())
                for trip in trips
            )
        return self._booked[leg, listed]

    def room(self, leg: Pair, listed: bool = False) -> LegRoom:
        """The tracks and the headway as a stretch states them, or else the least that the passenger trips need."""
        if (leg, listed) not in self._room:
            shown = [each for each in self.booked(leg, listed) if not self.trips[each.trip].optional]
            stated = self._stated(leg, listed)
            if stated and stated.tracks:
                tracks = math.ceil(stated.tracks / 2)
            else:
                least = 2 if any(b.leaves < a.leaves for a, b in pairwise(shown)) else 1
                tracks = next(tracks for tracks in count(least) if _tightest(shown, tracks) >= LEAST_HEADWAY)
            headway = min(self.headway, max(LEAST_HEADWAY, _tightest(shown, tracks)))
            if stated and stated.headway_minutes is not None:
                headway = round(60 * stated.headway_minutes)
            self._room[leg, listed] = LegRoom(tracks, int(headway))
        return self._room[leg, listed]

    def knock_on(self, leg: Pair, time: int, most: float = math.inf) -> int:
        """The seconds of delay, summed over the booked trains, that one more train causes by entering the leg then.

        The sum ends once it has reached `most`.
        """
        (tracks, headway), booked, total = self.room(leg), self.booked(leg), 0
        for place, at in enumerate(range(bisect_left(booked, (time,)), len(booked), tracks), 1):
            if (delay := place * headway - (booked[at].enters - time)) <= 0 or total >= most:
                break
            total += delay
        return total

    def is_crowded(self, leg: Pair, time: int) -> bool:
        return self.knock_on(leg, time, CROWDED) >= CROWDED

    def legs_from(self, station: str) -> list[Pair]:
        return [leg for leg, listed in self._users if leg[0] == station and not listed]

    def is_passed(self, leg: Pair) -> bool:
        """Does a trip run on this leg without listing both its ends? If none does, both readings agree there."""
        return len(self._users.get((leg, False), ())) != len(self._users.get((leg, True), ()))

    @cached_property
    def single_lines(self) -> list[tuple[LineStretch, frozenset[Pair]]]:
        """The stretches with one track, each with its legs from the first station towards the second.

        A leg that a later stretch gives more tracks is left out.
        """
        found = []
        for stretch in (stretch for stretch in self._stretches if stretch.tracks == 1):
            legs = self.graph.stretch(*stretch.between)
            found.append((stretch, frozenset(leg for leg in legs if (self._stretch_of[leg].tracks or 1) == 1)))
        return found

    def is_plain(self, station: str) -> bool:
        """Is a train that waits here for long in the way of others? With a headway of 0, no station is plain."""
        return bool(self.headway) and station not in self._roomy and station not in self._waited_at

    @cached_property
    def _waited_at(self) -> set[str]:
        links = [(trip.id, trip.next) for trip in self.trips.values() if trip.next]
        links += [(one, other) for each in self._couplings for one in each.arriving for other in each.leaving]
        turns = ((self.trips[one], self.trips[other]) for one, other in links if other in self.trips)
        return {trip.destination for trip, following in turns if trip.arrival < following.departure}

    @cached_property
    def _stretch_of(self) -> dict[Pair, LineStretch]:
        legs = ((leg, stretch) for stretch in self._stretches for leg in self.graph.stretch(*stretch.between))
        return {way: stretch for leg, stretch in legs for way in (leg, (leg[1], leg[0]))}

    def _stated(self, leg: Pair, listed: bool) -> LineStretch | None:
        """A fast train's leg is covered by a stretch only if all of it is."""
        if not (listed and self._stretch_of):
            return self._stretch_of.get(leg)
        first, *others = (self._stretch_of.get(each) for each in pairwise(name for name, _ in self.graph.way(*leg)))
        return first if all(other is first for other in others) else None

    @cached_property
    def _users(self) -> dict[tuple[Pair, bool], list[tuple[list[Trip], int, bool]]]:
        """For a leg and a reading: trips with the same stops, the number of the leg, and whether they pass stations."""
        patterns = defaultdict[object, list[Trip]](list)
        for trip in self.trips.values():
            patterns[stations_of(trip), trip.km].append(trip)
        users = defaultdict[tuple[Pair, bool], list[tuple[list[Trip], int, bool]]](list)
        for trips in patterns.values():
            passes = len(self._stops_of(trips[0])) > len(trips[0].stops)
            for listed in (False, True):
                for leg, passage in self.passages(trips[0], listed):
                    users[leg, listed].append((trips, passage.leg, passes and not listed))
        return dict(users)

    def _stops_of(self, trip: Trip) -> Sequence[Stop]:
        if trip.id not in self._stops:
            self._stops[trip.id] = self.graph.stops_of(trip)
        return self._stops[trip.id]


def line_of(scenario: Scenario, timetable: Sequence[Trip]) -> RunningLine:
    """The line of a scenario whose base timetable this is. It is built once, and shared by that day's recoveries."""
    couplings = scenario.history.couplings if scenario.history else scenario.couplings
    stated = scenario.headway_minutes, scenario.stretches, couplings, _roomy(scenario)
    return once_per_timetable(
        timetable, (RunningLine, repr(stated)), lambda: RunningLine(scenario, timetable, couplings, graph_of(timetable))
    )


def _roomy(scenario: Scenario) -> list[str]:
    return [*scenario.depot, *(station.id for station in scenario.stations if (station.platforms or 0) > 2)]


def _passage(trip: Trip, stops: Sequence[Stop], leg: int) -> LegPassage:
    enters = stops[min(leg, len(stops)) - 1].time if leg and stops else trip.departure
    return LegPassage(enters, stops[leg].arrives if leg < len(stops) else trip.arrival, trip.id, leg)


def _tightest(passages: Sequence[LegPassage], tracks: int) -> float:
    """The least time between the first and the last of `tracks` + 1 trains, at either end of the leg."""
    ends = [each.enters for each in passages], sorted(each.leaves for each in passages)
    return min((b - a for times in ends for a, b in zip(times, times[tracks:], strict=False)), default=math.inf)
