"""JSON in and out: decoding, validation with errors that name the item, and writes that lose nothing."""

import json
import os
import stat
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import to_json

from shared.errors import InputError
from shared.limits import DEEPEST, MOST_FLAWS
from shared.record import Record
from shared.validation import flaws_across_fields
from shared.validation.fields import field_flaws, locate
from shared.validation.other_formats import refuse_other_formats
from shared.validation.screening import TooLongError, build_long_lists, without_nulls

R = TypeVar("R", bound=Record)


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
        refuse_other_formats(raw, source)
        if not error.doc.strip():
            raise InputError.at("", "is empty", source) from None
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError.at(place, f"not JSON: {_syntax_fault(error)}", source) from None
    except UnicodeDecodeError as error:
        refuse_other_formats(raw, source)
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
        screened = without_nulls(data)
        build_long_lists(kind, screened)
        record = kind.model_validate(screened, context="from outside", by_name=False)
    except TooLongError as error:
        raise InputError.at(locate(error.location, data), str(error), source) from None
    except ValidationError as error:
        raise InputError(field_flaws(kind, data, error.errors(include_url=False)), source) from None
    except InputError as error:
        raise error.within(source) from None
    if flaws := list(islice(flaws_across_fields(record), MOST_FLAWS)):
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


def _compact(value: object) -> str:
    return to_json(value).decode()


def write_bytes(content: bytes, path: Path | str) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one whole.

    It keeps its permissions, and its owner and group as far as the caller may give them.
    """
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)  # A pipe or a device must not be replaced.
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    own_like(draft, target)
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
                file.write(content)
                file.flush()
                os.fsync(file.fileno())  # Or a power cut could keep the new name and lose its content.
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError.at("", f"cannot be written: {error.strerror}", str(path)) from None


def own_like(path: Path, other: Path) -> None:
    """Give `path` the owner and group of `other`. Only root may give a file away, and others only to their groups."""
    if hasattr(os, "chown"):
        wanted = other.stat()
        with suppress(OSError):
            os.chown(path, wanted.st_uid if os.geteuid() == 0 else -1, wanted.st_gid)


def check_writable(path: Path | str) -> None:
    """Refuse an output path before the work is done rather than after."""
    try:
        obstacle = _obstacle_to_writing(Path(path))
    except OSError as error:
        obstacle = error.strerror
    if obstacle:
        raise InputError.at("", f"cannot be written: {obstacle}", str(path))


def _obstacle_to_writing(path: Path) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}"
    # A plain file is replaced by a draft beside it, so its folder must be writable too.
    needed = [path, path.resolve().parent] if path.is_file() else [path if path.exists() else path.parent]
    return None if all(os.access(each, os.W_OK) for each in needed) else "permission denied"


def _syntax_fault(error: json.JSONDecodeError) -> str:
    """The usual slips by name; otherwise the decoder's words and what it found."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not after.strip() or error.msg.startswith("Unterminated string"):
        return "the file ends too soon"
    if after.startswith(("//", "/*", "#")):
        return "comments are not allowed"
    if (before.endswith(",") and after.startswith(("]", "}"))) or "trailing comma" in error.msg:
        return "a comma may not follow the last item"
    return f"{error.msg.removesuffix(' at')}, found {after.splitlines()[0][:20] or after[0]!r}"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        item = f" ({found['id']})" if "id" in found else ""
        raise InputError.at(name, f"is given twice in one object{item}")
    return found
