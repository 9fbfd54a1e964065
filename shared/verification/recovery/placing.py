"""Lay the trips of a scenario beside their timetable: which part of which trip each one is, and how late it runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from shared.plan import Plan
from shared.railway import Trip
from shared.rules.track_graph import TrackGraph
from shared.rules.trains import Move, Way, entering_time, leaving_time
from shared.scenario import Scenario

ROUNDING = 1
"""Seconds. The time at which a train passes a station is a share of its leg's, which two programs may round apart."""


class Waypoint(NamedTuple):
    """A station that a trip calls at or passes, with its times and its km from the origin."""

    station: str
    arrival: int
    departure: int
    km: float
    call: float
    """The number of the call, 0 at the origin. A station that the trip does not list has a fraction, such as 2.4."""


def listed_points(trip: Trip) -> list[Waypoint]:
    """The trip's origin, its `stops` and its destination."""
    return [
        Waypoint(trip.origin, trip.departure, trip.departure, 0.0, 0),
        *(Waypoint(stop.station, stop.arrives, stop.time, stop.km, call) for call, stop in enumerate(trip.stops, 1)),
        Waypoint(trip.destination, trip.arrival, trip.arrival, trip.km, len(trip.stops) + 1),
    ]


def runs_alike(one: Trip, other: Trip) -> bool:
    """Do two trips call at the same stations at the same times?"""
    return one is other or (
        one.departure == other.departure
        and one.arrival == other.arrival
        and one.origin == other.origin
        and one.destination == other.destination
        and (one.stops is other.stops or one.stops == other.stops)
    )


class Bookings:
    """The trips as they were first timed: those of the timetable, the extra trips, and earlier empty runs."""

    def __init__(self, graph: TrackGraph, timetable: Mapping[str, Trip], empty_runs: Sequence[Trip]) -> None:
        self.graph, self.timetable = graph, timetable
        self.trips = {**{trip.id: trip for trip in empty_runs}, **timetable}
        self._points: dict[int, tuple[Trip, list[Waypoint]]] = {}

    def trip_of(self, name: str) -> Trip | None:
        """The trip that a piece such as `An0725@KK` belongs to. A new empty run has none."""
        while name and name not in self.trips:
            name = name.rpartition("@")[0]
        return self.trips.get(name)

    def start_of(self, name: str, trip: Trip) -> int | None:
        """The waypoint of `trip` from which on an event that names `name` applies. `T@KK+` is the second call at KK."""
        if name == trip.id:
            return 0
        suffix = name[len(trip.id) + 1 :].rstrip("'")
        points = self.points(trip)
        named = (
            index
            for index, point in enumerate(points)
            if suffix == point.station + "+" * sum(each.station == point.station for each in points[:index])
        )
        return next(named, None)

    def points(self, trip: Trip) -> list[Waypoint]:
        """The trip's calls, and the stations that the track graph says it passes between them."""
        if id(trip) not in self._points:
            listed = listed_points(trip)
            points = listed[:1]
            for start, end in pairwise(listed):
                way = self.graph.way(start.station, end.station, end.km - start.km)
                points += [*_passed(start, end, way), end] if len(way) > 2 else [end]
            self._points[id(trip)] = trip, points
        return self._points[id(trip)][1]


def _passed(start: Waypoint, end: Waypoint, way: Sequence[tuple[str, float]]) -> Iterator[Waypoint]:
    """The time of a leg is shared out by km, or evenly where two of its stations have the same km."""
    by_km = len({km for _, km in way}) == len(way)
    for count, (station, km) in enumerate(way[1:-1], 1):
        share = km / way[-1][1] if by_km else count / (len(way) - 1)
        time = start.departure + round((end.arrival - start.departure) * share)
        yield Waypoint(station, time, time, start.km + (end.km - start.km) * share, start.call + share)


class Timing(NamedTuple):
    """A train at one waypoint of its booked trip."""

    at: int
    """The index of the waypoint."""
    booked: Waypoint
    arrival: int
    departure: int
    is_listed: bool
    """The piece gives these times itself. Otherwise they are a share of the leg's."""

    @property
    def station(self) -> str:
        return self.booked.station


