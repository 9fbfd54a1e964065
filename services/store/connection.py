"""Connecting to Redis: the embedded store, one server, or the master that Sentinel names."""

from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from redis import Redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError, Sentinel, SentinelConnectionPool

from services.settings import Settings
from services.store.embedded import socket_path
from shared.errors import InputError

TIMEOUT_SECONDS = 4
SENTINEL_SECONDS = 0.3
"""How long a sentinel is waited for before the next one is asked."""
MOST_CONNECTIONS = 256

Store = Any
"""A `redis.Redis` or one of its pipelines. Their annotations mix replies with awaitables, so they check nothing."""


def connect(settings: Settings) -> Store:
    """A client that connects when first used. It repeats no command, since a write may have landed unanswered."""
    options: dict[str, Any] = {
        "socket_timeout": TIMEOUT_SECONDS,
        "socket_connect_timeout": TIMEOUT_SECONDS,
        "retry": Retry(NoBackoff(), 0),
        "max_connections": MOST_CONNECTIONS,
        "protocol": 2,
    }
    if settings.redis_url is None:
        return Redis(unix_socket_path=str(socket_path(settings.data_dir)), **options)
    try:
        url = settings.redis_url.get_secret_value()
        return _master(url, options) if settings.uses_sentinel else Redis.from_url(url, **options)
    except ValueError:
        forms = "redis://:PASSWORD@HOST:6379/0, rediss://…, unix:///PATH"
        cause = f"should look like {forms} or redis+sentinel://:PASSWORD@HOST:26379,HOST:26379/MASTER/0"
        raise InputError.at("--redis-url", cause) from None


def _master(url: str, options: dict[str, Any]) -> Store:
    """The user and password are the master's. The sentinels' own are `sentinel_username` and `sentinel_password`."""
    scheme, _, rest = url.partition("://")
    place, _, path = rest.partition("/")
    login, _, hosts = place.rpartition("@")
    (name, _, database), query = path.partition("?")[0].partition("/"), path.partition("?")[2]
    addresses = [urlsplit(f"//{host}") for host in hosts.split(",")]
    if not (name and all(address.hostname for address in addresses)):
        raise ValueError
    as_of_one_server = f"redis://{login}@master/{int(database or 0)}?{query}"
    given: dict[str, Any] = parse_url(as_of_one_server)  # type: ignore[no-untyped-call]
    del given["host"]
    of_sentinels = {key: given.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    tls = {key: value for key, value in given.items() if key.startswith("ssl_")} | {"ssl": True}
    tls = tls if scheme.startswith("rediss") else {}
    quick = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), SENTINEL_SECONDS)
    sentinels = Sentinel(
        [(str(address.hostname), address.port or 26379) for address in addresses],
        sentinel_kwargs=options | quick | of_sentinels | tls,
    )
    return sentinels.master_for(unquote(name), **(options | given | tls))


def follow_the_master(store: Store) -> None:
    """Drop the connections to a master that Sentinel has replaced. One that was only cut off goes on answering."""
    if isinstance(store.connection_pool, SentinelConnectionPool):
        with suppress(MasterNotFoundError):  # While no sentinel answers, the master may well be the same.
            store.connection_pool.get_master_address()  # type: ignore[no-untyped-call]
