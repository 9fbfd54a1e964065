"""What a `NO_SERVICE` alert closes: stations, stretches, and legs of trips."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from services.formats.realtime.message import Message, UnusableError, text
from services.formats.realtime.timetable import OTHER_ROUTE, GtfsTimetable
from services.formats.realtime.trips import GtfsTrip


class Scope(NamedTuple):
    """The trips that an `EntitySelector` means. None is any."""

    lines: frozenset[str] | None
    direction: int | None
    trip: GtfsTrip | None
    is_dated: bool
    """The trip is named with its date, so the alert's period does not have to tell the day."""
    by_route: bool

    def holds(self, trip: GtfsTrip) -> bool:
        is_on_line = self.lines is None or trip.line in self.lines
        return is_on_line and self.trip in (None, trip) and (self.direction is None or trip.direction == self.direction)


@dataclass
class Closed:
    stations: list[str] = field(default_factory=list)
    stretches: list[tuple[str, str, bool]] = field(default_factory=list)
    """Each with whether it is closed only from the first station to the second."""
    trips: list[Scope] = field(default_factory=list)
    calls: list[tuple[Scope, set[str]]] = field(default_factory=list)
    """The stations at which some trips do not call, though other trains may run there."""


class Selectors:
    def __init__(self, timetable: GtfsTimetable, now: int) -> None:
        self.timetable, self.now = timetable, now

    def closed_by(self, alert: Message, notes: list[str]) -> Closed:
        closed, stops = Closed(), defaultdict[Scope, set[str]](set)
        if not alert.informed_entity:
            notes.append("is an alert with no informed_entity")
        for selector in alert.informed_entity:
            try:
                scope = self._scope(selector)
            except UnusableError as reason:
                notes.append(str(reason))
                continue
            if selector.stop_id:
                stops[scope].add(text(selector.stop_id))
            else:
                closed.trips.append(scope)
        closed.calls = [(scope, self._stations(scope, named, notes)) for scope, named in stops.items()]
        if closed.calls:
            self._close_the_line(closed)
        return closed

    def _scope(self, selector: Message) -> Scope:
        timetable, feed = self.timetable, self.timetable.feed
        route, agency, has_type = text(selector.route_id), text(selector.agency_id), selector.HasField("route_type")
        trip = timetable.trip_of(selector.trip, self.now) if selector.HasField("trip") else None
        if not (route or agency or has_type or trip or selector.stop_id):
            raise UnusableError("has an informed_entity that names nothing")
        line = timetable.line_of(route)
        # Beside a trip or a route, a type or an agency adds nothing; nor does an agency beside a stop.
        is_unknown = (route and line is None) or (
            not route and ((has_type and not feed.route_types) or (agency and not feed.routes and not selector.stop_id))
        )
        if is_unknown and not trip:
            raise UnusableError("selects routes, which the scenario has not kept; import the feed again")
        lines = frozenset(
            name
            for each, name in feed.routes.items()
            if (not has_type or feed.route_types.get(each, selector.route_type) == selector.route_type)
            and (not agency or feed.agencies.get(each, agency) == agency)
        )
        if feed.routes and not (lines := lines & {line} if line else lines):
            raise UnusableError(OTHER_ROUTE)
        direction = selector.direction_id if selector.HasField("direction_id") and not trip else None
        is_dated = bool(selector.trip.start_date)
        return Scope(lines or (frozenset({line}) if line else None), direction, trip, is_dated, bool(route))

    def _stations(self, scope: Scope, stops: set[str], notes: list[str]) -> set[str]:
        """Those that have no platform left. Of one trip or direction, the platform that is named is the one in use."""
        stations = set()
        for stop in sorted(stops):
            station = self.timetable.station.get(stop)
            platforms = self.timetable.train_stops(station) if station else ()
            is_whole = stop == station and stop not in platforms
            if station is None or not (is_whole or stop in platforms or not platforms):
                notes.append("names a stop at which no train calls")
            elif is_whole or scope.trip or scope.direction is not None or stops >= set(platforms or [station]):
                stations.add(station)
            elif station not in stops or station in platforms:
                notes.append("closes only some platforms of a station")
        return stations

    def _close_the_line(self, closed: Closed) -> None:
        """Trains may run through one station that has no service. They do not run to an end or a stretch with none."""
        calls = [(scope, stations) for scope, stations in closed.calls if not scope.trip]

        def is_closed(trip: GtfsTrip, *stations: str) -> bool:
            return all(any(station in named and scope.holds(trip) for scope, named in calls) for station in stations)

        import networkx as nx  # Slow to import, and every recovery on the command line comes past this module.

        courses, named = self.timetable.courses, {station for _, stations in calls for station in stations}
        whole = {s for s in named if all(is_closed(trip, s) for trip, course in courses.items() if s in course)}
        run_through = {station for course in courses.values() for station in course[1:-1]}
        by_stop = {station for scope, stations in calls if not scope.by_route for station in stations}
        neighbours = nx.Graph([leg for course in courses.values() for leg in pairwise(course)])
        for group in nx.connected_components(neighbours.subgraph(whole)):
            if not group <= run_through or (len(group) > 1 and group <= by_stop):
                closed.stations += group
        closed.stations.sort()
        for one, other in sorted(map(sorted, neighbours.subgraph(named.difference(closed.stations)).edges)):
            ways = []
            for way in (one, other), (other, one):
                trips = [trip for trip, course in courses.items() if way in pairwise(course)]
                ways += [way] if trips and all(is_closed(trip, *way) for trip in trips) else []
            closed.stretches += [(*way, len(ways) == 1) for way in ways[:1]]
