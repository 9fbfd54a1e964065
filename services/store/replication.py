"""Making sure that a change will outlast a failover before it is acknowledged."""

import math
import uuid
from contextlib import suppress
from typing import Any

import redis
from redis.sentinel import SentinelConnectionPool

from services.store import events, layout, trouble
from services.store.connection import Store

RECEIPT_SECONDS = 60
WAIT_SECONDS = 2
STRAGGLER_SECONDS = 0.1
"""Once enough replicas have a change, the others are waited for this long."""


def online(store: Store) -> int:
    replicas = (each for name, each in store.info("replication").items() if isinstance(each, dict) and "slave" in name)
    return sum(each.get("state") == "online" for each in replicas)


def require(store: Store, needed: int) -> int:
    """How many are online. With too few, this raises what Redis itself does under `min-replicas-to-write`."""
    if needed and (count := online(store)) < needed:
        raise redis.ResponseError(f"NOREPLICAS {count} of {needed} replicas are online")
    return count if needed else 0


def confirm(store: Store, receipt: str, needed: int, wanted: int) -> None:
    """Return once no failover can lose the transaction that wrote the key `receipt`, or any before it.

    WAIT speaks only for the writes of its own connection, and by now the pool's may lead to another master. Deleting
    the receipt on that connection shows that this master has the transaction, and gives WAIT a later write to wait for.
    """
    with store.pipeline(transaction=False) as commands:
        commands.delete(receipt).wait(needed, WAIT_SECONDS * 1000).wait(wanted, round(STRAGGLER_SECONDS * 1000))
        found, _, have_it, server = commands.info("server").execute()
    if not found:
        raise redis.ConnectionError("the store failed over before a replica had the change")
    if have_it < needed:
        raise redis.ResponseError(f"NOREPLICAS {have_it} of {needed} replicas have confirmed the change")
    if isinstance(pool := store.connection_pool, SentinelConnectionPool):
        _ask_the_sentinels(pool, server["run_id"], have_it)


def require_a_settled_master(store: Store) -> None:
    """Raise during a failover, in which a version would be published, read, and then lost."""
    if isinstance(pool := store.connection_pool, SentinelConnectionPool):
        _ask_the_sentinels(pool, store.info("server")["run_id"], math.inf)


def confirm_the_event(store: Store, event_id: str, needed: int) -> None:
    """Return once no failover can lose that event, or any before it."""
    count, receipt = require(store, needed), layout.receipt(uuid.uuid4().hex)
    trouble.run_even_if_full(store, [("SET", receipt, 1, "EX", RECEIPT_SECONDS)])
    if not events.is_kept(store, event_id):
        raise redis.ConnectionError("the store failed over before a replica had the event")
    confirm(store, receipt, needed, count)


def _ask_the_sentinels(pool: SentinelConnectionPool, master: str, have_it: float) -> None:
    """Raise if a sentinel doubts this master, or is replacing it.

    One replica's word is not enough. A master that comes back in the middle of its failover keeps one replica while the
    other is promoted, and what those two then agree on is thrown away. A sentinel that does not answer may be leading
    such a failover, so then every replica that it could promote must have the change.
    """
    views: list[tuple[Store, dict[str, Any]]] = []
    for sentinel in (sentinels := pool.sentinel_manager.sentinels):
        with suppress(redis.RedisError, KeyError):
            views.append((sentinel, sentinel.sentinel_masters()[pool.service_name]))
    if not views or any(view["runid"] != master or _has_doubts(view) for _, view in views):
        raise redis.ConnectionError("the sentinels do not confirm the master")
    sentinel, view = views[0]
    if len(views) < max(len(sentinels), view["num-other-sentinels"] + 1):
        eligible = (each for each in sentinel.sentinel_slaves(pool.service_name) if not _is_away(each))
        if have_it < (count := sum(1 for _ in eligible)):
            raise redis.ResponseError(f"NOREPLICAS {have_it} of {count} replicas have confirmed the change")


def _has_doubts(master: dict[str, Any]) -> bool:
    return bool(master["is_sdown"] or master["is_odown"] or "failover_in_progress" in master["flags"])


def _is_away(replica: dict[str, Any]) -> bool:
    return bool(replica["is_sdown"] or replica["is_disconnected"])
