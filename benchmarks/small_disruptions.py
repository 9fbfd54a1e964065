"""Time one late train or one failed unit from its post to its publication: python -m benchmarks.small_disruptions

Each day is loaded into a private `rerail serve` and gets its events in the order of their times: two delays, then a
failure, and so on. A failure is withdrawn once it is published, so that the spare units do not run out. It prints a
line for each event to standard error and a Markdown table to standard output, and exits with 1 if a target is missed.
"""

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx

from benchmarks.feeds import FEEDS, RERAIL, rerail
from benchmarks.synthetic import generate
from rsrp import Options, recover
from services.serving.children import ending_with_parent, stop
from shared import Plan, Scenario, parse, write
from shared.clock import clock, seconds
from shared.disruption import Disruption

Json = dict[str, Any]

TARGETS = {
    "weekday": (0.25, 1),
    "bart-2019": (0.25, 1),
    "through": (0.5, 2),
    "intercity-7": (0.5, 2),
    "nyc-subway-2018": (0.5, 2),
}
"""By day, the median and the most seconds from post to publication."""
MEDIAN_ORDERS, MOST_ORDERS, MOST_DEARER = 6, 25, 0.005
FIRST_PLAN_SECONDS = 10
COLUMNS = ["Day", "Events", "Median s", "Most s", "Median orders", "Most orders", "Track orders", "Dearer"]
RELEASE_COLUMNS = ["Release: events", "Median s", "Most s", "Median orders", "Most orders"]


@dataclass
class Published:
    """What came of the events of one kind of day, over all its seeds."""

    seconds: list[float] = field(default_factory=list)
    orders: list[int] = field(default_factory=list)
    track_orders: int = 0
    invalid: int = 0
    costs: list[tuple[float, float]] = field(default_factory=list)
    """The whole cost as it was published, and as a search of the whole day finds it."""

    @property
    def dearer(self) -> float | None:
        return sum(own for own, _ in self.costs) / sum(least for _, least in self.costs) - 1 if self.costs else None

    def cells(self) -> list[str]:
        times = [f"{each(self.seconds):.2f}" for each in (statistics.median, max)]
        return [str(len(self.seconds)), *times, f"{statistics.median(self.orders):g}", str(max(self.orders))]

    def misses(self, median: float, most: float) -> list[str]:
        targets = {
            f"median over {median} s": statistics.median(self.seconds) <= median,
            f"most over {most} s": max(self.seconds) <= most,
            f"median over {MEDIAN_ORDERS} orders": statistics.median(self.orders) <= MEDIAN_ORDERS,
            f"most over {MOST_ORDERS} orders": max(self.orders) <= MOST_ORDERS,
            f"over {MOST_DEARER:.1%} dearer": (self.dearer or 0) <= MOST_DEARER,
            f"{self.invalid} plans need attention": not self.invalid,
        }
        return [target for target, is_met in targets.items() if not is_met]


class ServedDay:
    """One day in a service. It speaks plain HTTP, which every release understands."""

    def __init__(self, http: httpx.Client, name: str, day: Path) -> None:
        self.http, self.path = http, f"/v1/days/{name}"
        self._done("PUT", "", content=day.read_bytes(), params={"time_limit": FIRST_PLAN_SECONDS})
        self.plan = self.get("/schedule")

    def get(self, path: str) -> Any:
        return self.http.get(self.path + path).raise_for_status().json()

    def post(self, disruption: Json) -> float:
        """The seconds until its plan is published."""
        began = time.perf_counter()
        self._done("POST", "/disruptions", json=disruption)
        taken = time.perf_counter() - began
        self.plan = self.get("/schedule")
        return taken

    def _done(self, method: str, path: str, **request: Any) -> None:
        headers = {"Content-Type": "application/json"}
        job = self.http.request(method, self.path + path, headers=headers, **request).raise_for_status().json()
        state = {"status": "queued"}
        while state["status"] in ("queued", "running"):
            state = self.http.get(f"/v1/jobs/{job['job_id']}", params={"wait": 5}).raise_for_status().json()
        if state["status"] != "succeeded":
            sys.exit(f"a job did not succeed: {state}")


@contextmanager
def served(command: Sequence[object]) -> Iterator[httpx.Client]:
    """A client of a new service on loopback, with one worker and the default settings."""
    with tempfile.TemporaryDirectory() as folder:
        serve = ending_with_parent([*map(str, command), "serve", "--port", "0", "--data-dir", folder])
        with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=folder) as child:
            try:
                assert child.stdout
                address = child.stdout.readline().decode().split()[-1]
                with httpx.Client(base_url=address, timeout=120, trust_env=False) as http:
                    yield http
            finally:
                stop(child)


