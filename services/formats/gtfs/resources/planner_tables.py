"""What GTFS lacks, from a planner's tables: the fleet, the depots, the stations, the line and the demand."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from rsrp.circulation.journey import Journey
from rsrp.circulation.stock import Fleet
from services.formats import assumed
from services.formats.gtfs.reading.stops import FeedStop
from services.formats.tables.grids import read_grids
from services.formats.tables.ids import meant_ids, restore_ids
from services.formats.tables.table import Row, Shape, read_table
from services.formats.text import counted, folded, some
from shared import InputError, parse
from shared.clock import seconds
from shared.railway import Depot, LineStretch, Station, Track, Unit, UnitType
from shared.record import Record

R = TypeVar("R", bound=Record)

MOST_UNITS = 20_000
FLEET = Shape(
    {
        "unit": "text",
        "type": "text",
        "count": "number",
        "length_m": "number",
        "seats": "number",
        "cost_per_km": "number",
        "family": "text",
        "powered": "flag",
        "max_units": "number",
        "lines": "list",
        "km_left": "number",
        "station": "text",
        "track": "text",
    },
    ["type"],
    {"id": "unit", "unit_id": "unit", "unit_type": "type", "units": "count", "length": "length_m", "depot": "station"},
)
DEPOTS = Shape(
    {
        "station": "text",
        "name": "text",
        "track": "text",
        "length_m": "number",
        "access": "word",
        "closed": "windows",
        "shunt_minutes": "number",
        "end_of_day": "amounts",
    },
    ["station", "length_m"],
    {"depot": "station", "stop_id": "station", "id": "track", "track_id": "track", "length": "length_m"},
)
STATIONS = Shape(
    {"station": "text", "name": "text", "can_turn": "flag", "min_turn_minutes": "number", "platforms": "number"},
    ["station"],
    {"id": "station", "stop_id": "station", "min_turn": "min_turn_minutes"},
)
STRETCHES = Shape(
    {"between": "list", "name": "text", "tracks": "number", "headway_minutes": "number", "note": "text"},
    ["between"],
    {"stations": "between", "headway": "headway_minutes"},
)
DEMAND = Shape(
    {
        "trip": "text",
        "line": "text",
        "origin": "text",
        "destination": "text",
        "from": "time",
        "until": "time",
        "demand": "number",
    },
    ["demand"],
    {"trip_id": "trip", "route": "line", "route_id": "line", "seats": "demand", "passengers": "demand"},
)
_SHEETS = ("fleet", "depots", "stations", "stretches", "demand")
_OF_A_TYPE = ("length_m", "seats", "cost_per_km", "family", "powered", "max_units", "lines")


@dataclass(frozen=True)
class PlannerTables:
    """Reads the tables against one feed, whose stations they may name by id, platform or name."""

    station_of_stop: Mapping[str, FeedStop]
    unused_stops: Sequence[FeedStop]
    lines: Mapping[str, str]
    """By route id."""
    date: datetime.date
    encoding: str | None
    notes: list[str]
    unit_rows: dict[str, Row] = field(default_factory=dict)
    """By unit, the row of the fleet table that lists it, once that table is read."""

    def fleet(self, path: Path) -> Fleet:
        rows, fleet = self._rows(path, "fleet", FLEET), Fleet(is_given=True)
        for kind, (row, facts) in _agreed(rows, "type", _OF_A_TYPE).items():
            self._add_type(fleet, kind, row, facts)
        numbers = Counter[str]()
        for row in rows:
            for name in _unit_names(row, numbers, len(fleet.units)):
                if name in self.unit_rows:
                    raise row.error("unit", f"{name!r} is listed twice")
                values = {key: row.values.get(key) for key in ("type", "km_left", "track")}
                station = self._station(row, "station") if "station" in row.values else None
                fleet.units.append(_record(Unit, row, values | {"id": name, "station": station}))
                self.unit_rows[name] = row
        return fleet

    def _add_type(self, fleet: Fleet, kind: str, row: Row, facts: dict[str, Any]) -> None:
        defaults = {"length_m": assumed.LENGTH_M, "seats": assumed.SEATS, "cost_per_km": assumed.COST_PER_KM}
        if lacking := [f"{name} {value}" for name, value in defaults.items() if name not in facts]:
            self.notes.append(f"assumed {', '.join(lacking)} for type {kind}")
        if not isinstance(most := facts.pop("max_units", assumed.MAX_UNITS), int) or most < 1:
            raise row.error("max_units", f"should be a whole number from 1, not {most}")
        if lines := facts.pop("lines", None):
            fleet.lines[kind] = [self._line(str(line)) for line in lines]
            if strangers := [line for line in fleet.lines[kind] if line not in self.lines.values()]:
                self.notes.append(f"{row.source}: row {row.number} names lines not imported: {some(strangers)}")
        fleet.types[kind], fleet.max_units[kind] = _record(UnitType, row, defaults | facts | {"id": kind}), most

    def depots(self, path: Path) -> list[Depot]:
        rows = self._rows(path, "depots", DEPOTS)
        tracks, taken = defaultdict[str, list[Track]](list), set()
        for row in rows:
            station = row.values["station"] = self._station(row, "station")
            name = row.values.get("track", f"{station}-{len(tracks[station]) + 1}")
            if name in taken:
                raise row.error("track", f"{name!r} is listed twice; track names are unique across depots")
            taken.add(name)
            values = {key: row.values.get(key) for key in ("length_m", "access", "closed")}
            tracks[station].append(_record(Track, row, values | {"id": name}))
        depots = []
        for station, (row, facts) in _agreed(rows, "station", ("shunt_minutes", "end_of_day")).items():
            values = {"station": station, "shunt_minutes": assumed.SHUNT_MINUTES, "tracks": []} | facts
            depots.append(_record(Depot, row, values).replace(tracks=tracks[station]))
        return depots

    def stations(self, path: Path) -> dict[str, Station]:
        """The table may cover the whole feed, of which only some stations have trains on this day."""
        stations, idle = {}, []
        for row in self._rows(path, "stations", STATIONS):
            if self._is_unused(row.values["station"]):
                idle.append(str(row.number))
                continue
            if (station := self._station(row, "station")) in stations:
                raise row.error("station", f"{station} is listed twice")
            facts = {column: value for column, value in row.values.items() if column != "station"}
            stations[station] = _record(Station, row, facts | {"id": station})
        if idle:
            self.notes.append(f"{path}: ignored row {some(idle)}, where no train runs on this day")
        return stations

    def stretches(self, path: Path) -> list[tuple[LineStretch, Row]]:
        """Like the stations, the table may cover lines that have no trains on this day."""
        stretches, idle = [], []
        for row in self._rows(path, "stretches", STRETCHES):
            if len(names := row.values["between"]) != 2 or not all(isinstance(name, str) for name in names):
                raise row.error("between", "should name two stations, as in A + B")
            if any(map(self._is_unused, names)):
                idle.append(str(row.number))
                continue
            between = [self._station(row, "between", name) for name in names]
            facts = {column: row.values.get(column) for column in ("tracks", "headway_minutes")}
            stretches.append((_record(LineStretch, row, facts | {"between": between}), row))
        if idle:
            self.notes.append(f"{path}: ignored row {some(idle)}, where no train runs on this day")
        return stretches

    def _is_unused(self, name: str) -> bool:
        """Is this a station of the feed at which no imported trip calls?"""
        return name not in self.station_of_stop and not self._unused.isdisjoint((name, folded(name)))

    @cached_property
    def _unused(self) -> set[str]:
        unused = {name for stop in self.unused_stops for name in (stop.id, folded(stop.name))}
        return unused - {*self.station_of_stop, *(folded(place.name) for place in self.station_of_stop.values())}

    def demand(self, path: Path, journeys: Sequence[Journey]) -> dict[str, float]:
        """A row holds for the trips that match all that it gives. The row that gives most wins, then the later."""
        named = defaultdict[str, list[Journey]](list)
        for journey in journeys:
            for name in {journey.id, journey.template}:
                named[name].append(journey)
        demand, unused = dict[str, float](), list[int]()
        for row in sorted(
            self._rows(path, "demand", DEMAND, named), key=lambda row: ("trip" in row.values, len(row.values))
        ):
            if not 0 <= row.values["demand"] <= 1e6:
                raise row.error("demand", f"should be from 0 to a million seats, not {row.values['demand']}")
            found = self._matching(row, named[row.values["trip"]] if "trip" in row.values else journeys)
            demand |= {journey.id: row.values["demand"] for journey in found}
            unused += [] if found else [row.number]
        if unused:
            self.notes.append(f"{path}: no trip of the day matches row {some([str(row) for row in sorted(unused)])}")
        if len(demand) < len(journeys):
            self.notes.append(f"{path}: gives no demand for {counted(len(journeys) - len(demand), 'trip')}")
        return demand

    def _matching(self, row: Row, journeys: Sequence[Journey]) -> list[Journey]:
        line = self._line(row.values.get("line", ""))
        origin, destination = (self._station(row, c) if c in row.values else "" for c in ("origin", "destination"))
        start, until = seconds(row.values.get("from", "00:00")), seconds(row.values.get("until", "999:00"))
        if until <= start:
            raise row.error("until", "is not after from; after midnight, write hours past 24")
        return [
            journey
            for journey in journeys
            if start <= journey.departure < until
            and line in ("", journey.line)
            and origin in ("", journey.origin)
            and destination in ("", journey.destination)
        ]

    def _rows(self, path: Path, name: str, shape: Shape, trips: Collection[str] = ()) -> list[Row]:
        grids = read_grids(path, self.encoding, self.notes)
        named = grids if len(grids) == 1 else [grid for grid in grids if folded(grid.name) == name]
        if not named:
            raise InputError.at("", f"has no sheet {name}, only {some([grid.name for grid in grids])}", str(path))
        for grid in grids:
            if grid is not named[0] and folded(grid.name) not in _SHEETS:
                self.notes.append(f"{grid.source} is not one of the tables and was ignored")
        table = read_table(named[0], shape, self.notes, self.date)
        if not table.rows:
            raise InputError.at("", "has no rows below its header", named[0].source)
        in_feed, is_meant = {*self.station_of_stop, *self.lines, *self.lines.values(), *trips}, meant_ids({name: table})
        restore_ids(table, lambda name: name in in_feed or is_meant(name))
        return table.rows

    def _line(self, name: str) -> str:
        called = (line for line in self.lines.values() if line.casefold() == name.casefold())
        return name if name in self.lines.values() else self.lines.get(name) or next(called, name)

    def _station(self, row: Row, column: str, name: str = "") -> str:
        """The station in a cell, or the one called `name` among several there."""
        name = name or row.values[column]
        if name in self.station_of_stop:
            return self.station_of_stop[name].id
        found = sorted({place.id for place in self.station_of_stop.values() if folded(place.name) == folded(name)})
        if len(found) > 1:
            raise row.error(column, f"{name!r} is the name of the stations {some(found)}; give the id of one")
        if not found:
            raise row.error(column, f"no imported trip calls at a station with the id or name {name!r}")
        return found[0]


def _agreed(rows: Sequence[Row], key: str, columns: Collection[str]) -> dict[str, tuple[Row, dict[str, Any]]]:
    """The first row of each `key`, and the facts that any of its rows gives and none contradicts."""
    found: dict[str, tuple[Row, dict[str, Any]]] = {}
    for row in rows:
        _, facts = found.setdefault(row.values[key], (row, {}))
        for column in (column for column in columns if column in row.values):
            if facts.setdefault(column, row.values[column]) != row.values[column]:
                raise row.error(column, f"differs from {facts[column]} in an earlier row for {row.values[key]}")
    return found


def _unit_names(row: Row, numbers: Counter[str], so_far: int) -> Iterator[str]:
    count, kind = row.values.get("count", 1), row.values["type"]
    if not isinstance(count, int) or not 0 <= count <= MOST_UNITS - so_far:
        raise row.error("count", f"should be a whole number, and a fleet at most {MOST_UNITS:,} units, not {count}")
    if "unit" in row.values and count != 1:
        raise row.error("count", "should be 1 or empty in a row that names its unit")
    for _ in range(count):
        numbers[kind] += "unit" not in row.values
        yield row.values.get("unit") or f"{kind}-{numbers[kind]}"


def _record(kind: type[R], row: Row, values: Mapping[str, Any]) -> R:
    try:
        return parse(kind, values)
    except InputError as error:
        raise row.error(error.flaws[0].field, error.flaws[0].cause) from None
