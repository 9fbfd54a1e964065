"""stop_times.txt: each trip's rows, and from them its calls, with an arrival and a departure at each."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple, TypeVar

from rsrp.circulation.journey import FeedCall
from services.formats.gtfs.reading.courses import TripCourse
from services.formats.gtfs.reading.feed import Feed
from services.formats.gtfs.reading.stops import FeedStop
from services.formats.gtfs_time import DAY, seconds
from services.formats.text import known_id, some, without_decimals
from shared.errors import InputError

FILE = "stop_times.txt"
T = TypeVar("T")
StopTime = tuple[int, str, int | None, int | None, float | None]
"""`stop_sequence`, `stop_id`, the two times and `shape_dist_traveled`. A plain tuple, since there are millions."""
Boarding = tuple[int, int, int]
"""`stop_sequence`, `pickup_type` and `drop_off_type`, for a row at which either type is not 0."""


class TripTimes(NamedTuple):
    start: int
    rows: tuple[StopTime, ...]
    """In order, and timed from `start`, so that trips with the same running times are worked out once."""
    boarding: tuple[Boarding, ...]


class FeedRow(NamedTuple):
    """A row of stop_times.txt, as passengers' programs know it."""

    call: int
    """The index of its call among the trip's calls, which include the stations that it passes."""
    stop: str
    sequence: int
    pickup: int
    drop_off: int
    offsets: tuple[int, int]
    """The seconds by which the row's arrival and departure are later than its call's."""


class UnusableTripError(Exception):
    """Why one trip is left out."""


class _Parsed(dict[str, T]):
    """The values of a column, each parsed once."""

    def __init__(self, parse: Callable[[str], T]) -> None:
        self._parse = parse

    def __missing__(self, text: str) -> T:
        return self.setdefault(text, self._parse(text.strip()))


def read_stop_times(
    feed: Feed, today: Collection[str], others: Collection[str], listed: Collection[str], stops: Collection[str]
) -> tuple[dict[str, TripTimes], set[str]]:
    """The times of these trips, and the stops of all the rest. Only a bad row of today's trips is an error.

    `listed` are all those of trips.txt, and `stops` those of stops.txt.
    """
    trips, names = _Parsed(partial(known_id, known=listed)), _Parsed(partial(known_id, known=stops))
    sequences = _Parsed(lambda text: feed.whole_number(FILE, "stop_sequence", text))
    arrivals = _Parsed(lambda text: read_time(feed, FILE, "arrival_time", text) if text else None)
    departures = _Parsed(lambda text: read_time(feed, FILE, "departure_time", text) if text else None)
    distances = _Parsed(lambda text: feed.number(FILE, "shape_dist_traveled", text) if text else None)
    found, foreign, bad = {trip: list[StopTime]() for trip in (*today, *others)}, set(), set()
    types, boarding = _Parsed(partial(_boarding_type, feed)), defaultdict[str, list[Boarding]](list)
    optional = ["stop_id", "arrival_time", "departure_time", "shape_dist_traveled", "pickup_type", "drop_off_type"]
    for cells in feed.cells(FILE, ["trip_id", "stop_sequence"], optional):
        trip, sequence, stop, arrival, departure, distance, pickup, drop_off, surplus = cells
        if (rows := found.get(trips[trip])) is None:
            foreign.add(names[stop])
            continue
        try:
            if surplus:
                feed.check_width(FILE, cells)
            rows.append(
                (sequences[sequence], names[stop], arrivals[arrival], departures[departure], distances[distance])
            )
            if types[pickup] or types[drop_off]:
                boarding[trips[trip]].append((sequences[sequence], types[pickup], types[drop_off]))
        except InputError:
            if trips[trip] in today:
                raise
            bad.add(trips[trip])
    if unlisted := sorted({trip.strip("\x1a") for trip in trips.values()}.difference(listed, [""])):
        feed.notes.append(f"ignored the stop times of {some([repr(trip[:40]) for trip in unlisted])}, not in trips.txt")
    return {trip: _from_its_start(found.pop(trip), boarding[trip]) for trip in list(found) if trip not in bad}, foreign


def _boarding_type(feed: Feed, text: str) -> int:
    """A `pickup_type` or `drop_off_type`. A wrong one is no error, since the units do not depend on it."""
    if without_decimals(text) in ("", "0", "1", "2", "3"):
        return int(without_decimals(text) or 0)
    feed.notes.append(f"took the pickup_type or drop_off_type {text[:40]!r} in {FILE} for 0, a regular stop")
    return 0


def read_time(feed: Feed, file: str, column: str, text: str) -> int:
    if (time := seconds(text)) is None:
        raise feed.error(file, column, f"{text[:40]!r} is not a time; write HH:MM:SS")
    return time


