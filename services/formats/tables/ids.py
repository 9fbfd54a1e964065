"""Ids that a spreadsheet took for numbers, and saved as `101.0`."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping

from services.formats.tables.cells import DecimalId
from services.formats.tables.table import Table
from services.formats.text import without_decimals

PROSE = ("name", "note")


def restore_ids(table: Table, is_meant: Callable[[str], bool]) -> None:
    """Take the decimals off each such id, unless it `is_meant` as it stands."""

    def restored(value: object, prose: bool) -> object:
        if isinstance(value, list):
            return [restored(each, prose) for each in value]
        if isinstance(value, DecimalId):
            return str(value) if prose or is_meant(value) else without_decimals(value)
        return value

    for row in table.rows:
        row.values.update({column: restored(value, column in PROSE) for column, value in row.values.items()})


def meant_ids(tables: Mapping[str, Table], exported: bool = False) -> Callable[[str], bool]:
    """`101.0` is meant where it tells something from `101` or `101.1`; in an export, unless it refers to `101`."""
    defined = [{row.values.get("id") for row in table.rows} for name, table in tables.items() if name != "details"]
    everything = set().union(*defined)
    dotted = {name.partition(".")[0] for name in _names(tables.values()) if re.fullmatch(r"\d+\.0*[1-9]\d*", name)}

    def is_meant(name: str) -> bool:
        plain = without_decimals(name)
        if exported:
            return name in everything or plain not in everything
        return plain in dotted or any(name in ids and plain in ids for ids in defined)

    return is_meant


def _names(tables: Iterable[Table]) -> Iterator[str]:
    for table in tables:
        for row in table.rows:
            cells = (value for column, value in row.values.items() if column not in (*PROSE, "value", "json"))
            values = (each for value in cells for each in (value if isinstance(value, list) else [value]))
            yield from (value for value in values if isinstance(value, str))
