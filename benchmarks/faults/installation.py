"""A store, an API and two workers as processes of their own, and the things that can go wrong with them."""

import multiprocessing
import os
import random
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Self

import httpx
from pydantic import SecretStr
from redis import RedisError

from benchmarks.faults.stores import OneServer, Replicated, free_ports, wait_for
from services.serving.children import wait_until
from services.serving.serve import serve
from services.settings import PREFIX, Settings
from services.store import layout
from services.store.connection import connect
from services.worker.process import run_worker

WORKERS = 2
LEASE_SECONDS = 2
START_SECONDS = 60


def _run(role: Callable[[Settings], None], settings: Settings) -> None:
    with (settings.data_dir / "service.log").open("ab") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    role(settings)


class Installation:
    def __init__(self, folder: Path, store: OneServer | Replicated) -> None:
        for name in [name for name in os.environ if name.upper().startswith(PREFIX)]:
            del os.environ[name]
        (port,) = free_ports(1)
        self.store, self.url, address = store, f"http://127.0.0.1:{port}", SecretStr(store.url)
        # At this rate of faults an innocent job would soon use up its three attempts.
        self._settings = Settings(
            data_dir=folder, port=port, redis_url=address, lease_seconds=LEASE_SECONDS, max_attempts=100
        )
        self._client = connect(self._settings)
        # Forks of a process that has imported it all, or most of the run would go on starting Python.
        self._forks = multiprocessing.get_context("forkserver")
        self._forks.set_forkserver_preload([__name__, "benchmarks.faults.preloaded"])

    def __enter__(self) -> Self:
        self._workers = [self._fork(run_worker) for _ in range(WORKERS)]
        self._start_the_api()
        return self

    def __exit__(self, *_: object) -> None:
        for process in (self._api, *self._workers):
            process.terminate()
            process.join(20)
            process.kill()

    def wait_for_a_solve(self) -> bool:
        """For a moment only, so that some faults also meet an idle service."""
        with suppress(RedisError):
            return wait_until(lambda: bool(self._client.zcard(layout.jobs_with("running"))), 0.15)
        return False

    def kill_a_solve(self, chance: random.Random) -> None:
        workers = chance.sample(self._workers, WORKERS)
        wait_until(lambda: any(_signal(_solves_of(worker)[:1], signal.SIGKILL) for worker in workers), START_SECONDS)

    def kill_a_worker(self, chance: random.Random, with_its_solves: bool = False) -> None:
        place = chance.randrange(WORKERS)
        solves = _solves_of(self._workers[place]) if with_its_solves else []
        self._workers[place].kill()
        _signal(solves, signal.SIGKILL)
        self._workers[place].join()
        self._workers[place] = self._fork(run_worker)

    def freeze_a_worker(self, chance: random.Random) -> None:
        worker = chance.choice(self._workers)
        _freeze([worker.pid, *_solves_of(worker)], chance)

    def kill_the_api(self, _: random.Random) -> None:
        self._api.kill()
        self._api.join()
        self._start_the_api()

    def freeze_the_api(self, chance: random.Random) -> None:
        _freeze([self._api.pid], chance)

    def kill_the_store(self, chance: random.Random) -> None:
        master = self.store.healthy_master()
        master.kill()
        time.sleep(_outage(chance))
        master.start()

    def freeze_the_store(self, chance: random.Random) -> None:
        _freeze([self.store.healthy_master().pid], chance)

    def fill_the_store(self, chance: random.Random) -> None:
        master = self.store.healthy_master().client
        wait_for(lambda: master.config_set("maxmemory", 1), "the store")
        time.sleep(_outage(chance))
        wait_for(lambda: master.config_set("maxmemory", 0), "the store")

    def lose_the_master(self, _: random.Random) -> None:
        """It comes back as a replica, and drops whatever only it had."""
        assert isinstance(self.store, Replicated)
        (old := self.store.healthy_master()).kill()
        old.start("--replicaof", "127.0.0.1", str(self.store.successor_of(old).port))

    def cut_off_the_master(self, _: random.Random) -> None:
        """It wakes up after the failover, believes that it is still the master, and answers those who were waiting."""
        assert isinstance(self.store, Replicated)
        _signal([(old := self.store.healthy_master()).pid], signal.SIGSTOP)
        try:
            new = self.store.successor_of(old)
        finally:
            _signal([old.pid], signal.SIGCONT)
        time.sleep(1)
        wait_for(lambda: old.client.replicaof("127.0.0.1", new.port), "the old master")  # Sentinel would take 8 s.

    def thaw_the_master_in_its_failover(self, _: random.Random) -> None:
        """It wakes up when one replica is promoted, and the other still follows it."""
        assert isinstance(self.store, Replicated)
        old = self.store.healthy_master()
        others = [each.client for each in self.store.servers if each is not old]
        _signal([old.pid], signal.SIGSTOP)
        try:
            wait_for(lambda: any(each.role()[0] == b"master" for each in others), "a promotion")
        finally:
            _signal([old.pid], signal.SIGCONT)
        new = self.store.successor_of(old)
        wait_for(lambda: old.client.replicaof("127.0.0.1", new.port), "the old master")

    def kill_a_replica(self, chance: random.Random) -> None:
        master = self.store.healthy_master()
        (replica := chance.choice([each for each in self.store.servers if each is not master])).kill()
        time.sleep(_outage(chance))
        replica.start("--replicaof", "127.0.0.1", str(master.port))

    def kill_a_sentinel(self, chance: random.Random) -> None:
        assert isinstance(self.store, Replicated)
        (sentinel := chance.choice(self.store.sentinels)).kill()
        time.sleep(_outage(chance))
        sentinel.start()

    def _fork(self, role: Callable[[Settings], None]) -> BaseProcess:
        process = self._forks.Process(target=_run, args=(role, self._settings), daemon=True)
        process.start()
        return process

    def _start_the_api(self) -> None:
        def answers() -> bool:
            with suppress(httpx.TransportError):
                return http.get("/healthz").is_success
            return False

        self._api = self._fork(serve)
        with httpx.Client(base_url=self.url, trust_env=False) as http:
            assert wait_until(answers, START_SECONDS), "the API did not start"


