"""A scenario, and the circulation of a plan, as tables."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from services.formats.tables.cells import write_cell
from services.formats.tables.grids import Cell, Rows, csv_bytes, xlsx_bytes
from services.formats.tables.shapes import CIRCULATION, DETAILS, INNER, OWNER, SETTINGS, listings, settings
from services.formats.tables.table import Shape
from shared import InputError, Plan, Scenario
from shared.files import write_bytes

CHUNK = 30_000
"""Letters of JSON in one cell, within Excel's limit."""


def scenario_tables(scenario: Scenario) -> dict[str, Rows]:
    """Every table, even an empty one: it shows the columns, and replaces any left from an earlier export."""
    data = scenario.model_dump(mode="json")
    values = data | data["costs"]
    single = [[name, _setting(name, values[name])] for name in settings() if name in values]
    tables: dict[str, Rows] = {"settings": [list(SETTINGS.columns), *single]}
    lists = {name: data.get(name) or [] for name in listings()}
    for name, inner in INNER.items():
        key = listings()[name].key
        lists[inner] = [{OWNER[inner]: item[key]} | part for item in lists[name] for part in item.get(inner, ())]
    tables |= {name: rows_of(listing.shape, lists[name]) for name, listing in listings().items()}
    tables["details"] = [list(DETAILS.columns), *_details(data, lists)]
    return tables


def _setting(name: str, value: Any) -> Cell:
    cell = write_cell(settings()[name], value)
    return f"{cell}0" if isinstance(cell, float) and len(str(cell).partition(".")[2]) == 3 else cell


def plan_tables(plan: Plan) -> dict[str, Rows]:
    trains = ({"trip": train.id, "units": train.units} for train in plan.trips)
    stays = (stay.model_dump(mode="json") for stay in plan.parking)
    return {
        "circulation": [row[:2] for row in rows_of(CIRCULATION, trains)],
        "parking": rows_of(listings()["planned_parking"].shape, stays),
    }


def rows_of(shape: Shape, items: Iterable[Mapping[str, Any]]) -> Rows:
    body = ([write_cell(kind or "text", item.get(name)) for name, kind in shape.columns.items()] for item in items)
    return [list(shape.columns), *body]


def _details(data: Mapping[str, Any], lists: Mapping[str, list[Any]]) -> Iterator[list[Cell]]:
    for name, value in data.items():
        has_a_place = name in settings() or name == "costs" or (name in listings() and value)
        if not has_a_place and (value != [] or Scenario.model_fields[name].default is None):
            yield from _chunks("settings", None, name, value)
    for name, listing in listings().items():
        for item in lists[name]:
            for field in listing.nested:
                if field in item:
                    yield from _chunks(name, write_cell("text", item[listing.key]), field, item[field])


def _chunks(table: str, key: Cell, field: str, value: Any) -> Iterator[list[Cell]]:
    # Readers trim cells, so a space, which can only be in a name, must not end a chunk.
    text = json.dumps(value, separators=(",", ":"))
    text = text.replace(" ", "\\u0020") if len(text) > CHUNK else text
    for start in range(0, len(text), CHUNK):
        yield [table, key, field, text[start : start + CHUNK]]


def write_tables(tables: Mapping[str, Rows], target: Path) -> None:
    """To a workbook if the name ends in .xlsx, and otherwise to a folder of CSV files."""
    if target.suffix.lower() == ".xlsx":
        write_bytes(xlsx_bytes(tables), target)
        return
    try:
        target.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError.at("", f"cannot be made a folder: {error.strerror}", str(target)) from None
    for name, rows in tables.items():
        write_bytes(csv_bytes(rows), target / f"{name}.csv")
