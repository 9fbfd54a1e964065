"""Numba's cache of compiled code, made safe against damaged files and full disks.

Numba trusts its files: an empty one raises an error at every start, and a partly overwritten one can crash the
process. So each file here ends with a checksum, and a file that fails it counts as missing and is built again.
"""

# mypy: allow-untyped-calls

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

failures: list[str] = []
"""Why this process could not save the code that it compiled; empty while all is saved."""


class CheckedCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        """Raises `RuntimeError` if there is no folder that can be written to."""
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles
        if (wanted := os.environ.get("NUMBA_CACHE_DIR")) and not Path(self.cache_path).is_relative_to(wanted):
            failures.append(f"NUMBA_CACHE_DIR is {wanted}, which cannot be written to")


class _CheckedFiles(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        try:
            super().save(key, data)
        except OSError as error:
            failures.append(f"{self._cache_path}: {error.strerror}")

    def _load_index(self) -> Any:
        return super()._load_index() if _is_sound(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_sound(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[BytesIO]:
        yield (content := BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + sha256(content.getvalue()).digest())


def _is_sound(path: str) -> bool:
    try:
        content, size = Path(path).read_bytes(), sha256().digest_size
    except OSError:
        return False
    if not (is_sound := sha256(content[:-size]).digest() == content[-size:]):
        _warn_once(path)
    return is_sound


@cache
def _warn_once(path: str) -> None:
    logging.getLogger("rerail").warning("the compiled code in %s is damaged, so it is being built again", path)
