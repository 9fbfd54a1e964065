"""Judging whether a Redis is fit to keep a control room's data, and holds it in a format that this release reads."""

from collections.abc import Iterator

from redis import ResponseError

from services.logs import log
from services.settings import Settings
from services.store import layout
from services.store.connection import Store
from services.store.plans import migration
from shared.errors import InputError


def inspect(store: Store, settings: Settings) -> None:
    """Raise `InputError` for data in a later format, migrate an earlier one, and warn of a Redis that may lose data."""
    found = store.get(layout.FORMAT)
    if found is None:
        store.set(layout.FORMAT, layout.STORE_FORMAT, nx=True)
    elif found == b"1":
        migration.upgrade(store)
    elif found != b"%d" % layout.STORE_FORMAT:
        cause = f"holds data in format {found.decode(errors='replace')}, and this release reads {layout.STORE_FORMAT}"
        raise InputError.at("", f"{cause}; upgrade Rerail", "the store")
    for risk in _risks(store) if settings.redis_url else ():
        log.warning(risk)


def _risks(store: Store) -> Iterator[str]:
    try:
        info = store.info()
        if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
            yield f"Redis evicts keys when it is full (maxmemory-policy {policy}); set maxmemory-policy noeviction"
        if not info.get("aof_enabled"):
            yield "Redis does not persist every write, so a restart loses disruptions; set appendonly yes"
        elif (fsync := store.config_get("appendfsync").get("appendfsync")) != "always":
            yield f"Redis may lose the last writes in a power cut (appendfsync {fsync}); set appendfsync always"
    except ResponseError:
        yield "Redis does not show its settings; check for appendonly yes, appendfsync always and noeviction"
