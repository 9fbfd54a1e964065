"""The stream of publications and job changes. An event is added in the transaction that makes it true."""

import json
from typing import Literal, NamedTuple

from services.store import layout
from services.store.connection import Store

Kind = Literal["job", "schedule", "day", "orders", "marks", "what-ifs", "proposal", "log"]

KEPT = 20_000
PAGE = 500
BEGINNING = "0-0"


class StoredEvent(NamedTuple):
    id: str
    kind: str
    day: str
    data: str


def announce(transaction: Store, kind: Kind, day: str, data: bytes) -> None:
    transaction.xadd(layout.EVENTS, {"kind": kind, "day": day, "data": data}, maxlen=KEPT)


def mention(transaction: Store, kind: Kind, day: str, **fields: object) -> None:
    """Announce an event that has no resource of its own."""
    announce(transaction, kind, day, json.dumps({"day": day, **fields}).encode())


def newest_id(store: Store) -> str:
    newest = store.xrevrange(layout.EVENTS, count=1)
    return str(newest[0][0].decode()) if newest else BEGINNING


def is_kept(store: Store, event_id: str) -> bool:
    """Can a reader go on from this event and miss nothing?"""
    if event_id == BEGINNING:
        return bool(store.xlen(layout.EVENTS) < KEPT)
    return bool(store.xrange(layout.EVENTS, event_id, event_id))


def after(store: Store, event_id: str, wait_ms: int | None = None) -> list[StoredEvent]:
    """The next page of events."""
    return [
        StoredEvent(found.decode(), *(fields[name].decode() for name in (b"kind", b"day", b"data")))
        for _, entries in store.xread({layout.EVENTS: event_id}, count=PAGE, block=wait_ms)
        for found, fields in entries
    ]
