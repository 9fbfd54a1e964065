"""A day of a realtime feed, version by version: `python -m benchmarks.service.versions`.

It starts `rerail serve` with default settings, and posts small delays one at a time while the day's clock goes on.
After each, it reads what a console would. At the end the day is exported, imported under another name, and compared.
"""

import argparse
import gzip
import json
import math
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from itertools import cycle, islice, takewhile
from pathlib import Path
from typing import Any

import httpx

from benchmarks.service import report
from services.client import Client
from services.demo import EXAMPLES
from services.serving.launching import private_service
from services.settings import Settings
from services.store import layout
from services.store.connection import Store, connect
from shared import Scenario, read
from shared.clock import clock

DAY, COPY = "feed", "copy"
MEGABYTE = 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--versions", type=int, default=2000)
    parser.add_argument("--seconds-apart", type=int, default=30, help="on the day's clock")
    parser.add_argument("--read-every", type=int, default=20, help="versions between two reads of the console's views")
    parser.add_argument("--scenario", type=Path, default=EXAMPLES / "weekday.json")
    parser.add_argument("--data-dir", type=Path, help="keep the store there, and go on with the day that it holds")
    parser.add_argument("--for-seconds", type=float, default=math.inf, help="stop posting after that long")
    parser.add_argument("--restores", action="store_true", help="make the versions by restores, which need no solve")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    scenario = read(Scenario, arguments.scenario)
    if arguments.data_dir:
        arguments.data_dir.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as scratch,
        private_service(folder := arguments.data_dir or Path(scratch)) as url,
        Client(url) as client,
        httpx.Client(base_url=f"{url}/v1/days", trust_env=False, timeout=600) as http,
    ):
        store = connect(Settings(data_dir=folder, redis_url=None))
        client.wait(client.put_day(DAY, scenario).job_id)
        delays = _delays(scenario, arguments.seconds_apart, random.Random(arguments.seed))
        deadline = time.monotonic() + arguments.for_seconds
        if arguments.restores:
            _restore(client, http, arguments.versions, arguments.read_every, deadline)
        versions = _play(client, http, delays, arguments.versions, arguments.read_every, deadline)
        met = [*_room(store, versions), versions == arguments.versions and _there_and_back(http, store, versions)]
        peak = _peak_memory(json.loads((folder / "serve.log").read_text().partition("\n")[0])["pid"])
        met.append(report(f"the API's peak memory: {peak / MEGABYTE:.0f} MB", peak < 300 * MEGABYTE))
    raise SystemExit(int(not all(met)))


def _delays(scenario: Scenario, seconds_apart: int, chance: random.Random) -> Iterator[dict[str, Any]]:
    """Each is of one to three minutes, for one of the next thirty trips to leave."""
    trips = sorted(scenario.trips, key=lambda trip: trip.departure)
    now = trips[0].departure
    while True:
        now += seconds_apart
        trip = chance.choice([trip for trip in trips if trip.departure > now][:30] or trips[-1:])
        yield {"now": clock(now), "events": [{"kind": "delay", "trip": trip.id, "minutes": chance.randint(1, 3)}]}


def _play(
    client: Client,
    http: httpx.Client,
    delays: Iterator[dict[str, Any]],
    versions: int,
    read_every: int,
    deadline: float,
) -> int:
    """Returns the newest version."""
    whole, own, reads = [], [], []
    number = http.get(f"/{DAY}").json()["newest"]["version"]
    for delay in islice(delays, number - 1, versions - 1):
        if (began := time.monotonic()) > deadline:
            break
        number += 1
        job = client.wait(client.post_disruption(DAY, delay).job_id)
        whole.append(time.monotonic() - began)
        assert job.version == number, job.reason
        own.append(whole[-1] - (job.solve_seconds or 0))
        if number % read_every == 0 or number == versions:
            _read_as_a_console(http, number)
            reads.append(http.get(f"/{DAY}/schedule").elapsed.total_seconds())
            if number % (10 * read_every) == 0:
                print(f"       version {number}, at {delay['now']}", flush=True)
    total, share, read = (1000 * statistics.median(seconds or [0]) for seconds in (whole, own, reads))
    print(f"       from the post to the publication: median {total:.0f} ms, {share:.0f} ms without the recovery")
    print(f"       reading the newest plan: median {read:.0f} ms", flush=True)
    return int(number)


def _restore(client: Client, http: httpx.Client, versions: int, read_every: int, deadline: float) -> None:
    """Go round and round the versions that were solved."""
    made = client.versions(DAY)
    solved = cycle(each.version for each in made if not each.restored_from)
    for number in takewhile(lambda _: time.monotonic() < deadline, range(len(made) + 1, versions + 1)):
        client.restore(DAY, next(solved))
        if number % read_every == 0:
            _read_as_a_console(http, number)


def _read_as_a_console(http: httpx.Client, number: int) -> None:
    for view in ("schedule", "whole-day", "orders", "active-events", f"schedules/{number}/scenario"):
        http.get(f"/{DAY}/{view}").raise_for_status()


def _room(store: Store, versions: int) -> Iterator[bool]:
    keys = layout.DayKeys(DAY)
    first, *sizes = (store.memory_usage(keys.version(number), samples=0) / 1000 for number in range(1, versions + 1))
    finding = f"a version takes a median of {statistics.median(sizes):.1f} kB, and at most {max(sizes):.1f} kB"
    yield report(f"{finding}; the first {first:.0f} kB", max(sizes) <= 40)
    used = store.info("memory")["used_memory"]
    yield report(f"{versions} versions take {used / MEGABYTE:.0f} MB in Redis, all told", used < 100 * MEGABYTE)


def _there_and_back(http: httpx.Client, store: Store, versions: int) -> bool:
    """Every stored file is compared, and so are some versions as the API puts them together."""
    export = http.get(f"/{DAY}/export").raise_for_status()
    imported = http.post(f"/{COPY}/import", content=export.content).raise_for_status()

    def stored(day: str) -> Iterator[bytes]:
        for number in range(1, versions + 1):
            yield from map(gzip.decompress, store.hmget(layout.DayKeys(day).version(number), "plan", "scenario"))

    same = all(one == other for one, other in zip(stored(DAY), stored(COPY), strict=True))
    slowest = 0.0
    for number in {*range(1, versions, max(1, versions // 9)), versions}:
        for part in (f"schedules/{number}", f"schedules/{number}/scenario"):
            one, other = (http.get(f"/{day}/{part}").raise_for_status() for day in (DAY, COPY))
            same, slowest = same and one.content == other.content, max(slowest, one.elapsed.total_seconds())
    same = same and http.get(f"/{DAY}/orders").json()["orders"] == http.get(f"/{COPY}/orders").json()["orders"]
    print(f"       reading an earlier version: at most {1000 * slowest:.0f} ms")
    http.delete(f"/{COPY}")
    times = f"written in {export.elapsed.total_seconds():.1f} s, imported in {imported.elapsed.total_seconds():.1f} s"
    return report(f"the export of {len(export.content) / MEGABYTE:.1f} MB, {times}, comes back whole", same)


def _peak_memory(pid: int) -> int:
    """In bytes. Where the kernel does not tell the peak, this is the present size."""
    status = Path(f"/proc/{pid}/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return 1024 * int(subprocess.run(["ps", "-o", "rss=", "-p", str(pid)], capture_output=True, check=True).stdout)


if __name__ == "__main__":
    main()
