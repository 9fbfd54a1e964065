"""Railway formats that Rerail does not read. A file in one is refused by name, with what to bring instead."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO

from shared.errors import InputError

HEAD = 16_384
"""The number of bytes at the start of a file that tell its format."""
MOST_MEMBERS = 20
"""The number of files in an archive or a folder that are looked at."""

_TIMETABLE = "bring the timetable as GTFS for rerail import-gtfs, or as CSV or xlsx tables for rerail import-tables"
_INSTEAD = {
    "NeTEx": _TIMETABLE,
    "CIF": _TIMETABLE,
    "railML": "bring the trips and the circulation as CSV or xlsx tables for rerail import-tables, or the timetable "
    "as GTFS for rerail import-gtfs",
    "SIRI": "bring the same news as a GTFS-Realtime message, or as a disruption in JSON, for rerail recover",
}
_ROOT = re.compile(r"(?:\s|<\?[^>]*>|<!--(?:(?!-->).)*-->|<!DOCTYPE[^>]*>)*<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
_ROOTS = {"publicationdelivery": "NeTEx", "siri": "SIRI", "railml": "railML"}
_NAMESPACES = {"netex.org.uk": "NeTEx", "railml.org": "railML", "siri.org.uk": "SIRI"}
"""In the order in which they count, since NeTEx also declares the namespace of SIRI."""
_CIF = re.compile(r"\AATCO-CIF|^HD[^,;\t]{20}\d{10}|^BS[NRD][A-Z\d]\d{17}[01]{7}", re.MULTILINE)
_SIRI_AS_JSON = re.compile(r'\s*\{\s*"(?:Siri|siri|ServiceDelivery)"\s*:')


def refuse_other_formats(raw: bytes, source: str) -> None:
    """Raise `InputError` if a file is NeTEx, SIRI, railML or CIF, or is a zip or gzip archive of such files."""
    for head in _heads(raw):
        if name := _format_of(head):
            raise InputError.at("", f"is {name}, which Rerail does not read; {_INSTEAD[name]}", source)


def _heads(raw: bytes) -> Iterator[bytes]:
    yield raw[:HEAD]
    # A damaged archive is for the caller to report.
    with suppress(zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        if raw.startswith(b"\x1f\x8b"):
            yield zlib.decompressobj(wbits=31).decompress(raw[:HEAD], HEAD)
        elif raw.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(BytesIO(raw)) as archive:
                for member in archive.infolist()[:MOST_MEMBERS]:
                    if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        with archive.open(member) as file:
                            yield file.read(HEAD)


def _format_of(head: bytes) -> str | None:
    # The marks are all ASCII, so dropping the zeros and the byte-order mark reads any Unicode encoding.
    text = head.replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    if root := _ROOT.match(text):
        declared = (name for namespace, name in _NAMESPACES.items() if namespace in text)
        return _ROOTS.get(root[1].lower()) or next(declared, None)
    return "SIRI" if _SIRI_AS_JSON.match(text) else "CIF" if _CIF.search(text) else None
