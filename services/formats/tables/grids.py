"""Grids of cells, from and to CSV files and xlsx workbooks."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from services.formats.archives import MEGABYTE, open_zip
from services.formats.text import decode, some
from shared.errors import InputError
from shared.files import read_bytes
from shared.validation.other_formats import refuse_other_formats

LIMIT_MB = 200
MOST_ROWS = 1_048_576
MOST_COLUMNS = 1_000
MOST_MERGED_CELLS = 2_000_000
LONGEST_CELL = 32_767
EPOCH_1900 = datetime.date(1899, 12, 30)
"""The date whose serial number is 0, unless a workbook counts from 1904."""
DELIMITERS = ",;\t|"
UNCOMPUTED = "#UNCOMPUTED!"
"""Stands for a formula that was saved without its result."""
_FORMULA = re.compile(r"'*[\s]*[=+\-@＝＋－＠]|'*[\t\r]")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref\s*=\s*["']([^"']+)""")

Place = tuple[int, int]
"""The index of a row, and of a column."""
Cell = str | int | float | bool | None
Rows = Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Grid:
    """A sheet of a workbook, or a CSV file whose delimiter is not yet known."""

    name: str
    source: str
    content: str | list[Sequence[object]]
    epoch: datetime.date = EPOCH_1900
    merged: Mapping[Place, Place] = field(default_factory=dict)
    """For each cell that a merged one covers, the place of that one. In `content`, they all have its value."""
    losses: Sequence[str] = ()
    """What the sheet holds that is not in `content`, in sentences."""

    def rows(self, delimiter: str, most: int | None = None) -> list[Sequence[object]]:
        if not isinstance(self.content, str):
            return self.content[:most]
        reader = csv.reader(io.StringIO(self.content, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            return [[_unguarded(cell) for cell in row] for row in islice(reader, most)]
        except csv.Error as error:
            raise InputError.at(f"row {reader.line_num}", f"is not CSV: {error}", self.source) from None


def read_grids(path: Path, encoding: str | None, notes: list[str]) -> list[Grid]:
    """The sheets of a workbook, or the one grid of a CSV file; the content tells which it is."""
    if path.is_file() and path.stat().st_size > LIMIT_MB * MEGABYTE:
        raise InputError.at("", f"is larger than the limit of {LIMIT_MB} MB", str(path))
    raw = read_bytes(path)
    refuse_other_formats(raw, str(path))
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError.at("", "is an old .xls workbook or has a password; save it as a plain .xlsx", str(path))
    if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _sheets(raw, str(path))
    return [Grid(path.stem, str(path), decode(raw, str(path), encoding, notes).rstrip("\x1a\x00"))]


def _sheets(raw: bytes, source: str) -> list[Grid]:
    open_zip(io.BytesIO(raw), source, LIMIT_MB).close()
    try:
        sheets, epoch = _values(raw, computed=False)
        if any(_is_formula(cell) for sheet in sheets.values() for row in sheet.rows for cell in row):
            for name, results in _values(raw, computed=True)[0].items():
                sheets[name].rows[:] = map(_with_results, sheets[name].rows, results.rows)
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError.at("", f"is not an xlsx workbook, or is damaged ({str(error)[:80]})", source) from None
    return [_as_shown(name, f"{source}, sheet {name}", sheet, epoch) for name, sheet in sheets.items()]


class _Sheet(NamedTuple):
    rows: list[list[object]]
    merges: list[tuple[range, range]]
    """The rows and the columns of each merged cell."""
    is_too_wide: bool


def _values(raw: bytes, computed: bool) -> tuple[dict[str, _Sheet], datetime.date]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        workbook = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=computed, keep_links=False)
        sheets = {}
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # Some programs state a wrong size.
            rows, is_too_wide = [], False
            for row in islice(sheet.iter_rows(), MOST_ROWS):
                rows.append([_value(cell) for cell in row[:MOST_COLUMNS]])
                is_too_wide = is_too_wide or any(cell.value is not None for cell in row[MOST_COLUMNS:])
            sheets[sheet.title] = _Sheet(rows, list(_merges(sheet, len(rows))), is_too_wide)
        return sheets, workbook.epoch.date()


def _merges(sheet: Any, height: int) -> Iterator[tuple[range, range]]:
    """openpyxl tells the merged cells only of a workbook that it loads whole, so they are read from the XML."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as xml:
        for reference in _MERGE.findall(xml.read()):
            left, top, right, bottom = range_boundaries(reference.decode())
            rows = range((top or 1) - 1, min(bottom or height, height))
            yield rows, range((left or 1) - 1, min(right or MOST_COLUMNS, MOST_COLUMNS))


def _as_shown(name: str, source: str, sheet: _Sheet, epoch: datetime.date) -> Grid:
    """Give the value of each merged cell to all the cells that it covers."""
    if sum(len(rows) * len(columns) for rows, columns in sheet.merges) > MOST_MERGED_CELLS:
        raise InputError.at("", f"merges more than {MOST_MERGED_CELLS:,} cells", source)
    content, merged, hidden = sheet.rows, {}, []
    for rows, columns in sheet.merges:
        for row, column in product(rows, columns):
            content[row] += [None] * (columns.stop - len(content[row]))
            if (row, column) != (first := (rows[0], columns[0])):
                shown = content[first[0]][first[1]]
                hidden += [cell_name((row, column))] if content[row][column] not in (None, "", shown) else []
                content[row][column], merged[row, column] = shown, first
    losses = [f"ignored what merged cells hide in {some(hidden)}"] if hidden else []
    losses += [f"ignored the cells beyond column {MOST_COLUMNS:,}"] if sheet.is_too_wide else []
    return Grid(name, source, list(content), epoch, merged, losses)


def cell_name(place: Place) -> str:
    """A cell as a spreadsheet names it, such as `C7`."""
    letters, number = "", place[1] + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


def _value(cell: object) -> object:
    """A number in a format such as `00.00` is taken as shown, since 7.5 is then the time 07.50."""
    value, kind = getattr(cell, "value", None), getattr(cell, "data_type", "")
    if kind == "n" and isinstance(value, int | float) and getattr(cell, "number_format", "") in ("0.00", "00.00"):
        return TwoDecimals(value)
    return _Formula() if kind == "f" else "" if value is None and kind == "str" else value


class TwoDecimals(float):
    """A number that its cell shows with two decimals."""


class _Formula:
    pass


def _is_formula(cell: object) -> bool:
    return isinstance(cell, _Formula)


def _with_results(row: Sequence[object], results: Sequence[object]) -> list[object]:
    pairs = zip(row, results, strict=False)
    return [UNCOMPUTED if _is_formula(cell) and result is None else result for cell, result in pairs]


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that would be taken for a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text).writerows([_guarded(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _guarded(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def xlsx_bytes(tables: Mapping[str, Rows]) -> bytes:
    """A sheet for each table. All text is stored and formatted as text, so none is a formula, even once edited."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook, bold = openpyxl.Workbook(write_only=True), Font(bold=True)
    for name, rows in tables.items():
        if len(rows) > MOST_ROWS or any(isinstance(c, str) and len(c) > LONGEST_CELL for row in rows for c in row):
            raise InputError.at(name, "has more rows or longer text than a workbook holds; write CSV instead")
    for name, rows in tables.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        for place, column in enumerate(zip(*rows[:200], strict=True), 1):
            width = max(len(str(cell or "")) for cell in column)
            sheet.column_dimensions[get_column_letter(place)].width = min(60, width + 3)
        for number, row in enumerate(rows):
            cells: list[object] = list(row)
            for place, value in enumerate(row):
                if isinstance(value, str):
                    cell = cells[place] = WriteOnlyCell(sheet, _CONTROL.sub("\ufffd", value))
                    cell.data_type, cell.number_format = "s", "@"
                    if not number:
                        cell.font = bold
            sheet.append(cells)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
