"""A day's trips, routes and stops under their GTFS ids, and the trip that a descriptor names."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import count, groupby, pairwise, takewhile

from services.formats.gtfs_time import DAY, run_id, seconds
from services.formats.realtime.message import Message, UnusableError, day_start, text
from services.formats.realtime.trips import GtfsCall, GtfsTrip, calls_of_pattern
from shared import Scenario
from shared.gtfs import GtfsSource
from shared.railway import Trip
from shared.rules.event_log import base_timetable
from shared.rules.track_graph import TrackGraph
from shared.rules.track_graph.graph import stations_of

NEAREST_RUN = 15 * 60
"""A run of a frequency may start this far from the one that it is taken for."""
LINGERING = 3 * 3600
"""How long after its timetabled arrival a trip may still be reported."""
OTHER_DAY = "is for another service day"
OTHER_ROUTE = "is of a route that was not imported"


class GtfsTimetable:
    def __init__(self, scenario: Scenario, extra: Iterable[Trip], source: str = "") -> None:
        self.start = day_start(scenario, source)
        """The POSIX time of 00:00."""
        self.date, self.feed = f"{scenario.date:%Y%m%d}", scenario.gtfs or GtfsSource()
        self.base = base_timetable(scenario)
        self.end = max((trip.arrival for trip in self.base), default=0)
        self.station = {stop: station.id for station in scenario.stations for stop in station.stop_ids}
        """The station of each `stop_id`."""
        self.station |= {station.id: station.id for station in scenario.stations}
        parts = defaultdict[str, list[Trip]](list)
        for part in sorted(self.base, key=lambda part: part.departure):
            self.station |= {name: name for name in stations_of(part)}
            for name in () if part.optional or part.carried_from else part.part_of or [part.id]:
                parts[name].append(part)
        patterns = {name: pattern for pattern in self.feed.patterns for name in pattern.trip_ids}
        self.trips: dict[str, GtfsTrip] = {}
        self.runs = defaultdict[str, list[GtfsTrip]](list)
        """The runs of each trip in frequencies.txt."""
        for name, each in parts.items():
            pattern = patterns.get(name) or patterns.get(name.rpartition("_")[0])
            pattern = pattern if name in patterns or (pattern and pattern.frequency) else None
            sequences = self.feed.stop_sequences.get(name, ())
            trip = self.trips[name] = GtfsTrip(name, each, sequences, pattern, self.feed, self.station)
            if template := template_of(trip):
                self.runs[template].append(trip)
        self.added = {trip.id: GtfsTrip(trip.id, [trip]) for trip in extra if not trip.optional}
        self.recognised: dict[str, str] = {}
        """For each `trip_id` that matched nothing, the trip that the rest of its descriptor named."""

    @cached_property
    def patterns(self) -> list[GtfsTrip]:
        """One trip for each line, direction and list of stations."""
        return list({(trip.line, trip.direction, *trip.stations): trip for trip in self.trips.values()}.values())

    @cached_property
    def graph(self) -> TrackGraph:
        return TrackGraph(self.base)

    @cached_property
    def courses(self) -> dict[GtfsTrip, list[str]]:
        """The stations of each of the `patterns`, with those that a fast train passes."""
        courses = {trip: trip.stations[:1] for trip in self.patterns}
        for trip, course in courses.items():
            for here, there in pairwise(trip.calls):
                course += (
                    station for station, _ in self.graph.way(here.station, there.station, there.km - here.km)[1:]
                )
        return courses

    @cached_property
    def runs_through(self) -> set[tuple[str, str]]:
        """The legs that some trip takes other than as its first."""
        return {leg for trip in self.patterns for leg in pairwise(trip.stations[1:])}

    @cached_property
    def _by_start(self) -> dict[int, list[GtfsTrip]]:
        trips = defaultdict[int, list[GtfsTrip]](list)
        for trip in self.trips.values():
            for start in set(trip.start_times):
                trips[start].append(trip)
        return trips

    @cached_property
    def _lines(self) -> dict[str, str]:
        return {trip.line: trip.line for trip in self.trips.values() if trip.line} | self.feed.routes

    def replacements(self, trip: GtfsTrip) -> list[GtfsTrip]:
        """The trips that were added to run in its place, oldest first."""
        names = (replacement_id(trip, number) for number in count(1))
        return [self.added[name] for name in takewhile(self.added.__contains__, names)]

    def line_of(self, route: str) -> str | None:
        """None if no route is given, or the scenario has not kept its feed's routes."""
        line = None if route in self.feed.other_routes else self._lines.get(route)
        if route and line is None and self.feed.routes:
            raise UnusableError(OTHER_ROUTE)
        return line

    def route_of(self, line: str | None) -> str | None:
        """The `route_id` of a line, which may also be given by that id. Without the feed's routes, it is the name."""
        if not self.feed.routes:
            return line
        by_name = (route for route, name in self.feed.routes.items() if name == line)
        return next(by_name, line if line in self.feed.routes else None)

    def most_like(self, stations: Iterable[str], line: str | None) -> GtfsTrip | None:
        """The timetabled trip on that line, if any is, that has most of these stations and fewest others."""
        wanted = set(stations)
        return max(
            self.patterns,
            key=lambda trip: (trip.line == line, len(wanted.intersection(trip.stations)), -len(trip.stations)),
            default=None,
        )

    def train_stops(self, station: str) -> Sequence[str]:
        """The `stop_id`s at which trains call there, the busiest first; none if the scenario has not kept them."""
        if self.feed.routes:
            return self.feed.stops.get(station, [station])
        return () if station in self._with_platforms else [station]

    @cached_property
    def _with_platforms(self) -> set[str]:
        return {station for stop, station in self.station.items() if stop != station}

    def check_date(self, date: str) -> None:
        if date and date.replace("-", "") != self.date:
            raise UnusableError(OTHER_DAY)

    def trip_of(self, descriptor: Message, now: int, stations: Sequence[str] = ()) -> GtfsTrip:
        """`stations` are some that it calls at, in order."""
        self.check_date(text(descriptor.start_date))
        name, start = text(descriptor.trip_id), seconds(text(descriptor.start_time))
        if added := self.added.get(name) or (start is not None and self.added.get(run_id(name, start))):
            return added
        if name in self.trips:
            trip = self.trips[name]
        elif name in self.runs:
            trip = self._run(name, start)
        elif start is not None and (not name or descriptor.route_id):
            trip = self._starting(descriptor, start, stations)
        else:
            raise UnusableError(
                OTHER_ROUTE if text(descriptor.route_id) in self.feed.other_routes else "matches no trip"
            )
        # With no date, a message in the small hours may be about last night's run, or tomorrow's.
        arrival = trip.parts[-1].arrival
        if not descriptor.start_date and not arrival + LINGERING - DAY < now < arrival + DAY // 2:
            raise UnusableError(OTHER_DAY)
        if name and name not in self.trips and name not in self.runs:
            self.recognised[name] = trip.id
        return trip

    def _run(self, name: str, start: int | None) -> GtfsTrip:
        if start is None:
            raise UnusableError("is of a frequency, but has no start_time")
        trip = min(self.runs[name], key=lambda trip: abs(trip.departure - start))
        if abs(trip.departure - start) > NEAREST_RUN:
            raise UnusableError("matches no trip")
        return trip

    def _starting(self, descriptor: Message, start: int, stations: Sequence[str]) -> GtfsTrip:
        """The one trip that starts then and agrees with the route, the direction and the stations."""
        line = self.line_of(text(descriptor.route_id))
        if line is None and descriptor.trip_id:
            raise UnusableError("matches no trip")
        if line is None and descriptor.route_id and not stations:
            raise UnusableError("names its trip by a route_id that the scenario has not kept; import the feed again")
        directions = (descriptor.direction_id, None) if descriptor.HasField("direction_id") else (0, 1, None)
        found = [t for t in self._by_start.get(start, ()) if line in (t.line, None) and t.direction in directions]
        if len(found) > 1 or line is None or descriptor.trip_id:
            found = [trip for trip in found if _calls_in_order(trip, stations)]
        if len(found) != 1:
            raise UnusableError("matches several trips" if found else "matches no trip")
        return found[0]

    def template(self, name: str) -> tuple[list[GtfsCall], str | None] | None:
        """The calls and the line of the trip that a message copies, which may be one of another day."""
        if trip := self.trips.get(name) or next(iter(self.runs.get(name, ())), None):
            return trip.calls, trip.line
        pattern = next((pattern for pattern in self.feed.other_days if name in pattern.trip_ids), None)
        return (calls_of_pattern(pattern), pattern.line) if pattern else None


def template_of(trip: GtfsTrip) -> str | None:
    """The `trip_id` of a run of a frequency."""
    template = trip.id.rpartition("_")[0]
    if trip.pattern:
        return template if trip.pattern.frequency else None
    return template if trip.id == run_id(template, trip.departure) else None


def replacement_id(trip: GtfsTrip, number: int) -> str:
    return f"{trip.id}~{number}"


def _calls_in_order(trip: GtfsTrip, stations: Iterable[str]) -> bool:
    ahead = iter(trip.stations)
    return all(station in ahead for station, _ in groupby(stations))