def _solves_of(worker: BaseProcess) -> list[int | None]:
    found = subprocess.run(["pgrep", "-P", str(worker.pid)], capture_output=True, check=False)
    return list(map(int, found.stdout.split()))


def _signal(pids: list[int | None], number: int) -> bool:
    reached = False
    for pid in filter(None, pids):
        with suppress(ProcessLookupError):
            os.kill(pid, number)
            reached = True
    return reached


def _outage(chance: random.Random) -> float:
    """One in twenty outlasts both a lease and the timeout of a command."""
    return chance.uniform(4.2, 5) if chance.random() < 0.05 else chance.uniform(0, 0.3)


def _freeze(pids: list[int | None], chance: random.Random) -> None:
    _signal(pids, signal.SIGSTOP)
    try:
        time.sleep(_outage(chance))
    finally:
        _signal(pids, signal.SIGCONT)


Faults = dict[str, tuple[int, Callable[[Installation, random.Random], None]]]
"""Each with its weight."""

FAULTS: Faults = {
    "a solve is killed": (9, Installation.kill_a_solve),
    "a worker is killed": (9, Installation.kill_a_worker),
    "a worker is killed with its solves": (3, lambda it, chance: it.kill_a_worker(chance, with_its_solves=True)),
    "a worker freezes": (3, Installation.freeze_a_worker),
    "the API is killed": (12, Installation.kill_the_api),
    "the API freezes": (3, Installation.freeze_the_api),
    "the store is killed": (12, Installation.kill_the_store),
    "the store freezes": (6, Installation.freeze_the_store),
    "the store is at its maxmemory": (3, Installation.fill_the_store),
}
WITH_SENTINEL: Faults = FAULTS | {
    "the store is killed": (3, Installation.kill_the_store),
    "failover: the master is killed": (2, Installation.lose_the_master),
    "failover: the master is cut off, and comes back": (1, Installation.cut_off_the_master),
    "failover: the master comes back in the middle of it": (1, Installation.thaw_the_master_in_its_failover),
    "a replica is killed": (3, Installation.kill_a_replica),
    "a sentinel is killed": (3, Installation.kill_a_sentinel),
}
