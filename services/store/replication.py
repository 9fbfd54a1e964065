"""Making sure that a change will outlast a failover before it is acknowledged."""

import uuid
from contextlib import suppress
from typing import Any

import redis
from redis.sentinel import SentinelConnectionPool

from services.store import events, layout, trouble
from services.store.connection import Store

RECEIPT_SECONDS = 60
WAIT_SECONDS = 2


def online(store: Store) -> int:
    replicas = (each for name, each in store.info("replication").items() if isinstance(each, dict) and "slave" in name)
    return sum(each.get("state") == "online" for each in replicas)


def require(store: Store, needed: int) -> None:
    """With too few replicas online, raise what Redis itself does under `min-replicas-to-write`."""
    if needed and (count := online(store)) < needed:
        raise redis.ResponseError(f"NOREPLICAS {count} of {needed} replicas are online")


def confirm(store: Store, receipt: str, needed: int) -> None:
    """Return once no failover can lose the transaction that wrote the key `receipt`, or any before it.

    WAIT speaks only for the writes of its own connection, and by now the pool's may lead to another master. Deleting
    the receipt on that connection shows that this master has the transaction, and gives WAIT a later write to wait for.

    Every replica that Sentinel could promote must have the change. It promotes the one with the highest offset, but a
    master that restarts counts its offsets from 0 again, so a replica that has fallen behind can have the highest.
    """
    if isinstance(pool := store.connection_pool, SentinelConnectionPool):
        needed = max(needed, _promotable(pool))
    with store.pipeline(transaction=False) as commands:
        found, have_it, server = commands.delete(receipt).wait(needed, WAIT_SECONDS * 1000).info("server").execute()
    if not found:
        raise redis.ConnectionError("the store failed over before a replica had the change")
    if have_it < needed:
        raise redis.ResponseError(f"NOREPLICAS {have_it} of {needed} replicas have confirmed the change")
    if isinstance(pool, SentinelConnectionPool):
        _ask_the_sentinels(pool, server["run_id"])


def require_a_settled_master(store: Store) -> None:
    """Raise during a failover, in which a version would be published, read, and then lost."""
    if isinstance(pool := store.connection_pool, SentinelConnectionPool):
        _ask_the_sentinels(pool, store.info("server")["run_id"])


def confirm_the_event(store: Store, event_id: str, needed: int) -> None:
    """Return once no failover can lose that event, or any before it."""
    require(store, needed)
    receipt = layout.receipt(uuid.uuid4().hex)
    trouble.run_even_if_full(store, [("SET", receipt, 1, "EX", RECEIPT_SECONDS)])
    if not events.is_kept(store, event_id):
        raise redis.ConnectionError("the store failed over before a replica had the event")
    confirm(store, receipt, needed)


def _promotable(pool: SentinelConnectionPool) -> int:
    """How many replicas the first sentinel that answers has not given up on. A link that has just broken may return."""
    for sentinel in pool.sentinel_manager.sentinels:
        with suppress(redis.RedisError):
            return sum(not each["is_sdown"] for each in sentinel.sentinel_slaves(pool.service_name))
    raise redis.ConnectionError("no sentinel answers")


def _ask_the_sentinels(pool: SentinelConnectionPool, master: str) -> None:
    """Raise if a sentinel doubts this master, or is replacing it.

    A master that comes back in the middle of its failover keeps one replica while the other is promoted, and what
    those two then agree on is thrown away.
    """
    views: list[dict[str, Any]] = []
    for sentinel in pool.sentinel_manager.sentinels:
        with suppress(redis.RedisError, KeyError):
            views.append(sentinel.sentinel_masters()[pool.service_name])
    if not views or any(view["runid"] != master or _has_doubts(view) for view in views):
        raise redis.ConnectionError("the sentinels do not confirm the master")


def _has_doubts(master: dict[str, Any]) -> bool:
    return bool(master["is_sdown"] or master["is_odown"] or "failover_in_progress" in master["flags"])