def news(day: ServedDay, trips: Sequence[Json], count: int, seed: int) -> Iterator[Json]:
    """A delay is of a trip that leaves within half an hour, and a failure is of a unit that is on its way."""
    dice = random.Random(seed)
    times = [(seconds(t["departure"]), seconds(t["arrival"]), t["id"]) for t in trips if not t.get("optional")]
    for number, now in enumerate(sorted(60 * minute for minute in dice.sample(range(7 * 60, 19 * 60), count))):
        coming = dice.choice([name for leaves, _, name in times if now < leaves < now + 1800])
        event = {"kind": "delay", "trip": coming, "minutes": dice.choice([2, 4, 8, 15, 25])}
        running = [name for leaves, arrives, name in times if leaves < now < arrives]
        dice.shuffle(running)
        if number % 3 == 2:
            trains = {train["id"]: train["units"] for train in day.plan["trips"]}
            event = {"kind": "unit_failure", "unit": next(trains[name][0] for name in running if trains.get(name))}
        yield {"id": f"news-{number}", "now": clock(now), "events": [event]}


def play(day: ServedDay, file: Path, seed: int, events: int, every: int, compared: int, into: Published) -> None:
    """Post one in `every` of the events. One in `compared` is also solved by a search of the whole day."""
    day.post({"now": "06:00", "events": []})  # A day in service has had news before, so its worker knows it.
    for number, disruption in enumerate(news(day, json.loads(file.read_bytes())["trips"], events, seed)):
        if number % every:
            continue
        before = day.plan
        into.seconds.append(day.post(disruption))
        into.orders.append(len(orders := day.plan.get("orders", [])))
        into.track_orders += sum(order["kind"] == "track" for order in orders)
        print(f"{file.stem}, {disruption['id']}: {into.seconds[-1]:.2f} s, {len(orders)} orders", file=sys.stderr)
        into.invalid += day.plan["status"] == "needs_attention"
        if compared and number % compared == 0:
            in_force = parse(Scenario, day.get(f"/schedules/{before['version']}/scenario")), parse(Plan, before)
            whole = recover(*in_force, [parse(Disruption, disruption)], Options(), improve=True).plan.recovery
            assert whole
            into.costs.append((day.plan["recovery"]["whole_cost"], whole.whole_cost))
        if disruption["events"][0]["kind"] == "unit_failure":
            day.post({"now": disruption["now"], "events": [{"kind": "withdraw", "disruption": disruption["id"]}]})


def day_file(name: str, seed: int, folder: Path, arguments: argparse.Namespace) -> Path:
    """A feed is imported by the release, if one is given, so that both services can read the day."""
    file = folder / (f"{name}.json" if name in FEEDS else f"{name}-{seed}.json")
    if not file.exists() and name in FEEDS:
        feed, command = arguments.feeds / f"{name}.zip", [arguments.release] if arguments.release else RERAIL
        rerail("import-gtfs", feed, "--date", FEEDS[name].date, "-o", file, command=command)
    elif not file.exists():
        write(generate(name, seed), file)
    return file


def measured(name: str, command: Sequence[object], folder: Path, arguments: argparse.Namespace) -> Published:
    is_ours, found = command is RERAIL, Published()
    every, compared = (1, arguments.compare_every) if is_ours else (arguments.release_every, 0)
    with served(command) as http:
        for seed in arguments.seeds:
            file = day_file(name, seed, folder, arguments)
            play(ServedDay(http, f"day-{seed}", file), file, seed, arguments.events, every, compared, found)
    return found


def main(argv: Sequence[str] | None = None) -> bool:
    """Print the table, and say whether every target is met."""
    arguments, is_met = parse_arguments(argv), True
    columns = [*COLUMNS, *(RELEASE_COLUMNS if arguments.release else ()), "Target"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        for name in (name for name in arguments.only if arguments.feeds or name not in FEEDS):
            ours = measured(name, RERAIL, folder, arguments)
            cells = [name, *ours.cells(), str(ours.track_orders), "–" if ours.dearer is None else f"{ours.dearer:.2%}"]
            cells += measured(name, [arguments.release], folder, arguments).cells() if arguments.release else []
            misses = ours.misses(*TARGETS[name])
            print(f"| {' | '.join(cells)} | {'missed: ' + '; '.join(misses) if misses else 'met'} |", flush=True)
            is_met = is_met and not misses
    return is_met


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.small_disruptions", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=TARGETS, default=list(TARGETS))
    add("--seeds", type=int, nargs="+", default=[1, 2, 3], metavar="N", help="of the events and the synthetic days")
    add("--events", type=int, default=30, metavar="N", help="for each day and seed (default: 30)")
    add("--feeds", type=Path, metavar="DIR", help="the folder of the GTFS zips; without it, those days are left out")
    add("--release", type=Path, metavar="PATH", help="another release's rerail command, to time beside this one")
    add("--release-every", type=int, default=1, metavar="N", help="give the release only one event in N")
    add("--compare-every", type=int, default=1, metavar="N", help="search the whole day for one event in N; 0 for none")
    add("--keep", type=Path, metavar="DIR", help="keep the days here, and use those that are there already")
    arguments = parser.parse_args(argv)
    for path in filter(None, (arguments.feeds, arguments.release, arguments.keep)):
        if not path.exists():
            parser.error(f"{path} does not exist")
    if not 1 <= arguments.events <= 12 * 60 or arguments.release_every < 1 or arguments.compare_every < 0:
        parser.error("--events must be from 1 to 720, --release-every at least 1, and --compare-every at least 0")
    arguments.release = arguments.release and arguments.release.absolute()
    return arguments


if __name__ == "__main__":
    sys.exit(not main())
