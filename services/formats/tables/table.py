"""Find a table's header in a grid, and read the rows below it."""

import datetime
import difflib
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

from services.formats.tables.cells import Habits, Kind, is_blank, read_cell
from services.formats.tables.grids import DELIMITERS, Grid, Place, cell_name
from services.formats.text import folded, some, without_decimals
from shared.errors import Flaw, InputError

TITLE_ROWS = 30
TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "ialt", "totalt", "totaal")


@dataclass(frozen=True)
class Shape:
    """The columns that a table may have."""

    columns: Mapping[str, Kind | None]
    """None leaves the cell as it is."""
    required: Sequence[str]
    aliases: Mapping[str, str] = field(default_factory=dict)
    across: Collection[str] = ()
    """The columns that may be repeated or numbered, as in `trip 1`, `trip 2`. Their value is a list of the cells."""
    runs_on: str | None = None
    """The one among those which also takes the columns after it that have no title, or only a number."""

    @cached_property
    def _names(self) -> dict[str, str]:
        return {folded(alias): name for alias, name in self.aliases.items()} | {folded(c): c for c in self.columns}

    def column(self, title: object) -> str | None:
        word = folded(str(title or ""))
        numbered = self._names.get(re.sub(r"^\d+(st|nd|rd|th)?|\d+$", "", word))
        return self._names.get(word) or (numbered if numbered in self.across else None)


class Row(NamedTuple):
    source: str
    number: int
    values: dict[str, Any]
    """By column, as JSON values; empty cells are left out."""

    def error(self, column: str, cause: str) -> InputError:
        return InputError.at(f"row {self.number}" + (f", {column}" if column else ""), cause, self.source)


@dataclass(frozen=True)
class Table:
    columns: list[str]
    """In the order of the header. One that spans several places is listed for each."""
    rows: list[Row]
    delimiter: str


def read_table(grid: Grid, shape: Shape, notes: list[str], day: datetime.date | None = None) -> Table:
    """The rows below the header. Whatever else the grid holds is named in `notes`.

    With the service `day`, times may have a date.
    """
    delimiter, start = _find_header(grid, shape)
    lines = grid.rows(delimiter)
    header, said = lines[start], list(grid.losses)
    body = _body(grid, lines, start, said)
    columns = _columns(grid, shape, header, start, max((len(row) for row in body.values()), default=0), said)

    def cells_of(kind: Kind) -> list[object]:
        places = [place for place, name in columns.items() if shape.columns[name] == kind]
        return [row[place] for row in body.values() for place in places if place < len(row)]

    habits, rows, flaws = Habits.of(delimiter, cells_of("number"), cells_of("time"), grid.epoch, day), [], []
    titled = {place for place, title in enumerate(header) if not is_blank(title)} | columns.keys()
    untitled: list[Place] = []
    for line, cells in body.items():
        filled = [place for place, cell in enumerate(cells) if not is_blank(cell)]
        strays = [(line, place) for place in filled if place not in titled and (line, place) not in grid.merged]
        given = _given(grid, line, cells, {place: columns[place] for place in filled if place in columns})
        untitled += strays
        if delimiter and strays and strays[-1][1] > max(titled):
            flaws.append(Flaw(f"row {line + 1}", f"has more cells than the header; quote any that holds {delimiter!r}"))
        elif empty := [name for name in shape.required if name not in given and name not in shape.across]:
            flaws.append(Flaw(f"row {line + 1}, {', '.join(empty)}", "is empty"))
        else:
            rows.append(Row(grid.source, line + 1, _values(given, shape, habits, line + 1, flaws)))
    if flaws:
        raise InputError(flaws, grid.source)
    if untitled:
        said.append(f"ignored the cells that have no column title: {some(list(map(cell_name, untitled)))}")
    notes += (f"{grid.source}: {each}" for each in said)
    return Table(list(columns.values()), rows, delimiter)


def _body(grid: Grid, lines: Sequence[Sequence[object]], start: int, said: list[str]) -> dict[int, Sequence[object]]:
    """The rows that hold items, by their index in the grid."""
    header, body = lines[start], {}
    width = sum(not is_blank(title) for title in header)
    ignored = [line for line in range(start) if not all(map(is_blank, lines[line]))]
    for line, cells in enumerate(lines[start + 1 :], start + 1):
        firsts = [grid.merged.get((line, n), (line, n)) for n, cell in enumerate(cells) if not is_blank(cell)]
        if cells == header or all(row < line for row, _ in firsts):
            continue  # It is empty, or shows nothing but the merged cells of the rows above.
        is_heading = len(set(firsts)) == 1 and len(firsts) >= max(2, width)
        if is_heading or min(firsts)[0] <= start:  # The second is the lower row of a header that has two.
            ignored.append(line)
        else:
            body[line] = cells
    if ignored:
        titles = [f"row {n + 1} ({str(next(c for c in lines[n] if not is_blank(c))).strip()[:30]!r})" for n in ignored]
        said.append(f"ignored the titles in {some(titles)}")
    if _is_a_total(list(body.values())):
        said.append(f"ignored row {body.popitem()[0] + 1}, which adds up the others")
    return body


