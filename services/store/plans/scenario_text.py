"""A scenario to lines of JSON and back, in time that follows what has changed since the one before.

Most of a scenario is its trips, and most of a trip its stops, which nearly all versions share. A process therefore
reads or writes each trip once, and all the versions that it has open hold the same `Trip` and `Stop` objects.
"""

import json
import re
import threading
from collections import defaultdict
from typing import Any, NamedTuple

from services.store.plans.differences import Lines, split
from shared.disruption import Disruption
from shared.history import EarlierPlan, History
from shared.railway import Trip
from shared.record import Record
from shared.scenario import Scenario

# A quotation mark inside a JSON string is escaped, so none of these can be part of an id or a name.
_STOPS, _KM, _ORIGIN = b',"stops":[{', b',"km":', b',"origin":'
_END_OF_TRIP = re.compile(rb"}(,|],|]},|]}|]}})$")
"""After a trip comes a comma, or the end of its list and perhaps of what holds that."""


class _TripText(NamedTuple):
    trip: Trip
    lines: tuple[bytes, ...]
    """The first ends with the stops, if the trip has any. The last ends in a comma."""


class _Trips:
    """The trips met so far. At twice as many as the largest scenario had, all but the last scenario's are dropped."""

    def __init__(self) -> None:
        self._by_lines: dict[tuple[bytes, ...], _TripText] = {}
        self._by_first_line: dict[bytes, _TripText] = {}
        self._by_id = defaultdict[str, list[_TripText]](list)
        self._most = 0

    def read(self, lines: tuple[bytes, ...]) -> _TripText:
        if known := self._by_lines.get(lines):
            return known
        head, has_stops, _ = lines[0].partition(_STOPS)
        if has_stops and (alike := self._by_first_line.get(lines[0])):
            trip = Trip.model_validate_json(b"".join((head, b",", *lines[1:]))[:-1])
            return self._add(_TripText(trip.replace(stops=alike.trip.stops), (alike.lines[0], *lines[1:])))
        return self._add(_TripText(Trip.model_validate_json(b"".join(lines)[:-1]), lines))

    def write(self, trip: Trip) -> _TripText:
        earlier = self._by_id.get(trip.id, ())
        for known in earlier:
            if known.trip is trip or known.trip.__dict__ == trip.__dict__:
                return known
        for known in earlier:
            if trip.stops and known.trip.stops == trip.stops and known.lines[0].endswith(b"}],"):
                text = trip.model_dump_json(exclude={"stops"}).encode()
                after_km = text.index(b",", text.index(_KM) + 1)
                if known.lines[0].startswith(text[:after_km] + _STOPS) and _is_plain(known):
                    return self._add(_TripText(trip, (known.lines[0], *_lines(text[after_km + 1 :]))))
        return self._add(_TripText(trip, tuple(_lines(trip.model_dump_json().encode()))))

    def trim_to(self, in_use: list[_TripText]) -> None:
        self._most = max(self._most, 2 * len(in_use))
        if len(self._by_lines) > self._most:
            self._by_lines, self._by_first_line, self._by_id = {}, {}, defaultdict(list)
            for each in in_use:
                self._add(each)

    def _add(self, new: _TripText) -> _TripText:
        self._by_lines[new.lines] = self._by_first_line[new.lines[0]] = new
        self._by_id[new.trip.id].append(new)
        return new


def _is_plain(known: _TripText) -> bool:
    """Does the first line hold all the stops? It ends sooner if a station has `],` in its id."""
    return known.lines[0].count(b'{"station":') == len(known.trip.stops) and "]," not in known.trip.stops[-1].station


def _lines(text: bytes) -> Lines:
    return [line for line in split(text + b",") if line]


_TRIPS, _ONE_AT_A_TIME = _Trips(), threading.Lock()


def read_scenario(lines: Lines) -> Scenario:
    """Read a scenario that the store wrote."""
    with _ONE_AT_A_TIME:
        try:
            trips, rest = _trips_apart(lines)
            fields = json.loads(b"".join(rest))
            history = fields.get("history", {})
            for part in (fields, history, *history.get("earlier", ())):
                _put_back(trips, part)
            scenario = Scenario.model_validate(fields)
        except ValueError:  # An id holds brackets, so that a line has ended inside it.
            return Scenario.model_validate_json(b"".join(lines))
        _TRIPS.trim_to(trips)
        return scenario


def _trips_apart(lines: Lines) -> tuple[list[_TripText], Lines]:
    """The trips that have lines to themselves, and the other lines with each such trip's number in its place."""
    trips, rest, begun = list[_TripText](), Lines(), Lines()
    for line in lines:
        if not (begun or (line.startswith(b'{"id":') and _ORIGIN in line and b'"events":' not in line[:300])):
            rest.append(line)
            continue
        begun.append(line)
        if line.endswith(b"}],") and _STOPS in line:
            continue
        if end := _END_OF_TRIP.search(line, len(line) - 4):
            if end[1] != b",":
                begun[-1] = line[: end.start(1)] + b","
            rest.append(b"%d%b" % (len(trips), end[1]))
            trips.append(_TRIPS.read(tuple(begun)))
            begun = []
    return trips, rest + begun


def _put_back(trips: list[_TripText], fields: dict[str, Any]) -> None:
    for name in fields.keys() & {"trips", "timetable", "empty_runs"}:
        fields[name] = [trips[each].trip if isinstance(each, int) else each for each in fields[name]]


class _Writer:
    """Remembers the lines of the last scenario's other parts by their identity, since records are immutable."""

    def __init__(self) -> None:
        self._before: dict[tuple[str, int], tuple[object, Lines]] = {}
        self._now: dict[tuple[str, int], tuple[object, Lines]] = {}
        self._trips: list[_TripText] = []

    def lines(self, scenario: Scenario) -> Lines:
        self._before, self._now, self._trips = self._now, {}, []
        lines = self._fields(scenario, b"{")
        self._before = {}
        _TRIPS.trim_to(self._trips)
        return _closed(lines, b"}")

    def _fields(self, record: Scenario | History, opening: bytes) -> Lines:
        """Here and below, the last line ends in a comma."""
        lines = [opening]
        for name in type(record).model_fields:
            value = getattr(record, name)
            if isinstance(value, History):
                lines += _closed(self._fields(value, b'"%b":{' % name.encode()), b"},")
            elif isinstance(value, list) and value and isinstance(value[0], Trip | Disruption | EarlierPlan):
                lines += _closed([b'"%b":[' % name.encode(), *self._items(value)], b"],")
            else:
                lines += self._part(record, name)
        return lines

    def _items(self, records: list[Any]) -> Lines:
        if not isinstance(records[0], Trip):
            return [line for record in records for line in self._part(record)]
        self._trips += (trips := list(map(_TRIPS.write, records)))
        return [line for trip in trips for line in trip.lines]

    def _part(self, record: Record, field: str = "") -> Lines:
        """The lines of one field of a record, or of all of it."""
        value = getattr(record, field) if field else record
        key = f"{type(record).__name__}.{field}", id(value)
        if (known := self._before.get(key)) is None:
            text = record.model_dump_json(include={field})[1:-1] if field else record.model_dump_json()
            known = value, _lines(text.encode()) if text else []
        self._now[key] = known
        return known[1]


def _closed(lines: Lines, bracket: bytes) -> Lines:
    lines[-1] = lines[-1][:-1] + bracket
    return lines


_WRITER = _Writer()


def scenario_lines(scenario: Scenario) -> Lines:
    """Joined, the lines are what `scenario.model_dump_json()` gives."""
    with _ONE_AT_A_TIME:
        return _WRITER.lines(scenario)
