"""The service under load, on loopback: `python -m benchmarks.service`.

It starts `rerail serve` with default settings. Every request loop is bounded in time or in count.
"""

import argparse
import http.client
import json
import random
import statistics
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

from services.client import Client
from services.demo import EXAMPLES
from services.serving.launching import private_service

CLIENTS = 8
DISRUPTIONS = 200
POLL_SECONDS = 4
BLOCKAGES = 5

Json = dict[str, Any]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    weekday, blockage = (json.loads((EXAMPLES / f"{name}.json").read_bytes()) for name in ("weekday", "blockage"))
    with tempfile.TemporaryDirectory() as folder, private_service(Path(folder)) as url, Client(url) as client:
        met = [_publication(client, weekday, blockage)]
        client.wait(client.put_day("burst", weekday).job_id)
        long_solve = _start_a_long_solve(client, weekday)
        met.append(_polling(url, long_solve))
        seconds, jobs = _posting(url, _disruptions(weekday, blockage, random.Random(seed)))
        met.append(_report("a solve ran throughout", client.job(long_solve).status == "running"))
        client.cancel(long_solve)
        p50, p99 = (statistics.quantiles(seconds, n=100)[place] * 1000 for place in (49, 98))
        met.append(_report(f"posting from {CLIENTS} clients: median {p50:.0f} ms, p99 {p99:.0f} ms", p99 < 100))
        met.append(_accounting(client, jobs))
    raise SystemExit(int(not all(met)))


def _report(finding: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'} {finding}", flush=True)
    return met


def _publication(client: Client, weekday: Json, blockage: Json) -> bool:
    seconds, solver = [], []
    for run in range(BLOCKAGES):
        client.wait(client.put_day(f"day-{run}", weekday).job_id)
        began = time.perf_counter()
        job = client.wait(client.post_disruption(f"day-{run}", blockage).job_id)
        seconds.append(time.perf_counter() - began)
        assert job.version and job.solve_seconds, job.reason
        solver.append(job.solve_seconds)
    median = statistics.median(seconds)
    ratio = median / statistics.median(solver)
    return _report(f"blockage to publication: median {median:.2f} s, {ratio:.2f} times the recovery alone", median <= 3)


def _start_a_long_solve(client: Client, weekday: Json) -> str:
    """No unit has the km for a day's work, so the search takes all the time that it is given."""
    hard = weekday | {"units": [unit | {"km_left": 450} for unit in weekday["units"]]}
    job_id = client.put_day("hard", hard, time_limit=120).job_id
    deadline = time.monotonic() + 30
    while client.job(job_id, wait=0.1).solve_seconds is None and time.monotonic() < deadline:
        pass
    return job_id


def _connection(url: str) -> "closing[http.client.HTTPConnection]":
    """The standard library's client, which takes less of the two cores than httpx."""
    return closing(http.client.HTTPConnection(url.removeprefix("http://"), timeout=30))


def _rate(url: str, path: str) -> float:
    def poll(_: int) -> int:
        count, deadline = 0, time.perf_counter() + POLL_SECONDS
        with _connection(url) as connection:
            while time.perf_counter() < deadline:
                connection.request("GET", path)
                answer = connection.getresponse()
                answer.read()
                assert answer.status == 200, answer.status
                count += 1
        return count

    with ThreadPoolExecutor(CLIENTS) as pool:
        return sum(pool.map(poll, range(CLIENTS))) / POLL_SECONDS


def _polling(url: str, job_id: str) -> bool:
    polls, bare = _rate(url, f"/v1/jobs/{job_id}"), _rate(url, "/healthz")
    return _report(f"status polls: {polls:,.0f} a second, {polls / bare:.2f} times the rate of /healthz", polls >= 500)


def _disruptions(weekday: Json, blockage: Json, chance: random.Random) -> list[Json]:
    later = [trip["id"] for trip in weekday["trips"] if trip["departure"] > "10:00"]

    def event(number: int, trip: str) -> Json:
        if number % 10 == 0:
            return dict(blockage["events"][0], id="core", until=f"09:{chance.randrange(60):02}")
        if number % 10 == 1:
            return {"kind": "cancel", "trips": [trip]}
        if number % 2:
            return {"kind": "demand", "trips": [trip], "factor": 1.2}
        return {"kind": "delay", "trip": trip, "minutes": chance.randint(1, 5)}

    trips = chance.sample(later, DISRUPTIONS)
    return [{"now": blockage["now"], "events": [event(number, trip)]} for number, trip in enumerate(trips)]


def _posting(url: str, disruptions: list[Json]) -> tuple[list[float], list[str]]:
    def post(first: int) -> list[tuple[float, str]]:
        posted = []
        with _connection(url) as connection:
            for number in range(first, len(disruptions), CLIENTS):
                body, began = json.dumps(disruptions[number]).encode(), time.perf_counter()
                connection.request("POST", "/v1/days/burst/disruptions", body, {"Idempotency-Key": str(number)})
                answer = connection.getresponse()
                content = answer.read()
                assert answer.status == 202, content
                posted.append((time.perf_counter() - began, json.loads(content)["job_id"]))
        return posted

    with ThreadPoolExecutor(CLIENTS) as pool:
        posted = [each for share in pool.map(post, range(CLIENTS)) for each in share]
    return [seconds for seconds, _ in posted], [job_id for _, job_id in posted]


def _accounting(client: Client, job_ids: list[str]) -> bool:
    statuses = Counter(client.wait(job_id).status for job_id in job_ids)
    versions = client.versions("burst")
    history = client.scenario("burst", versions[-1].version).history
    applied = sorted(str(each.id) for each in history.disruptions) if history else []
    covered = sorted(name for version in versions for name in version.disruptions)
    ends = ", ".join(f"{count} {status}" for status, count in statuses.items())
    finding = f"{len(applied)} of {len(job_ids)} disruptions are in the newest plan, once each ({ends})"
    return _report(finding, applied == covered == sorted(job_ids))


if __name__ == "__main__":
    main()
