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
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

from benchmarks.service import report
from services.client import Client
from services.demo import EXAMPLES
from services.serving.launching import private_service

CLIENTS = 8
DISRUPTIONS = 200
POLL_SECONDS = 4
BLOCKAGES = 5
VERSIONS = 101
LONG_SECONDS = 600

Json = dict[str, Any]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--hard", type=Path, help="the day that is being planned meanwhile; by default, one short of km"
    )
    parser.add_argument("--only-load", action="store_true", help="only the polling and posting beside a solve")
    arguments = parser.parse_args()
    weekday, blockage = (json.loads((EXAMPLES / f"{name}.json").read_bytes()) for name in ("weekday", "blockage"))
    hard = json.loads(arguments.hard.read_bytes()) if arguments.hard else _short_of_km(weekday)
    with tempfile.TemporaryDirectory() as folder, private_service(Path(folder)) as url, Client(url) as client:
        met = []
        if not arguments.only_load:
            met += [_publication(client, weekday, blockage), *_waiting(client, weekday, blockage, hard)]
            met.append(_moving_a_day(client, weekday, blockage))
        client.wait(client.put_day("burst", weekday).job_id)
        long_solve = _running(client, client.put_day("polled", hard, time_limit=LONG_SECONDS).job_id)
        met.append(_polling(url, long_solve))
        seconds, jobs = _posting(url, _disruptions(weekday, blockage, random.Random(arguments.seed)))
        met.append(report("a solve ran throughout", client.job(long_solve).status == "running"))
        client.cancel(long_solve)
        p50, p99 = (statistics.quantiles(seconds, n=100)[place] * 1000 for place in (49, 98))
        met.append(report(f"posting from {CLIENTS} clients: median {p50:.0f} ms, p99 {p99:.0f} ms", p99 < 100))
        met.append(_accounting(client, jobs))
    raise SystemExit(int(not all(met)))


def _publication(client: Client, weekday: Json, blockage: Json) -> bool:
    seconds, solver, orders = [], [], []
    for run in range(BLOCKAGES):
        client.wait(client.put_day(f"day-{run}", weekday).job_id)
        began = time.perf_counter()
        job = client.wait(client.post_disruption(f"day-{run}", blockage).job_id)
        seconds.append(time.perf_counter() - began)
        assert job.version and job.solve_seconds, job.reason
        solver.append(job.solve_seconds)
        orders.append(len(client.orders(f"day-{run}").orders))
    median = statistics.median(seconds)
    ratio = median / statistics.median(solver)
    finding = f"blockage to publication: median {median:.2f} s, {ratio:.2f} times the recovery alone"
    return all([report(finding, median <= 3), report(f"its orders: at most {max(orders)}", max(orders) <= 450)])


def _short_of_km(weekday: Json) -> Json:
    """No unit has the km for a day's work, so the search takes all the time that it is given."""
    return weekday | {"units": [unit | {"km_left": 450} for unit in weekday["units"]]}


def _running(client: Client, job_id: str, seconds: float = 2) -> str:
    """The job, once it has been solved for that long."""
    while not (job := client.job(job_id, wait=0.1)).finished and (job.solve_seconds or 0) < seconds:
        pass
    return job_id


def _waiting(client: Client, weekday: Json, blockage: Json, hard: Json) -> Iterator[bool]:
    """A disruption comes while the only worker has up to ten minutes of other work."""
    units = {"easy": iter(weekday["units"]), "hard": iter(hard["units"])}

    def failure(day: str) -> Json:
        return {"now": "07:30", "events": [{"kind": "unit_failure", "unit": next(units[day])["id"]}]}

    def behind(what: str, other: str, day: str, disruption: Json | None = None) -> bool:
        was_running, began = client.job(_running(client, other)).status == "running", time.perf_counter()
        job = client.wait(client.post_disruption(day, disruption or failure(day)).job_id)
        seconds = time.perf_counter() - began
        event = "a blockage" if disruption else "a failed unit"
        finding = f"{event} behind {what}: published as {job.plan_status} in {seconds:.2f} s"
        finding += "" if was_running else ", but the other solve had ended, so this shows nothing"
        return report(finding, was_running and seconds <= 5 and job.plan_status in ("optimal", "feasible"))

    for day in ("easy", "blocked"):
        client.wait(client.put_day(day, weekday).job_id)
    first_plan = client.put_day("hard", hard, time_limit=LONG_SECONDS).job_id
    yield behind("another day's first plan", first_plan, "easy")
    yield behind("another day's first plan", first_plan, "blocked", blockage)
    began = time.perf_counter()
    status = client.wait(client.finish(first_plan).id).plan_status
    seconds = time.perf_counter() - began
    yield report(f"the best so far of that first plan: published as {status} in {seconds:.2f} s", seconds <= 5)
    what_if = client.what_if("hard", {"costs": {"shunt": 99}}, time_limit=LONG_SECONDS).job_id
    yield behind("a what-if", what_if, "easy")
    client.discard("hard", what_if)
    recovery = client.post_disruption("hard", failure("hard"), time_limit=LONG_SECONDS).job_id
    yield behind("another day's recovery", recovery, "easy")
    yield behind("its own day's recovery", recovery, "hard")


def _moving_a_day(client: Client, weekday: Json, blockage: Json) -> bool:
    """Restores make most of the versions, which are as large as solved ones and come sooner."""
    client.wait(client.put_day("long", weekday).job_id)
    client.wait(client.post_disruption("long", blockage).job_id)
    for _ in range(VERSIONS - 2):
        client.restore("long", 2)
    began = time.perf_counter()
    export = client.export_day("long")
    exported = time.perf_counter()
    client.import_day("moved", export)
    out, back = exported - began, time.perf_counter() - exported
    return report(f"{VERSIONS} versions: import {back:.2f} s, {back / out:.1f} times the export", back <= 3 * out)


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
    return report(f"status polls: {polls:,.0f} a second, {polls / bare:.2f} times the rate of /healthz", polls >= 500)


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
    return report(finding, applied == covered == sorted(job_ids))


if __name__ == "__main__":
    main()
