"""The trips of one date, with frequencies unrolled, and what realtime messages need to know of the feed."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from rsrp.circulation.journey import FeedCall, Journey, in_time_order, later
from services.formats.gtfs.reading.calendar import read_calendar
from services.formats.gtfs.reading.courses import TripPath, find_courses
from services.formats.gtfs.reading.feed import LONGEST_ID, Feed
from services.formats.gtfs.reading.routes import RouteChoice
from services.formats.gtfs.reading.stop_times import (
    Boarding,
    FeedRow,
    StopTime,
    UnusableTripError,
    calls_of,
    read_stop_times,
    read_time,
    rows_of,
    usable_rows,
)
from services.formats.gtfs.reading.stops import FeedStop, Point, count_platforms, point_of, read_places, stations_of
from services.formats.gtfs_time import run_id
from services.formats.text import counted, known_id, some, without_decimals
from shared.errors import InputError
from shared.gtfs import Direction

MOST_TRIPS = 200_000
DAYS_AHEAD = 30
"""A realtime message may duplicate a trip that runs within so many days."""
_DIRECTIONS: dict[str, Direction] = {"0": 0, "1": 1}


class OtherDayTrips(NamedTuple):
    """Trips that do not run on the date, and have the same calls and running times."""

    ids: list[str]
    line: str
    direction: Direction | None
    calls: list[FeedCall]


class PublishedTrip(NamedTuple):
    """A trip of the date as the feed has it, before the import cuts, merges or retimes it."""

    template: str
    route: str
    direction: Direction | None
    frequency: Literal["exact", "inexact"] | None
    rows: tuple[FeedRow, ...]
    calls: list[FeedCall]


@dataclass
class FeedDay:
    stations: dict[str, FeedStop]
    """The station of each stop id."""
    platforms: dict[str, int]
    left_out: dict[str, str]
    """The trips of the date that cannot be used, and why."""
    unused_stops: list[FeedStop]
    straight_lines: bool = False
    """Whether some km are measured from call to call."""
    journeys: list[Journey] = field(default_factory=list)
    published: dict[str, PublishedTrip] = field(default_factory=dict)
    """By the id that each journey has at first."""
    other_days: list[OtherDayTrips] = field(default_factory=list)


class _Listed(NamedTuple):
    route: str
    block: str
    shape: str
    direction: Direction | None
    number: str
    headsign: str


class _Alike(NamedTuple):
    """What trips have in common that differ only in their start."""

    route: str
    shape: str
    direction: Direction | None
    rows: tuple[StopTime, ...]
    boarding: tuple[Boarding, ...]


def read_timetable(feed: Feed, date: datetime.date, choice: RouteChoice) -> FeedDay:
    today, others, left_out, listed = _trips_around(feed, date, choice)
    places = read_places(feed)
    times, foreign = read_stop_times(feed, today, others, listed, places)
    groups = defaultdict[_Alike, list[str]](list)
    for trip, entry in (today | others).items():
        if trip in times:
            groups[_Alike(entry.route, entry.shape, entry.direction, times[trip].rows, times[trip].boarding)].append(
                trip
            )
    used = {row[1] for alike, trips in groups.items() if trips[0] in today for row in alike.rows}
    stations = stations_of(places, used & places.keys(), feed.notes)
    foreign -= {row[1] for alike in groups for row in alike.rows}
    unused = [place for stop, place in places.items() if stop not in stations]
    day = FeedDay(stations, count_platforms(places, stations, foreign), left_out, unused)

    usable, paths = [], Counter[TripPath]()
    points = {stop: point_of(places[stop], station) for stop, station in stations.items() if stop in places}
    for alike, trips in groups.items():
        try:
            rows = usable_rows(alike.rows, stations)
        except UnusableTripError as reason:
            left_out |= {trip: str(reason) for trip in trips if trip in today}
        else:
            usable.append((alike, trips, rows, path := _path(alike, rows, points, stations)))
            paths[path] += sum(trip in today for trip in trips)
    courses = find_courses(feed, paths, {place.id: place.point for place in stations.values() if place.point})
    day.straight_lines = any(courses[path].is_straight for path in +paths)
    starts, inexact = _frequencies(feed, {trip for _, trips, _, _ in usable for trip in trips if trip in today})
    for alike, trips, rows, path in usable:
        calls, line = calls_of(rows, courses[path], stations), choice.lines[alike.route]
        feed_rows = tuple(rows_of(alike.rows, alike.boarding, calls, stations)) if trips[0] in today else ()
        for trip in filter(today.__contains__, trips):
            frequency: Literal["exact", "inexact"] | None = "exact" if trip in starts else None
            frequency = "inexact" if trip in inexact else frequency
            runs = {run_id(trip, start): start - calls[0].departure for start in starts.get(trip, ())}
            for name, start in runs.items() if trip in starts else [(trip, times[trip].start)]:
                journey = Journey(name, trip, line, later(calls, start), today[trip].block, alike.direction)
                journey.number, journey.headsign = today[trip].number, today[trip].headsign
                day.journeys.append(journey)
                day.published[name] = PublishedTrip(
                    trip, alike.route, alike.direction, frequency, feed_rows, journey.calls
                )
        if ids := [trip for trip in trips if trip not in today]:
            day.other_days.append(OtherDayTrips(ids, line, alike.direction, calls))
    left_out |= {trip: "its frequencies end before they start" for trip, found in starts.items() if not found}
    day.journeys.sort(key=in_time_order)
    return day


def _trips_around(
    feed: Feed, date: datetime.date, choice: RouteChoice
) -> tuple[dict[str, _Listed], dict[str, _Listed], dict[str, str], set[str]]:
    """The trains of the date, those of the days after it, the date's trips that are no trains, and every trip."""
    calendar, services, file = read_calendar(feed), set[str](), "trips.txt"
    running, ahead = calendar.services_on(date), range(1, min(DAYS_AHEAD, (datetime.date.max - date).days) + 1)
    soon = {service for days in ahead for service in calendar.services_on(date + datetime.timedelta(days))}
    today, others, left_out = dict[str, _Listed](), dict[str, _Listed](), dict[str, str]()
    listed, routes, defined = set[str](), {*choice.lines, *choice.others}, calendar.services
    optional = ["block_id", "shape_id", "direction_id", "trip_route_type", "trip_short_name", "trip_headsign"]
    rows = feed.rows(file, ["route_id", "service_id", "trip_id"], optional)
    for route, service, trip, block, shape, direction, kind, number, headsign in rows:
        listed.add(trip)
        route, service = known_id(route, routes), known_id(service, defined)
        if route not in choice.lines:
            if route not in routes and service in running:
                left_out[trip] = f"its route {route[:40]!r} is not in routes.txt"
            continue
        names = without_decimals(number)[:LONGEST_ID], headsign[:LONGEST_ID]
        entry = _Listed(route, block, shape, _DIRECTIONS.get(without_decimals(direction)), *names)
        if not choice.takes(route, int(feed.number(file, "trip_route_type", kind)) if kind else None):
            if service in running:
                left_out[trip] = f"it is no train: its route type is {kind or choice.routes[route].kind}"
            continue
        services.add(service)
        if service in running and today.setdefault(feed.id(file, "trip_id", trip), entry) != entry:
            raise feed.error(file, "trip_id", f"{trip!r} is listed twice")
        if service in soon:
            others[feed.id(file, "trip_id", trip)] = entry
    if not today and not left_out:
        cause = f"the chosen routes have no service on {date:%A %Y-%m-%d}; {calendar.describe_dates(services, date)}"
        raise InputError.at("--date", cause, feed.name)
    if unknown := [repr(service[:40]) for service in sorted(services - defined)]:
        feed.notes.append(f"the trips of service {some(unknown)} never run, since no calendar has it")
    return today, {trip: entry for trip, entry in others.items() if trip not in today}, left_out, listed


