"""What a cell means, however it was typed, and how to write one so that it reads back the same."""

import datetime
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from services.formats.tables.grids import UNCOMPUTED, Cell, TwoDecimals
from shared.clock import clock

Kind = Literal["text", "word", "number", "flag", "time", "date", "list", "amounts", "windows"]

DAY = 24 * 3600
_YES = {"yes", "y", "true", "t", "1", "x", "ja", "j", "sand", "sandt", "sann", "wahr", "waar", "oui", "vrai"}
_NO = {"no", "n", "false", "f", "0", "nej", "nei", "nein", "nee", "falsk", "falskt", "falsch", "onwaar", "non", "faux"}
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"}
_TIME = re.compile(r"(\d{1,3})(?:[:.h]([0-5]\d))?(?:[:.]([0-5]\d)(?:\.0+)?)? ?(?:([ap])\.?m\.?)?", re.ASCII | re.I)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+"
_UNSURE = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_SEPARATORS = re.compile(r"[+;,|\n]")


@dataclass(frozen=True)
class Habits:
    """What the other cells of a table show of how it was written."""

    decimal_marks: str
    """The marks that a number such as 1,234 may be read with; the others group thousands if `sure`."""
    sure: bool
    day_fractions: bool

    @classmethod
    def of(cls, delimiter: str, numbers: Iterable[object], times: Iterable[object]) -> "Habits":
        texts = (cell.strip() for cell in numbers if isinstance(cell, str))
        marks = {mark for text in texts if not _UNSURE.fullmatch(text) and (mark := _decimal_mark(text))}
        fractions = any(re.fullmatch(r"[01][.,]\d{3,}", str(cell).strip()) for cell in times)
        if len(marks) == 1:
            return cls(marks.pop(), True, fractions)
        return cls("" if marks else {",": ".", ";": ","}.get(delimiter, ""), False, fractions)


def _decimal_mark(text: str) -> str | None:
    marks = [letter for letter in text if letter in ".,"]
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else None


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip().strip("\u200b\ufeff"))


def read_cell(kind: Kind, cell: object, habits: Habits) -> Any:
    """The cell as a JSON value. Raises `ValueError` with the cause."""
    if isinstance(cell, str):
        cell = cell.strip().strip("\u200b\ufeff")
        if cell == UNCOMPUTED:
            raise ValueError("is a formula that was saved without its result; open the workbook and save it again")
        if cell in _ERRORS:
            raise ValueError(f"is the spreadsheet error {cell}")
    if kind == "number":
        return _number(cell, habits)
    if kind == "time":
        return clock(_time(cell, habits))
    if kind == "date":
        return _date(cell)
    if kind == "amounts":
        return _amounts(_text(cell), habits)
    if kind == "windows":
        return [_window(part, habits) for part in re.split(r"[;,\n]", _text(cell)) if part.strip()]
    if kind == "flag":
        return _flag(_text(cell))
    if kind == "list":
        return _list(_text(cell))
    return _text(cell).lower() if kind == "word" else _json(_text(cell), str) or _text(cell)


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError(f"has become a date or time ({cell}); format the column as text and type it again")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _json(text: str, kind: type) -> Any:
    """The value, if the text is JSON of this kind, which is how an awkward name is written."""
    try:
        return value if text[0] in '"[{' and isinstance(value := json.loads(text), kind) else None
    except (ValueError, RecursionError):
        return None


def _flag(text: str) -> bool:
    if text.casefold() not in _YES | _NO:
        raise ValueError(f"{text[:40]!r} is neither yes nor no")
    return text.casefold() in _YES


def _list(text: str) -> list[Any]:
    if (exact := _json(text, list)) is not None:
        return list(exact)
    return [name.strip() for name in _SEPARATORS.split(text) if name.strip()]


def _amounts(text: str, habits: Habits) -> dict[str, Any]:
    if (exact := _json(text, dict)) is not None:
        return dict(exact)
    pairs = [re.split(r"[:=]", part) for part in re.split(r"[;\n]|,(?=[^;]*[:=])", text) if part.strip()]
    if any(len(pair) != 2 for pair in pairs) or len({pair[0].strip() for pair in pairs}) < len(pairs):
        raise ValueError(f"{text[:40]!r} should give each name once with its number, as in 'SA: 5; SE: 3'")
    return {name.strip(): _number(number.strip(), Habits(".", False, False)) for name, number in pairs}