def _from_its_start(rows: list[StopTime], boarding: list[Boarding]) -> TripTimes:
    rows.sort(key=itemgetter(0))
    start = (rows[0][3] or rows[0][2] or 0) if rows else 0
    moved = [
        (sequence, stop, None if came is None else came - start, None if left is None else left - start, distance)
        for sequence, stop, came, left, distance in rows
    ]
    return TripTimes(start, tuple(moved), tuple(sorted(boarding)))


def usable_rows(listed: Sequence[StopTime], stations: Mapping[str, FeedStop]) -> list[StopTime]:
    """One row for each call, with both times or neither, running forwards. Raises `UnusableTripError`."""
    listed = list(dict.fromkeys(listed))
    if (stranger := next((row[1] for row in listed if row[1] not in stations), None)) is not None:
        raise UnusableTripError(f"its stop {stranger!r} is not in stops.txt" if stranger else "a call has no stop_id")
    if twin := next((row for row, following in pairwise(listed) if row[0] == following[0]), None):
        raise UnusableTripError(f"it has two calls with stop_sequence {twin[0]}")
    rows: list[StopTime] = []
    for sequence, stop, came, left, distance in listed:
        came, left = left if came is None else came, came if left is None else left
        if not rows or stations[stop] is not stations[rows[-1][1]]:
            rows.append((sequence, stop, came, left, distance))
        elif left is not None:  # A second platform of one station is the same call.
            sequence, stop, first_came, _, distance = rows[-1]
            rows[-1] = sequence, stop, came if first_came is None else first_came, left, distance
    if len(rows) < 2:
        raise UnusableTripError("it calls at only one station" if rows else "it has no stop times")
    return list(_forwards(rows))


def _forwards(rows: Sequence[StopTime]) -> Iterator[StopTime]:
    if (latest := rows[0][3]) is None or rows[-1][2] is None:
        raise UnusableTripError("its first or last stop has no time")
    for call, (sequence, stop, came, left, distance) in enumerate(rows):
        if came is not None and left is not None:
            came, left = left if call == 0 else came, came if call == len(rows) - 1 else left
            came += DAY if came < latest - DAY // 2 else 0  # 00:05 was written for 24:05.
            left += DAY if left < max(latest, came) - DAY // 2 else 0
            if left < latest:
                raise UnusableTripError(f"its times run backwards at stop {stop!r}")
            came, latest = min(max(came, latest), left), left
        yield sequence, stop, came, left, distance


def calls_of(rows: Sequence[StopTime], course: TripCourse, stations: Mapping[str, FeedStop]) -> list[FeedCall]:
    """The calls, and between them the stations passed, at times in proportion to the distance."""
    calls, kms, times = [], course.kms, list(_interpolated(rows, course.kms))
    for call, ((sequence, stop, *_), (came, left)) in enumerate(zip(rows, times, strict=True)):
        km = round(kms[call], 3)
        calls.append(FeedCall(stations[stop].id, came, left, km, sequence, stop, call in course.reversals))
        for station, share in course.passed.get(call, ()):
            time = left + round(share * (times[call + 1][0] - left))
            calls.append(FeedCall(station, time, time, round(kms[call] + share * (kms[call + 1] - kms[call]), 3)))
    return calls


def rows_of(
    listed: Sequence[StopTime],
    boarding: Sequence[Boarding],
    calls: Sequence[FeedCall],
    stations: Mapping[str, FeedStop],
) -> Iterator[FeedRow]:
    """Every row of a usable trip. The times of a row differ from its call's at the origin, or on a second platform."""
    types = {sequence: both for sequence, *both in boarding}
    stopping = (index for index, call in enumerate(calls) if call.sequence is not None)
    at_stations = groupby(dict.fromkeys(listed), lambda row: stations[row[1]].id)
    for index, (_, group) in zip(stopping, at_stations, strict=True):
        rows, call = list(group), calls[index]
        for sequence, stop, came, left, _ in rows:
            came, left, offsets = left if came is None else came, came if left is None else left, (0, 0)
            if came is not None and left is not None and (index == 0 or len(rows) > 1):
                offsets = _within_a_day(came - call.arrival), _within_a_day(left - call.departure)
            pickup, drop_off = types.get(sequence, (0, 0))
            yield FeedRow(index, stop, sequence, pickup, drop_off, offsets)


def _within_a_day(difference: int) -> int:
    """A difference between two times, of which one may be written 00:05 for 24:05."""
    return (difference + DAY // 2) % DAY - DAY // 2


def _interpolated(rows: Sequence[StopTime], kms: Sequence[float]) -> Iterator[tuple[int, int]]:
    known = [
        (call, came, left) for call, (_, _, came, left, _) in enumerate(rows) if came is not None and left is not None
    ]
    for (first, came, start), (last, end, _) in pairwise(known):
        yield came, start
        span = kms[last] - kms[first]
        for call in range(first + 1, last):
            share = (kms[call] - kms[first]) / span if span else (call - first) / (last - first)
            yield (time := start + round((end - start) * share)), time
    yield known[-1][1:]
