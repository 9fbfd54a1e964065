"""Decode a message, as protobuf or JSON, and tie its clocks to a service day."""

import datetime
import json
import re
import zoneinfo
from typing import Any

from services.formats.text import marked_encoding
from shared import InputError, Scenario
from shared.files import decode

Message = Any
"""A protobuf message; the bindings carry no types."""
_RELATIONSHIP = re.compile(r'"schedule_?[rR]elationship": "(\D[^"]{0,40})')
_RELATIONSHIPS = (
    *("SCHEDULED", "ADDED", "NEW", "DUPLICATED", "UNSCHEDULED", "REPLACEMENT", "CANCELED", "DELETED"),
    *("SKIPPED", "NO_DATA"),
)


def is_trip_updates(raw: bytes) -> bool:
    """Is this GTFS-Realtime, and not a disruption in Rerail's own JSON? Broken JSON counts as our own."""
    if _protobuf(raw) is not None:
        return True
    try:
        data = decode(raw)
    except InputError:
        return not marked_encoding(raw) and re.search(rb"[\x00-\x08\x0e-\x19]", raw[:200]) is not None
    return isinstance(data, dict) and bool({"header", "entity", "Header"} & data.keys()) and "events" not in data


def decode_message(raw: bytes, source: str) -> Message:
    from google.protobuf import json_format  # type: ignore[import-untyped]

    if (message := _protobuf(raw)) is not None:
        return message
    if not re.match(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*\{", raw):
        raise InputError.at("", "is neither JSON nor a whole GTFS-Realtime protobuf message", source)
    data = decode(raw, source)
    try:
        message = json_format.ParseDict(data, _blank(), ignore_unknown_fields=True)  # Producers add extensions.
    except (json_format.Error, TypeError, ValueError) as error:
        raise InputError.at("", f"is not a GTFS-Realtime message: {str(error)[:300]}", source) from None
    # The leniency above would take a misspelt CANCELLED for a trip that runs.
    for word in _RELATIONSHIP.findall(json.dumps(data)):
        if word not in _RELATIONSHIPS:
            raise InputError.at("schedule_relationship", f"{word!r} is not one of {', '.join(_RELATIONSHIPS)}", source)
    if not message.HasField("header"):
        raise InputError.at("header", "is missing", source)
    return message


def _blank() -> Message:
    from google.transit import gtfs_realtime_pb2

    return gtfs_realtime_pb2.FeedMessage()


def _protobuf(raw: bytes) -> Message | None:
    if raw[:1] not in (b"\x0a", b"\x12"):  # The tag of the header, or of an entity.
        return None
    from google.protobuf.message import DecodeError  # type: ignore[import-untyped]

    message = _blank()
    try:
        message.ParseFromString(raw)
    except DecodeError:
        return None
    return message if message.header.ListFields() else None


def day_start(scenario: Scenario, source: str) -> int:
    """The POSIX time of 00:00, which GTFS puts twelve hours before noon, so that a change of clocks moves no trip."""
    if scenario.date is None or scenario.timezone is None:
        raise InputError.at("", "is a realtime message, which needs a scenario with a date and a timezone", source)
    noon = datetime.datetime.combine(scenario.date, datetime.time(12), zoneinfo.ZoneInfo(scenario.timezone))
    return int(noon.timestamp()) - 12 * 3600


def text(value: str | bytes) -> str:
    """Protobuf hands over a string that is not UTF-8 as bytes."""
    return (value if isinstance(value, str) else value.decode(errors="replace")).strip()
