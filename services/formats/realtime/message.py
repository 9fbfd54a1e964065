"""Decode a message, as protobuf or JSON, and tie its clocks to a service day."""

import datetime
import hashlib
import re
import zoneinfo
from collections.abc import Mapping
from typing import Any

from services.formats.text import marked_encoding
from shared import InputError, Scenario
from shared.disruption import Disruption
from shared.files import decode

Message = Any
"""A protobuf message; the bindings carry no types."""

SCHEDULED, ADDED, CANCELED, REPLACEMENT, DUPLICATED, DELETED, NEW = 0, 1, 3, 5, 6, 7, 8
"""A trip's `schedule_relationship`."""
SKIPPED, NO_DATA = 1, 2
"""A stop's."""
LATEST_TIME = 10**11
"""A larger POSIX time is in milliseconds, or is no time at all."""
OWN_ENTITY = "rerail:"
"""How the id of each entity begins in a feed that Rerail writes."""
BEFORE, AFTER, INSTEAD = "~before", "~after", "~instead"
"""How the id of a `NEW` trip ends that a timetabled trip's own train runs: before its stops, after them, or instead."""

_DISRUPTION_ID = re.compile(r"realtime-(\d{1,12})-[0-9a-f]{12}")


class UnusableError(Exception):
    """Why an entity changes nothing."""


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
        message = json_format.ParseDict(data, blank_message(), ignore_unknown_fields=True)  # Producers add extensions.
    except (json_format.Error, TypeError, ValueError) as error:
        raise InputError.at("", f"is not a GTFS-Realtime message: {str(error)[:300]}", source) from None
    _check_words(data, message.DESCRIPTOR, "", source)
    if not message.HasField("header"):
        raise InputError.at("header", "is missing", source)
    return message


def encode_feed(message: Message, as_json: bool) -> bytes:
    from google.protobuf import json_format

    if as_json:
        return str(json_format.MessageToJson(message, preserving_proto_field_name=True, ensure_ascii=False)).encode()
    return bytes(message.SerializeToString(deterministic=True))


def _check_words(data: Any, kind: Message, path: str, source: str) -> None:
    """The parser passes over unknown values too, and would take a misspelt CANCELLED for a trip that runs."""
    for name, value in data.items() if isinstance(data, dict) else ():
        field = kind.fields_by_name.get(name) or kind.fields_by_camelcase_name.get(name)
        if field and field.message_type and isinstance(value, list):
            for index, item in enumerate(value):
                _check_words(item, field.message_type, f"{path}{name}[{index}].", source)
        elif field and field.message_type:
            _check_words(value, field.message_type, f"{path}{name}.", source)
        elif field and field.name in ("schedule_relationship", "effect", "incrementality") and value is not None:
            words = {word: each.number for word, each in field.enum_type.values_by_name.items()}
            if str(value) not in (*words, *map(str, words.values())):
                raise InputError.at(path + name, f"{str(value)[:40]!r} is not one of {', '.join(words)}", source)


def blank_message() -> Message:
    from google.transit import gtfs_realtime_pb2

    return gtfs_realtime_pb2.FeedMessage()


def new_feed(timestamp: int) -> Message:
    """A full dataset with this POSIX time in its header, and no entities yet."""
    message = blank_message()
    header = message.header
    header.gtfs_realtime_version, header.incrementality, header.timestamp = "2.0", header.FULL_DATASET, timestamp
    return message


def joined_feed(feeds: Mapping[str, Message], timestamp: int) -> Message:
    """One feed with the entities of several days' feeds. Each id gets its day's name, since days repeat trip ids."""
    joined = new_feed(timestamp)
    for day, feed in feeds.items():
        for entity in feed.entity:
            copy = joined.entity.add()
            copy.CopyFrom(entity)
            copy.id = f"{OWN_ENTITY}{day}:{entity.id.removeprefix(OWN_ENTITY)}"
            if copy.HasField("trip_update"):
                copy.trip_update.timestamp = timestamp
    return joined


def _protobuf(raw: bytes) -> Message | None:
    if raw[:1] not in (b"\x0a", b"\x12"):  # The tag of the header, or of an entity.
        return None
    from google.protobuf.message import DecodeError  # type: ignore[import-untyped]

    message = blank_message()
    try:
        message.ParseFromString(raw)
    except DecodeError:
        return None
    return message if message.header.ListFields() else None


def disruption_id(message: Message, sent: int) -> str:
    """The same for one message, whether it comes as protobuf or as JSON."""
    message.DiscardUnknownFields()
    return f"realtime-{sent}-{hashlib.sha256(message.SerializePartialToString(deterministic=True)).hexdigest()[:12]}"


def sent_at(disruption: Disruption) -> int:
    """The POSIX time of the message that a disruption was read from, or 0 if it came from none."""
    match = _DISRUPTION_ID.fullmatch(disruption.id or "")
    return int(match[1]) if match else 0


def day_start(scenario: Scenario, source: str) -> int:
    """The POSIX time of 00:00, which GTFS puts twelve hours before noon, so that a change of clocks moves no trip."""
    if scenario.date is None or scenario.timezone is None:
        raise InputError.at("", "GTFS-Realtime needs a scenario with a date and a timezone", source)
    noon = datetime.datetime.combine(scenario.date, datetime.time(12), zoneinfo.ZoneInfo(scenario.timezone))
    return int(noon.timestamp()) - 12 * 3600


def text(value: str | bytes) -> str:
    """Protobuf hands over a string that is not UTF-8 as bytes."""
    return (value if isinstance(value, str) else value.decode(errors="replace")).strip()
