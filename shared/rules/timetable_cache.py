"""What depends on a day's timetable alone is worked out once, and kept for the next recovery of that day.

A timetable is recognised by its `Trip` objects, which pass unchanged from one revised scenario to the next. A scenario
that is read from a file again has new objects, so it gets the same values, only worked out afresh.
"""

from collections import deque
from collections.abc import Callable, Hashable, Sequence
from operator import is_
from typing import Any, TypeVar, cast

from shared.railway import Trip

Value = TypeVar("Value")

MOST_TIMETABLES = 4
"""The cache forgets the timetable that came first when it meets one more than this."""

_kept: deque[tuple[list[Trip], dict[Hashable, Any]]] = deque(maxlen=MOST_TIMETABLES)


def once_per_timetable(trips: Sequence[Trip], key: Hashable, build: Callable[[], Value]) -> Value:
    """The value of `build()`, which is called only if no value is kept under `key` for these very trips.

    The key must hold everything besides the trips that the value depends on, and callers must not change the value.
    """
    values = next((kept for known, kept in list(_kept) if _are_the_same(known, trips)), None)
    if values is None:
        _kept.append((list(trips), values := {}))
    if key not in values:
        values[key] = build()
    return cast(Value, values[key])


def _are_the_same(one: Sequence[Trip], other: Sequence[Trip]) -> bool:
    return len(one) == len(other) and all(map(is_, one, other))
