"""A scenario from its tables, with each error traced to a file and a row."""

import datetime
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from services.formats.assumed import COSTS
from services.formats.tables.cells import Habits, read_cell
from services.formats.tables.circulation import follow_circulation
from services.formats.tables.diagrams import read_circulation
from services.formats.tables.grids import Grid, read_grids
from services.formats.tables.ids import meant_ids, restore_ids
from services.formats.tables.shapes import CIRCULATION, DETAILS, INNER, OWNER, SETTINGS, cost_names, listings, settings
from services.formats.tables.table import Row, Table, read_table
from services.formats.text import folded, some
from services.plausibility import fleet_warnings
from shared import InputError, Scenario, parse
from shared.errors import Flaw
from shared.files import decode
from shared.railway import Stay
from shared.rules.track_graph.graph import stations_of
from shared.validation.other_formats import HEAD, MOST_MEMBERS, refuse_other_formats

NEEDED = ("trips", "unit_types", "units", "tracks")
OUTPUTS = ("diagrams", "compositions", "shunting", "changes", "km_left", "orders")
_PLACE = re.compile(r"(\w+)\[(\d+)\](?: \(.*?\))?(?:\.(tracks|stops)\[(\d+)\](?: \(.*?\))?)?(?:\.(.*))?", re.S)


@dataclass(frozen=True)
class TablesImport:
    scenario: Scenario
    circulation: dict[str, list[str]] | None
    """The units of each trip, front first, if the tables give them."""
    parking: list[Stay] | None
    notes: list[str]


def read_tables(paths: Sequence[Path], encoding: str | None = None) -> TablesImport:
    """Read workbooks, CSV files and folders of them. A table is known by the name of its file or sheet."""
    notes: list[str] = []
    shapes = {name: listing.shape for name, listing in listings().items()}
    shapes |= {"settings": SETTINGS, "details": DETAILS, "circulation": CIRCULATION}
    shapes["parking"] = shapes["planned_parking"]
    grids = _grids(paths, shapes, encoding, notes)
    if missing := [name for name in NEEDED if name not in grids]:
        cause = f"has no table {', '.join(missing)}; name each CSV file or sheet after its table"
        raise InputError.at("", cause, some([str(path) for path in paths]))
    tables = {"settings": read_table(grids["settings"], SETTINGS, notes)} if "settings" in grids else {}
    draft = _Draft(tables, {"format": 1, "name": paths[0].resolve().stem[:200]})
    day = draft.take_settings(grids.get("settings", grids["trips"]).epoch, notes)
    tables |= {name: read_table(grid, shapes[name], notes, day) for name, grid in grids.items() if name != "settings"}
    is_meant = meant_ids(tables, exported="details" in tables)
    for table in tables.values():
        restore_ids(table, is_meant)
    draft.take_lists()
    draft.take_details()
    circulation = None
    if "circulation" in tables:
        circulation = read_circulation(tables["circulation"], draft.data, "next" in tables["trips"].columns, notes)
        follow_circulation(draft.data, circulation, tables, notes)
    parking = [_stay(row) for row in tables["parking"].rows] if "parking" in tables else None
    scenario = draft.scenario(str(paths[0]))
    called_at = {station for trip in scenario.trips for station in stations_of(trip)}
    if idle := [repr(station) for station in scenario.depot if station not in called_at]:
        notes.append(f"no trip calls at the depot {some(idle)}; a station must be spelt alike in every table")
    if parking and circulation is None:
        notes.append("ignored the table parking, which is of use only beside a table circulation")
    notes += (f"warning: {warning.message}" for warning in fleet_warnings(scenario.unit_types))
    return TablesImport(scenario, circulation, parking, notes)


def _grids(paths: Sequence[Path], names: Collection[str], encoding: str | None, notes: list[str]) -> dict[str, Grid]:
    known, grids, others = {folded(name): name for name in names}, dict[str, Grid](), list[Grid]()
    files, strangers = _files(paths)
    for grid in (grid for path in files for grid in read_grids(path, encoding, notes)):
        name = known.get(folded(grid.name))
        if name in grids:
            raise InputError.at("", f"gives the table {name} again, after {grids[name].source}", grid.source)
        if name:
            grids[name] = grid
        else:
            others.append(grid)
    for path in () if grids.keys() >= {*NEEDED} else strangers[:MOST_MEMBERS]:
        with suppress(OSError), path.open("rb") as file:
            refuse_other_formats(file.read(HEAD), str(path))
    outputs = []
    for grid in others:
        if "circulation" not in grids and _is_a_circulation(grid):
            grids["circulation"] = grid
        elif folded(grid.name) in map(folded, OUTPUTS):
            outputs.append(grid.name)
        else:
            notes.append(f"{grid.source} is not one of the tables and was ignored")
    notes += [f"ignored {some(outputs, len(OUTPUTS))}, which an export writes and no import reads"] if outputs else []
    notes += [f"ignored what is neither CSV nor xlsx: {some(list(map(str, strangers)))}"] if strangers else []
    return grids


def _is_a_circulation(grid: Grid) -> bool:
    """Planners call their circulation `diagrams` too. The output table of that name has a column `activity`."""
    header = str(grid.rows(",", 1)[:1]) if folded(grid.name) == "diagrams" else None
    return header is not None and "activity" not in header


