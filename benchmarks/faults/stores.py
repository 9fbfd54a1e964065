"""The store of a fault run: one embedded server, or three Redis servers under three sentinels."""

import shutil
import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from services.serving.children import ending_with_parent
from services.store import embedded, replication
from services.store.connection import Store

T = TypeVar("T")

DEPLOY = Path(__file__).parents[2] / "deploy" / "sentinel"
PATIENCE_SECONDS = 90
"""A sentinel that was kept from the CPU for two seconds distrusts its clock, and does nothing for thirty."""


def wait_for(look: Callable[[], T | None], what: str) -> T:
    """The first true value of `look`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(RedisError):
            if seen := look():
                return seen
        time.sleep(0.03)
    raise TimeoutError(f"waited in vain for {what}")


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        return [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


class RedisProcess:
    def __init__(self, command: list[str], **address: Any) -> None:
        self._command, self.port = command, address.get("port")
        self.client: Store = Redis(**address, socket_timeout=1, retry=Retry(NoBackoff(), 0), protocol=2)
        self.process: subprocess.Popen[bytes] | None = None

    def start(self, *options: str) -> None:
        self.process = subprocess.Popen(ending_with_parent([*self._command, *options]), stdout=subprocess.DEVNULL)
        wait_for(self.client.ping, "the store to start")

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    @property
    def pid(self) -> int | None:
        return self.process.pid if self.process else None


class OneServer:
    def __init__(self, folder: Path) -> None:
        self.url = f"unix://{embedded.socket_path(folder)}"
        self.servers = [RedisProcess(embedded.command(folder), unix_socket_path=str(embedded.socket_path(folder)))]

    def __enter__(self) -> Self:
        self.servers[0].start()
        return self

    def __exit__(self, *_: object) -> None:
        self.servers[0].kill()

    def healthy_master(self) -> RedisProcess:
        return self.servers[0]


class Replicated:
    """It runs the files of `deploy/sentinel` on loopback, but gives up on a master after half a second."""

    def __init__(self, folder: Path, password: str = "") -> None:
        ports = free_ports(6)
        self.servers, self.sentinels = list[RedisProcess](), list[RedisProcess]()
        for port in ports[:3]:
            own = f"replicaof 127.0.0.1 {ports[0]}\n" if port != ports[0] else ""
            own += f"requirepass {password}\nmasterauth {password}\n" if password else ""
            command = _command(folder, port, (DEPLOY / "redis.conf").read_text() + own)
            self.servers.append(
                RedisProcess([*command, "--maxmemory", "0"], host="127.0.0.1", port=port, password=password)
            )
        watching = (DEPLOY / "sentinel.conf").read_text().replace("redis-1 6379", f"127.0.0.1 {ports[0]}")
        watching += "sentinel down-after-milliseconds rerail 500\nsentinel failover-timeout rerail 1000\n"
        watching += f"sentinel auth-pass rerail {password}\n" if password else ""
        for port in ports[3:]:
            command = [*_command(folder, port, watching), "--sentinel"]
            self.sentinels.append(RedisProcess(command, host="127.0.0.1", port=port))
        hosts = ",".join(f"127.0.0.1:{port}" for port in ports[3:])
        self.url = f"redis+sentinel://{f':{password}@' if password else ''}{hosts}/rerail/0"

    def __enter__(self) -> Self:
        with ExitStack() as unless_started:
            unless_started.push(self)
            for server in self.servers:
                server.start()
            wait_for(lambda: replication.online(self.servers[0].client) == 2, "the replicas")
            for sentinel in self.sentinels:
                sentinel.start()
            unless_started.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        for each in (*self.sentinels, *self.servers):
            each.kill()

    def master(self) -> RedisProcess | None:
        """The one on which all the sentinels agree."""
        ports = {each.client.sentinel_masters()["rerail"]["port"] for each in self.sentinels}
        return next((server for server in self.servers if {server.port} == ports), None)

    def healthy_master(self) -> RedisProcess:
        """The master, once both replicas are in step and the sentinels know each other and them."""

        def if_healthy() -> RedisProcess | None:
            master, views = self.master(), [each.client.sentinel_masters()["rerail"] for each in self.sentinels]
            known = all((view["num-slaves"], view["num-other-sentinels"]) == (2, 2) for view in views)
            return master if master and known and replication.online(master.client) == 2 else None

        return wait_for(if_healthy, "a master with two replicas")

    def successor_of(self, old: RedisProcess) -> RedisProcess:
        return wait_for(lambda: new if (new := self.master()) is not old else None, "a failover")


def _command(folder: Path, port: int, configuration: str) -> list[str]:
    (own := folder / f"redis-{port}").mkdir()
    (own / "own.conf").write_text(f'{configuration}bind 127.0.0.1\nport {port}\ndir "{own}"\nlogfile redis.log\n')
    return [shutil.which("redis-server") or "redis-server", str(own / "own.conf")]