class PlacedTrip:
    """A trip of a scenario, with its units and the trip that it is a piece of. A new empty run is its own booking."""

    def __init__(self, bookings: Bookings, trip: Trip, units: Sequence[str]) -> None:
        self.bookings, self.trip, self.units = bookings, trip, units
        self.booked = bookings.trips.get(trip.id) or bookings.trip_of(trip.id) or trip
        self.is_as_booked = runs_alike(trip, self.booked)

    @property
    def is_timetabled(self) -> bool:
        return self.booked.id in self.bookings.timetable

    @property
    def first(self) -> int:
        return 0 if self.is_as_booked else self.timings[0].at

    @property
    def last(self) -> int:
        return self.timings[-1].at

    @property
    def listed(self) -> list[Timing]:
        return [timing for timing in self.timings if timing.is_listed]

    @cached_property
    def timings(self) -> list[Timing]:
        """One for each waypoint that the piece covers. There are none if its stations are no part of its trip's."""
        points = self.bookings.points(self.booked)
        if self.is_as_booked:
            return [Timing(at, each, each.arrival, each.departure, not each.call % 1) for at, each in enumerate(points)]
        own = listed_points(self.trip)
        fits = [fit for start in range(len(points)) if (fit := _fit(own, points, start))]
        if not fits:
            return []
        # A trip that runs a ring twice has two places for one piece. It is taken to be the later, unless that is early.
        fit = next((fit for fit in reversed(fits) if points[fit[0]].departure <= own[0].departure + ROUNDING), fits[0])
        timings = [Timing(fit[0], points[fit[0]], own[0].arrival, own[0].departure, True)]
        for (start, left), (end, came) in pairwise(zip(fit, own, strict=True)):
            due = points[start].departure
            pace = (came.arrival - left.departure) / max(1, points[end].arrival - due)
            for at in range(start + 1, end):
                time = left.departure + round((points[at].arrival - due) * pace)
                timings.append(Timing(at, points[at], time, time, False))
            timings.append(Timing(end, points[end], came.arrival, came.departure, True))
        return timings

    @property
    def greatest_delay(self) -> int:
        """In seconds, at an arrival or a departure."""
        if self.is_as_booked:
            return 0
        legs = pairwise(self.listed)
        return max(0, *(max(a.departure - a.booked.departure, b.arrival - b.booked.arrival) for a, b in legs))

    def ahead(self, now: int) -> Timing:
        """The first waypoint after its origin that the train has not left before `now`."""
        return next((timing for timing in self.timings[1:] if timing.departure >= now), self.timings[-1])


def _fit(own: Sequence[Waypoint], points: Sequence[Waypoint], start: int) -> list[int] | None:
    """The waypoint of each of a piece's own stations, if it begins at `start`. It may leave out no call."""
    if points[start].station != own[0].station:
        return None
    fit = [start]
    for wanted in own[1:]:
        at = fit[-1] + 1
        while at < len(points) and points[at].call % 1 and points[at].station != wanted.station:
            at += 1
        if at == len(points) or points[at].station != wanted.station:
            return None
        fit.append(at)
    return fit


class PlacedDay:
    """A scenario's trips that have units, each beside its booking. `past` are earlier trips that it no longer holds."""

    def __init__(self, bookings: Bookings, scenario: Scenario, plan: Plan, past: Sequence[PlacedTrip]) -> None:
        self.scenario, self.plan, self.past = scenario, plan, past
        self.trains = trains = plan.trains
        self.running = {
            trip.id: PlacedTrip(bookings, trip, units) for trip in scenario.trips if (units := trains[trip.id])
        }

    @cached_property
    def pieces(self) -> dict[str, list[PlacedTrip]]:
        """By booked trip, all its pieces that ran or will run."""
        found = defaultdict[str, list[PlacedTrip]](list)
        for piece in (*(each for each in self.past if each.trip.id not in self.running), *self.running.values()):
            found[piece.booked.id].append(piece)
        return dict(found)

    @cached_property
    def moves(self) -> list[Move]:
        """The depot moves in order. They are read off the stays, which `verify` holds against the trains."""
        scenario, moves = self.scenario, []
        for stay in self.plan.parking:
            for way, name in ((Way.IN, stay.from_trip), (Way.OUT, stay.to_trip)):
                if name and (piece := self.running.get(name)) and stay.unit in piece.units:
                    trip, place = piece.trip, piece.units.index(stay.unit)
                    time, station = entering_time(scenario, trip), trip.destination
                    if way is Way.OUT:
                        time, station = max(leaving_time(scenario, trip), scenario.now or 0), trip.origin
                    moves.append(Move(time, way, name, place, stay.unit, station))
        return sorted(moves)

    @cached_property
    def routes(self) -> dict[str, list[PlacedTrip]]:
        """Each unit's trips in the scenario, in order."""
        found: dict[str, list[PlacedTrip]] = {unit: [] for unit in self.scenario.unit}
        for piece in sorted(self.running.values(), key=lambda piece: piece.trip.departure):
            for unit in piece.units:
                found[unit].append(piece)
        return found

    @cached_property
    def turns(self) -> list[tuple[PlacedTrip, PlacedTrip]]:
        """Each two trips between which units go straight on, by a link or a coupling."""
        running, couplings = self.running, self.scenario.couplings
        links = [(piece, running.get(piece.trip.next or "")) for piece in running.values()]
        ends = ((one, other) for each in couplings for one in each.arriving for other in each.leaving)
        links += [(running[one], running.get(other)) for one, other in ends if one in running]
        return [
            (piece, following)
            for piece, following in links
            if following and (piece.units == following.units or not set(piece.units).isdisjoint(following.units))
        ]

    def during(self, start: float, until: float) -> list[PlacedTrip]:
        """The trips that are under way at some time from `start` to `until`."""
        return [each for each in self.running.values() if each.trip.departure <= until and start <= each.trip.arrival]
