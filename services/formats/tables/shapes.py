"""The tables of a scenario. Their columns are read off its schema, so that every field has a place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from services.formats.tables.cells import Kind
from services.formats.tables.table import Shape
from shared.scenario import Scenario

Schema = dict[str, Any]

INNER = {"depots": "tracks", "trips": "stops"}
"""Lists within a row that have a table of their own."""
OWNER = {"tracks": "station", "stops": "trip"}
"""The column of such a table that names the row it belongs to."""
ALIASES = {
    "trips": {"trip": "id", "trip_id": "id", "from": "origin", "to": "destination", "dep": "departure"}
    | {"arr": "arrival", "departure_time": "departure", "arrival_time": "arrival", "distance_km": "km"},
    "stations": {"station": "id", "min_turn": "min_turn_minutes"},
    "couplings": {"from_trips": "from", "to_trips": "to"},
    "unit_types": {"type": "id", "length": "length_m"},
    "units": {"unit": "id", "unit_type": "type"},
    "tracks": {"track": "id", "depot": "station", "length": "length_m"},
    "depots": {"depot": "station"},
    "stops": {"trip_id": "trip", "departure": "time", "departure_time": "time", "arrival_time": "arrival"},
}
SETTINGS = Shape({"setting": "word", "value": None}, ["setting"])
DETAILS = Shape({"table": "word", "id": "text", "field": "word", "json": None}, ["table", "field", "json"])
CIRCULATION = Shape(
    {"trip": "text", "units": "list", "position": "number", "diagram": "text"},
    ["trip"],
    {"unit": "units", "unit_id": "units", "trip_id": "trip", "trips": "trip", "working": "diagram"},
    across=("trip", "units"),
    runs_on="trip",
)


@dataclass(frozen=True)
class Listing:
    """The table of one list of records."""

    shape: Shape
    key: str
    nested: list[str]
    """The fields that fit no cell, and go to the table `details` as JSON."""


@cache
def _schema() -> Schema:
    return Scenario.model_json_schema()


@cache
def listings() -> dict[str, Listing]:
    found = {}
    for name, part in _schema()["properties"].items():
        if records := _records(part):
            found[name] = _listing(name, records, {})
            if inner := INNER.get(name):
                found[inner] = _listing(inner, _records(records[0]["properties"][inner]), {OWNER[inner]: "text"})
    return found


@cache
def settings() -> dict[str, Kind]:
    """The scenario's single values, and its costs."""
    fields = _schema()["properties"] | _schema()["$defs"]["Costs"]["properties"]
    return {name: kind for name, part in fields.items() if name not in listings() and (kind := _kind(part))}


def cost_names() -> list[str]:
    return list(_schema()["$defs"]["Costs"]["properties"])


def _listing(name: str, records: list[Schema], first: Mapping[str, Kind]) -> Listing:
    kinds = {field: _kind(part) for record in records for field, part in record["properties"].items()}
    columns = {**first, **{field: kind for field, kind in kinds.items() if kind}}
    required = [c for c in columns if c in first or all(c in record.get("required", ()) for record in records)]
    nested = [field for field, kind in kinds.items() if not kind and field != INNER.get(name)]
    return Listing(Shape(columns, required, ALIASES.get(name, {})), "id" if "id" in kinds else required[0], nested)


def _alternatives(part: Schema) -> Iterator[Schema]:
    if "$ref" in part:
        yield from _alternatives(_schema()["$defs"][part["$ref"].rpartition("/")[2]])
    elif members := part.get("anyOf") or part.get("oneOf"):
        for member in members:
            yield from _alternatives(member)
    elif part.get("type") != "null":
        yield part


def _records(part: Schema) -> list[Schema]:
    """The kinds of record in a list, if it is a list of records."""
    items = next(_alternatives(part)).get("items", {})
    return [record for record in _alternatives(items) if "properties" in record]


def _kind(part: Schema) -> Kind | None:
    match next(_alternatives(part)):
        case {"type": "string", "format": "date"}:
            return "date"
        case {"type": "string", "examples": ["07:30"]}:
            return "time"
        case {"type": "string"} as text:
            return "word" if "enum" in text or "const" in text else "text"
        case {"type": "number" | "integer"}:
            return "number"
        case {"type": "boolean"}:
            return "flag"
        case {"items": {"type": "string"}}:
            return "list"
        case {"items": {"$ref": "#/$defs/Window"}}:
            return "windows"
        case {"additionalProperties": {"type": "number" | "integer"}}:
            return "amounts"
    return None