def _window(text: str, habits: Habits) -> dict[str, str]:
    ends = re.split(r"[-–]", text)
    if len(ends) != 2:
        raise ValueError(f"{text[:40]!r} should be a span such as 07:00-09:30")
    return {"from": clock(_time(ends[0].strip(), habits)), "until": clock(_time(ends[1].strip(), habits))}


def _number(cell: object, habits: Habits) -> float:
    text = _SPACES.sub("", _text(cell)).replace("−", "-")
    if isinstance(cell, str):
        mark = _decimal_mark(text)
        if _UNSURE.fullmatch(text) and str(mark) not in habits.decimal_marks:
            if not habits.sure:
                whole, decimal = re.sub("[.,]", "", text), text + "0"
                raise ValueError(f"{text!r} is ambiguous; write {whole} if it is thousands, or else {decimal}")
            mark = None
        whole, _, decimals = text.rpartition(mark) if mark else (text, "", "")
        if re.fullmatch(_GROUPED.format(".,"), whole):
            whole = re.sub("[.,]", "", whole)
        text = f"{whole}.{decimals}" if mark else whole
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not math.isfinite(float(text)):
        raise ValueError(f"{str(cell)[:40]!r} is not a number")
    return int(float(text)) if float(text).is_integer() else float(text)


def _time(cell: object, habits: Habits) -> int:
    if isinstance(cell, str) and re.fullmatch(r"(1899|1900)-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?", cell):
        cell = datetime.datetime.fromisoformat(cell)
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date(1899, 12, 31), cell)
    if isinstance(cell, datetime.datetime):  # Excel shows 25:05 as five past one on its first day.
        if cell.year > 1900:
            raise ValueError(f"{cell} has a date; give the time alone, with hours past 24 after midnight")
        cell -= datetime.datetime(1899, 12, 31 if cell.year == 1900 else cell.day)
    if isinstance(cell, datetime.timedelta) and cell.days >= 0:
        return round(cell.total_seconds())
    if habits.day_fractions and re.fullmatch(r"[01]([.,]\d+)?", str(cell)):
        return round(float(str(cell).replace(",", ".")) * DAY)
    text = f"{cell:.2f}" if isinstance(cell, TwoDecimals) else str(cell)
    if (isinstance(cell, float) and cell < 2 and not isinstance(cell, TwoDecimals)) or re.fullmatch(r"\d+[.,]\d", text):
        raise ValueError(f"{text!r} is ambiguous as a time; write HH:MM")
    match = _TIME.fullmatch(text.replace(",", ".").replace("\u202f", " ").replace("\xa0", " "))
    if not match or not (match[2] or match[4]) or (match[4] and not 1 <= int(match[1]) <= 12):
        raise ValueError(f"{text[:40]!r} is not a time; write HH:MM")
    hours = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
    return hours * 3600 + int(match[2] or 0) * 60 + int(match[3] or 0)


def _date(cell: object) -> str:
    match = re.fullmatch(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:[ T]00:00(?::00)?)?", str(cell))
    if match:
        return "-".join(match.groups())
    if match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", str(cell)):
        month, day = sorted((int(match[1]), int(match[2])))
        if day > 12 or day == month:
            return f"{match[3]}-{month:02}-{day:02}"
        raise ValueError(f"{cell!r} is ambiguous, since day or month may come first; write YYYY-MM-DD")
    raise ValueError(f"{str(cell)[:40]!r} is not a date; write YYYY-MM-DD")


def write_cell(kind: Kind, value: Any) -> Cell:
    """A JSON value as a cell: in plain form where that reads back the same, and otherwise as JSON."""
    if value is None or kind in ("flag", "time", "date", "word"):
        return value  # type: ignore[no-any-return]
    if kind == "number":  # A workbook keeps only 15 digits of a number, but all of a text.
        return value if float(f"{value:.15g}") == value else repr(value)
    if kind == "windows":
        return "; ".join(f"{window['from']}-{window['until']}" for window in value) or None
    if kind == "amounts":
        plain = "; ".join(f"{name}: {number}" for name, number in value.items())
    else:
        plain = " + ".join(value) if kind == "list" else value
    if kind == "amounts" and not value:
        return None
    try:
        if plain.isprintable() and not is_blank(plain) and read_cell(kind, plain, Habits(".", True, False)) == value:
            return plain
    except ValueError:
        pass
    return json.dumps(value, ensure_ascii=not str(plain).isprintable())
