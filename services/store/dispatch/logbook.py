"""The log of marks, approvals and restores. It is only ever added to, in the transaction that does the thing."""

from typing import Any

from services.dispatching import Action, LogEntry
from services.resources import compact
from services.store import events, layout
from services.store.connection import Store
from services.store.editing import Edit


def note(edit: Edit, action: Action, by: str | None, text: str, **details: Any) -> None:
    """At most once in an edit, and after any publication."""
    number, day = edit.store.llen(edit.keys.logbook) + 1, edit.day
    entry = LogEntry(
        number=number, at=edit.time, by=by, now=day.now, version=day.version, action=action, text=text, **details
    )
    edit.transaction.rpush(edit.keys.logbook, compact(entry))
    events.announce(edit.transaction, "log", edit.name, compact(entry))


def entries(store: Store, day: str, after: int = 0) -> list[LogEntry]:
    return [LogEntry.model_validate_json(each) for each in store.lrange(layout.DayKeys(day).logbook, after, -1)]
