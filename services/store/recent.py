"""A cache that holds the few things that were used last."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """Unlike `functools.lru_cache`, it can be given a value, and asked without working one out."""

    def __init__(self, most: int) -> None:
        self._most, self._lock, self._making = most, threading.Lock(), threading.Lock()
        self._values: dict[Hashable, T] = {}

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if key in self._values:
                self._values[key] = self._values.pop(key)
            return self._values.get(key)

    def put(self, key: Hashable, value: T) -> T:
        with self._lock:
            self._values.pop(key, None)
            self._values[key] = value
            if len(self._values) > self._most:
                del self._values[next(iter(self._values))]
        return value

    def get_or_make(self, key: Hashable, make: Callable[[], T]) -> T:
        """One thread makes a value at a time, so that many callers who ask at once cost the work and memory of one."""
        if (known := self.get(key)) is not None:
            return known
        with self._making:
            known = self.get(key)
            return self.put(key, make()) if known is None else known
