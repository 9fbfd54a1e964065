"""A scenario to JSON and back, in time that follows what has changed since the one before.

Most of a scenario is its trips' stops, which nearly all versions share. A process therefore reads and writes each list
of stops once, and all the versions that it has open hold the same `Stop` objects.
"""

import json
import threading
from functools import cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from services.store.plans.differences import Lines, split
from shared.disruption import Disruption
from shared.history import EarlierPlan, History
from shared.railway import Stop, Trip
from shared.record import Record
from shared.scenario import Scenario

# A quotation mark inside a JSON string is escaped, so neither of these can be part of an id or a name.
_STOPS, _KM = b',"stops":[{', b',"km":'


class _StopList(NamedTuple):
    stops: list[Stop]
    text: bytes


class _StopLists:
    """The lists met so far. At twice as many as the largest day has, all but the last scenario's are dropped."""

    def __init__(self) -> None:
        self._by_text: dict[bytes, _StopList] = {}
        self._by_first_stop: dict[int, _StopList] = {}
        self._largest_day = 0

    def read(self, text: bytes) -> _StopList:
        return self._by_text.get(text) or self._add(_StopList(_adapter().validate_json(text), text))

    def write(self, stops: list[Stop]) -> _StopList:
        known = self._by_first_stop.get(id(stops[0]))
        return known if known and known.stops == stops else self._add(_StopList(stops, _adapter().dump_json(stops)))

    def trim_to(self, scenario: Scenario) -> None:
        trips = [*scenario.trips, *(scenario.history.timetable if scenario.history else ())]
        self._largest_day = max(self._largest_day, len(trips))
        if max(len(self._by_text), len(self._by_first_stop)) > 2 * self._largest_day:
            in_use = [self._by_first_stop.get(id(trip.stops[0])) for trip in trips if trip.stops]
            self._by_text, self._by_first_stop = {}, {}
            for each in filter(None, in_use):
                self._add(each)

    def _add(self, new: _StopList) -> _StopList:
        self._by_text[new.text] = self._by_first_stop[id(new.stops[0])] = new
        return new


@cache
def _adapter() -> TypeAdapter[list[Stop]]:
    return TypeAdapter(list[Stop])


_STOP_LISTS, _ONE_AT_A_TIME = _StopLists(), threading.Lock()


def read_scenario(document: bytes) -> Scenario:
    """Read a scenario that the store wrote."""
    with _ONE_AT_A_TIME:
        first, *others = document.split(_STOPS)
        rest, found = [first], list[list[Stop]]()
        for text in others:
            stops, _, after = text.partition(b"}]")
            try:
                found.append(_STOP_LISTS.read(b"[{%b}]" % stops).stops)
            except ValidationError:  # A station has `}]` in its id.
                return Scenario.model_validate_json(document)
            rest.append(b',"stops":%d%b' % (len(found) - 1, after))

        def with_stops(fields: dict[str, Any]) -> dict[str, Any]:
            if type(fields.get("stops")) is int and "origin" in fields and "departure" in fields:
                fields["stops"] = found[fields["stops"]]
            return fields

        scenario = Scenario.model_validate(json.loads(b"".join(rest), object_hook=with_stops))
        _STOP_LISTS.trim_to(scenario)
        return scenario


class _Writer:
    """Remembers the lines of the last scenario's parts by their identity, which records, being immutable, allow."""

    def __init__(self) -> None:
        self._before: dict[tuple[str, int], tuple[object, Lines]] = {}
        self._now: dict[tuple[str, int], tuple[object, Lines]] = {}

    def lines(self, scenario: Scenario) -> Lines:
        self._before, self._now = self._now, {}
        lines = self._fields(scenario, b"{")
        self._before = {}
        return _closed(lines, b"}")

    def _fields(self, record: Scenario | History, opening: bytes) -> Lines:
        """Here and below, the last line ends in a comma."""
        lines = [opening]
        for name in type(record).model_fields:
            value = getattr(record, name)
            if isinstance(value, History):
                lines += _closed(self._fields(value, b'"%b":{' % name.encode()), b"},")
            elif isinstance(value, list) and value and isinstance(value[0], Trip | Disruption | EarlierPlan):
                lines.append(b'"%b":[' % name.encode())
                for item in value:
                    lines += self._part("", item, item)
                _closed(lines, b"],")
            else:
                lines += self._part(f"{type(record).__name__}.{name}", value, record)
        return lines

    def _part(self, field: str, value: object, record: Record) -> Lines:
        key = field, id(value)
        known = self._before.get(key) or self._now.get(key)
        if known is None:
            text = record.model_dump_json(include={field.partition(".")[2]}).encode()[1:-1] if field else _item(record)
            known = value, [line for line in split(text + b",") if line] if text else []
        self._now[key] = known
        return known[1]


def _item(record: Record) -> bytes:
    if not (isinstance(record, Trip) and record.stops):
        return record.model_dump_json().encode()
    text = record.model_dump_json(exclude={"stops"}).encode()
    after_km = text.index(b",", text.index(_KM) + 1)
    return b'%b,"stops":%b%b' % (text[:after_km], _STOP_LISTS.write(record.stops).text, text[after_km:])


def _closed(lines: Lines, bracket: bytes) -> Lines:
    lines[-1] = lines[-1][:-1] + bracket
    return lines


_WRITER = _Writer()


def scenario_lines(scenario: Scenario) -> Lines:
    """Joined, the lines are what `scenario.model_dump_json()` gives."""
    with _ONE_AT_A_TIME:
        lines = _WRITER.lines(scenario)
        _STOP_LISTS.trim_to(scenario)
        return lines
