"""JSON in and out: decoding, validation with errors that name the item, and writes that lose nothing."""

import difflib
import json
import os
from collections import Counter
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from shared.errors import Flaw, InputError
from shared.record import Record

R = TypeVar("R", bound=Record)

DEEPEST = 32
"""Levels of nesting that a document may have; the formats need fewer than ten."""


def read(kind: type[R], path: Path | str) -> R:
    """Read and validate a JSON file. Raises `InputError`."""
    return parse(kind, decode(read_bytes(path), str(path)), str(path))


def read_bytes(path: Path | str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError.at("", f"cannot be read: {error.strerror}", str(path)) from None


def decode(raw: bytes, source: str = "") -> Any:
    """The JSON value in `raw`, which is UTF-8, -16 or -32, with or without a byte-order mark."""
    try:
        return json.loads(raw, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise InputError.at("", "is empty", source) from None
        raise InputError.at(f"line {error.lineno}, column {error.colno}", f"not JSON: {error.msg}", source) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError.at(f"line {line}", "not UTF-8 or UTF-16 text; save the file as UTF-8", source) from None
    except RecursionError:
        raise InputError.at("", f"is nested more than {DEEPEST} levels deep", source) from None
    except InputError as error:
        raise error.within(source) from None
    except ValueError:
        raise InputError.at("", "holds a number with too many digits", source) from None


def parse(kind: type[R], data: Any, source: str = "") -> R:
    """Validate decoded JSON as `kind`, field by field and then across fields. Raises `InputError`."""
    try:
        record = kind.model_validate(_without_nulls(data, DEEPEST), context="from outside", by_name=False)
    except ValidationError as error:
        known = _field_names(kind)
        raise InputError((_flaw(details, data, known) for details in error.errors()), source) from None
    except InputError as error:
        raise error.within(source) from None
    if flaws := list(record.flaws()):
        raise InputError(flaws, source)
    return record


def write(record: Record, path: Path | str) -> None:
    """Write a record as JSON, one list item a line."""
    write_bytes(dumps(record).encode(), path)


def dumps(record: Record) -> str:
    fields = []
    for name, value in record.model_dump(mode="json").items():
        if isinstance(value, list) and value:
            fields.append(f'"{name}": [\n' + ",\n".join(map(_compact, value)) + "\n]")
        else:
            fields.append(f'"{name}": {_compact(value)}')
    return "{\n" + ",\n".join(fields) + "\n}\n"


def write_bytes(content: bytes, path: Path | str) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one whole."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)  # A pipe or a device must not be replaced.
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError.at("", f"cannot be written: {error.strerror}", str(path)) from None


def check_writable(path: Path | str) -> None:
    """Refuse an output path before the work is done rather than after."""
    target = Path(path)
    if target.is_dir():
        raise InputError.at("", "cannot be written: it is a folder", str(path))
    if not target.parent.is_dir():
        raise InputError.at("", f"cannot be written: there is no folder {target.parent}", str(path))
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError.at("", "cannot be written: permission denied", str(path))


def _compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        item = f" ({found['id']})" if "id" in found else ""
        raise InputError.at(name, f"is given twice in one object{item}")
    return found


def _without_nulls(value: Any, levels: int) -> Any:
    if not levels:
        raise InputError.at("", f"is nested more than {DEEPEST} levels deep")
    if isinstance(value, dict):
        return {name: _without_nulls(item, levels - 1) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_without_nulls(item, levels - 1) for item in value]
    if isinstance(value, str) and not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            raise InputError.at("", f"{value[:40]!a} is not valid Unicode") from None
    return value


def _field_names(kind: type[Record]) -> list[str]:
    schema = kind.model_json_schema()
    return sorted({name for part in (schema, *schema.get("$defs", {}).values()) for name in part.get("properties", ())})


def _flaw(details: ErrorDetails, data: Any, known: list[str]) -> Flaw:
    field, value = _locate(details["loc"], data), details["input"]
    match details["type"]:
        case "missing":
            return Flaw(field, "is missing")
        case "extra_forbidden":
            name = str(details["loc"][-1])
            close = difflib.get_close_matches(
                name.lower(), [other for other in known if other != name], n=1, cutoff=0.7
            )
            return Flaw(field, "is not a field here" + (f"; did you mean {close[0]!r}?" if close else ""))
        case "value_error":
            return Flaw(field, str(details["ctx"]["error"]))
        case "model_type" | "model_attributes_type" | "dict_type":
            return Flaw(field, "should be a JSON object")
    cause = details["msg"].removeprefix("Input ")
    return Flaw(field, cause if isinstance(value, dict | list) else f"{cause}, not {repr(value)[:40]}")


def _locate(path: tuple[int | str, ...], data: Any) -> str:
    """Write a path as `trips[3] (t2b).next`: people know an item by its id, not its index."""
    field = ""
    for step in path:
        if isinstance(step, int) and isinstance(data, list):
            data = data[step]
            names = (data.get(key) for key in ("id", "station", "kind")) if isinstance(data, dict) else ()
            name = next((name for name in names if isinstance(name, str)), None)
            field += f"[{step}] ({name[:40]})" if name else f"[{step}]"
        elif isinstance(data, dict) and (step in data or data.get("kind") != step):
            data = data.get(step)
            field += f".{step}" if field else str(step)
    return field
