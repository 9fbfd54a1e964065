"""A store that is short of memory, disk or replicas: telling which, and doing what must be done all the same."""

import json
from collections.abc import Iterable, Sequence
from typing import Literal

from redis import OutOfMemoryError, RedisError, ResponseError, WatchError

from services.store import layout
from services.store.connection import Store

EXPLANATIONS = {
    "memory": "the store is at its maxmemory and takes no writes until that is raised or a day is deleted",
    "disk": "the store's disk is full, and it takes no writes until there is room",
    "replicas": "the store has too few replicas to keep a change through a failover, and acknowledges none",
}
PLAN_BYTES = 256 * 1024
"""A store that has no room for this much has none for a large day's next version."""

# At its maxmemory Redis refuses every command inside MULTI, even DEL. A script may ask to be let through.
_EVEN_IF_FULL = """#!lua flags=allow-oom
if KEYS[1] and (redis.call('GET', KEYS[1]) or '') ~= ARGV[2] then return 0 end
for _, command in ipairs(cjson.decode(ARGV[1])) do redis.call(unpack(command)) end
return 1
"""


def probe(store: Store, size: int = 0) -> None:
    """Raise what a write of that many bytes would. Nothing is written, since the key never exists."""
    store.set(layout.PROBE, bytes(size), xx=True)


def shortage_behind(error: RedisError, embedded: bool) -> Literal["memory", "disk", "replicas"] | None:
    if isinstance(error, OutOfMemoryError) or "used memory > 'maxmemory'" in str(error):
        return "memory"
    # Asking for a replica is how the embedded store is made read-only while its disk is full.
    if "NOREPLICAS" in str(error):
        return "disk" if embedded else "replicas"
    return "disk" if "MISCONF" in str(error) else None


def memory_used(store: Store) -> float | None:
    """As a share of maxmemory, if there is one and Redis shows it."""
    try:
        memory = store.info("memory")
    except ResponseError:
        return None
    return memory["used_memory"] / memory["maxmemory"] if memory.get("maxmemory") else None


def run_even_if_full(
    store: Store, commands: Iterable[Sequence[object]], unless_changed: tuple[str, bytes] | None = None
) -> None:
    """Run commands of text as one transaction. Raises `WatchError` if the key no longer has the value given."""
    words = [[word.decode() if isinstance(word, bytes) else str(word) for word in command] for command in commands]
    keys, values = ([unless_changed[0]], [unless_changed[1]]) if unless_changed else ([], [])
    if not store.eval(_EVEN_IF_FULL, len(keys), *keys, json.dumps(words), *values):
        raise WatchError