def _given(grid: Grid, line: int, cells: Sequence[object], columns: Mapping[int, str]) -> dict[str, list[object]]:
    """The cells of a row by their column. A cell that is merged across one column's places counts once."""
    given: dict[str, dict[Place, object]] = {}
    for place, name in columns.items():
        given.setdefault(name, {})[grid.merged.get((line, place), (line, place))] = cells[place]
    return {name: list(found.values()) for name, found in given.items()}


def _is_a_total(rows: Sequence[Sequence[object]]) -> bool:
    """Is the last row called a total, and the sum of the others in some column?"""
    if len(rows) < 3 or not any(folded(str(cell)) in TOTALS for cell in rows[-1]):
        return False
    columns = ([_amount(cell) for cell in column] for column in zip_longest(*rows))
    return any(total and math.isclose(total, sum(others)) for *others, total in columns)


def _amount(cell: object) -> float:
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return 0


def _values(
    given: Mapping[str, Sequence[object]], shape: Shape, habits: Habits, number: int, flaws: list[Flaw]
) -> dict[str, Any]:
    values = {}
    for name, cells in given.items():
        try:
            found = [read_cell(kind, cell, habits) if (kind := shape.columns[name]) else cell for cell in cells]
            if name not in shape.across and any(each != found[0] for each in found):
                raise ValueError(f"has several values under one merged title: {some([str(c)[:30] for c in cells])}")
            values[name] = found if name in shape.across else found[0]
        except ValueError as error:
            flaws.append(Flaw(f"row {number}, {name}", str(error)))
    return values


def _find_header(grid: Grid, shape: Shape) -> tuple[str, int]:
    """The delimiter, empty in a workbook, and the first row that names the most columns."""
    found = [
        ({name for name in _named(shape, row) if name}, delimiter, place)
        for delimiter in (DELIMITERS if isinstance(grid.content, str) else [""])
        for place, row in enumerate(grid.rows(delimiter, TITLE_ROWS))
    ]
    names, delimiter, place = max(
        found, key=lambda each: (each[0] >= set(shape.required), len(each[0])), default=(set(), "", 0)
    )
    if not names:
        raise InputError.at("", f"has no header row; it needs the columns {', '.join(shape.required)}", grid.source)
    if missing := [name for name in shape.required if name not in names]:
        titles = some([repr(str(title)[:30]) for title in grid.rows(delimiter, place + 1)[-1] if title], 12)
        raise InputError.at(f"row {place + 1}", f"has no column {', '.join(missing)}, only {titles}", grid.source)
    return delimiter, place


def _named(shape: Shape, header: Sequence[object]) -> list[str | None]:
    """The column that each title names. After a named column, the titles 1, 2, 3 number the one that `runs_on`."""
    names = [shape.column(title) for title in header]
    count = 0
    for place, title in enumerate(header if shape.runs_on and any(names) else ()):
        if without_decimals(str(title).strip()).rstrip(".") == str(count + 1):
            names[place], count = shape.runs_on, count + 1
    return names


def _columns(
    grid: Grid, shape: Shape, header: Sequence[object], line: int, width: int, said: list[str]
) -> dict[int, str]:
    """The column at each place. `width` is that of the widest row."""
    columns: dict[int, str] = {}
    strangers = []
    for place, title, name in zip_longest(range(max(width, len(header))), header, _named(shape, header)):
        is_repeated = name in columns.values() and name not in shape.across
        if is_repeated and grid.merged.get((line, place), (line, place))[1] == place:
            raise InputError.at(f"row {line + 1}", f"has two columns for {name}", grid.source)
        if name:
            columns[place] = name
        elif not is_blank(title):
            strangers.append(str(title).strip()[:40])
        elif shape.runs_on and columns.get(place - 1) == shape.runs_on:
            columns[place] = shape.runs_on
    absent = [name for name in shape.columns if name not in columns.values()]
    for title in strangers:
        if close := difflib.get_close_matches(title.lower(), absent, n=1, cutoff=0.85):
            raise InputError.at(f"row {line + 1}", f"has no column {title!r}; did you mean {close[0]!r}?", grid.source)
    if strangers:
        said.append(f"ignored the columns {some(list(dict.fromkeys(strangers)), 10)}")
    return columns