def _files(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The files to read, and the other files in their folders, except JSON, which an import writes."""
    files, others = list[Path](), list[Path]()
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        for file in sorted(path.iterdir()):
            if file.is_file() and not file.name.startswith((".", "~$")) and file.suffix.lower() != ".json":
                (files if file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx") else others).append(file)
    return files, others


def _stay(row: Row) -> Stay:
    try:
        return parse(Stay, row.values)
    except InputError as error:
        raise row.error(error.flaws[0].field, error.flaws[0].cause) from None


@dataclass
class _Draft:
    """The scenario as JSON values, and the row that each part of it came from."""

    tables: Mapping[str, Table]
    data: dict[str, Any]
    origins: dict[tuple[str | int, ...], Row] = field(default_factory=dict)

    def rows(self, table: str) -> list[Row]:
        return self.tables[table].rows if table in self.tables else []

    def take_settings(self, epoch: datetime.date, notes: list[str]) -> datetime.date | None:
        """Returns the service day."""
        names, costs = {folded(name): name for name in settings()}, dict[str, Any]()
        rows, day = sorted(self.rows("settings"), key=lambda row: folded(row.values["setting"]) != "date"), None
        numbers = [row.values["value"] for row in rows if re.fullmatch(r"[\d.,]+", str(row.values.get("value")))]
        for row in rows:
            name, cell = names.get(folded(row.values["setting"]).removeprefix("costs")), row.values.get("value")
            if name is None or (name,) in self.origins:
                raise row.error("setting", "is given twice" if name else f"should be one of {', '.join(settings())}")
            self.origins[name,] = row
            try:
                if cell is not None:
                    habits = Habits.of(self.tables["settings"].delimiter, numbers, [cell], epoch, day)
                    value = read_cell(settings()[name], cell, habits)
                    (costs if name in cost_names() else self.data)[name] = (
                        str(value) if isinstance(value, str) else value
                    )
                    day = datetime.date.fromisoformat(value) if name == "date" else day
            except ValueError as error:
                raise row.error(name, str(error)) from None
        self.data["costs"] = COSTS | costs
        if assumed := [f"{name} {price:g}" for name, price in COSTS.items() if name not in costs]:
            notes.append(f"assumed the costs {', '.join(assumed)}; set them in the table settings")
        return day

    def take_lists(self) -> None:
        for name in listings():
            if name not in OWNER and (self.rows(name) or Scenario.model_fields[name].is_required()):
                self.data[name] = [dict(row.values) for row in self.rows(name)]
                self.origins |= {(name, place): row for place, row in enumerate(self.rows(name))}
        for name, inner in INNER.items():
            self._take_inner(name, inner)

    def _take_inner(self, name: str, inner: str) -> None:
        items, key = self.data[name], listings()[name].key
        places = {item[key]: place for place, item in enumerate(items)}
        for item in items:
            item[inner] = []
        for row in self.rows(inner):
            values = dict(row.values)
            owner = values.pop(OWNER[inner])
            if owner not in places:
                if name != "depots" or name in self.tables:
                    raise row.error(OWNER[inner], f"{owner!r} is not in the table {name}")
                places[owner] = len(items)  # Tracks alone make a depot.
                items.append({key: owner, inner: []})
                self.origins[name, places[owner]] = row
            parts = items[places[owner]][inner]
            self.origins[name, places[owner], inner, len(parts)] = row
            parts.append(values)

    def take_details(self) -> None:
        chunks = defaultdict[tuple[str, str | None, str], list[Row]](list)
        for row in self.rows("details"):
            chunks[row.values["table"], row.values.get("id"), row.values["field"]].append(row)
        items = {table: self._items(table) for table in {table for table, _, _ in chunks}}
        for (table, key, name), rows in chunks.items():
            owner = self.data if table == "settings" else items[table].get(key)
            if owner is None:
                raise rows[0].error("id", f"{key!r} is not in the table {table}")
            try:
                owner[name] = decode("".join(str(row.values["json"]).strip() for row in rows).encode())
            except InputError as error:
                raise rows[0].error("json", str(error)) from None

    def _items(self, table: str) -> dict[object, dict[str, Any]]:
        if table not in listings():
            return {}
        items = self.data.get(table) or []
        for name, inner in INNER.items():
            items = [part for item in self.data[name] for part in item[inner]] if inner == table else items
        return {str(item.get(listings()[table].key)): item for item in reversed(items)}

    def scenario(self, source: str) -> Scenario:
        try:
            return parse(Scenario, self.data)
        except InputError as error:
            raise InputError([self._traced(flaw, source) for flaw in error.flaws]) from None

    def _traced(self, flaw: Flaw, source: str) -> Flaw:
        column = flaw.field.removeprefix("costs.")
        row = self.origins.get((column,))
        if match := _PLACE.fullmatch(flaw.field):
            name, place, inner, inner_place, column = match.groups("")
            row = self.origins.get((name, int(place), inner, int(inner_place)) if inner else (name, int(place)))
        if row is None:
            return Flaw(f"{source}: {flaw.field}", flaw.cause)
        hint = "; after midnight, write hours past 24" if "after the departure" in flaw.cause else ""
        return Flaw(f"{row.source}: {row.error(column, '').flaws[0].field}", flaw.cause + hint)