def _path(
    alike: _Alike, rows: Sequence[StopTime], point_of_stop: Mapping[str, Point | None], stations: Mapping[str, FeedStop]
) -> TripPath:
    _, stops, arrivals, departures, travelled = zip(*rows, strict=True)
    points = tuple(map(point_of_stop.__getitem__, stops))
    seconds = 0 if all(points) else arrivals[-1] - departures[0]
    return TripPath(alike.route, alike.shape, tuple(stations[stop].id for stop in stops), points, travelled, seconds)


def _frequencies(feed: Feed, trips: Collection[str]) -> tuple[dict[str, set[int]], set[str]]:
    """The departures of each trip in frequencies.txt, and the trips among them that keep no exact times."""
    starts, inexact, file, count = defaultdict[str, set[int]](set), set[str](), "frequencies.txt", 0
    rows = feed.rows(file, ["trip_id", "start_time", "end_time", "headway_secs"], ["exact_times"], only=trips)
    for trip, start, end, headway, exact in rows:
        if without_decimals(exact) != "1":
            inexact.add(trip)
        if (step := int(feed.number(file, "headway_secs", headway))) < 1:
            raise feed.error(file, "headway_secs", f"should be at least 1, not {headway}")
        times = range(read_time(feed, file, "start_time", start), read_time(feed, file, "end_time", end), step)
        if (count := count + len(times)) > MOST_TRIPS:
            raise feed.error(file, "headway_secs", f"makes more than {MOST_TRIPS:,} trips; choose some with --route")
        starts[trip].update(times)
    if starts:
        runs = sum(map(len, starts.values()))
        feed.notes.append(f"{counted(len(starts), 'trip')} in frequencies.txt became {counted(runs, 'departure')}")
    return dict(starts), inexact
