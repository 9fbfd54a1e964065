"""Time `rerail recover` on one disruption at a time, on synthetic weekdays whose stations have few platforms.

python -m benchmarks.recoveries [SCENARIO | --trunk | --cases FOLDER] [--seeds 2] [--only WORD]... [--referee PROGRAM]

A scenario of your own, such as an imported feed, gets two platforms at each small station, and the same kinds of event.
`--trunk` takes the synthetic metro whose trunk carries a train every two minutes. `--cases` takes a folder with a
day.json, its plan.json, and a cases.json of `{"cases": [{"name", "disruption"}]}`.
"""

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.day_faults import recovery_faults
from benchmarks.day_faults.orders import order_faults
from benchmarks.process import run
from benchmarks.synthetic import generate
from benchmarks.synthetic.trunk import trunk_day
from rsrp import solve
from shared import Plan, Scenario, read, write
from shared.clock import clock, seconds
from shared.disruption import Disruption
from shared.railway import Station, Trip
from shared.rules.track_graph.graph import stations_of

SMALL = 2
"""Platforms."""
REFEREED = ("blockage", "single_track", "cancel", "delay", "unit_failure")


class RecoveryCase(NamedTuple):
    name: str
    now: int
    event: dict[str, Any]


def with_platforms(day: Scenario, everywhere: bool) -> Scenario:
    """Two where no trip ends. `everywhere`, the others get as many as the timetable needs, and at least two."""
    turns = [(trip, day.trip[trip.next]) for trip in day.trips if trip.next]
    ends = {station for trip in day.trips for station in (trip.origin, trip.destination)}

    def limited(station: Station) -> Station:
        waits = [(trip.arrival, then.departure) for trip, then in turns if trip.destination == station.id]
        most = max((sum(start <= time < until for start, until in waits) for time, _ in waits), default=0)
        is_open = station.platforms is None and (everywhere or station.id not in ends)
        return station.replace(platforms=max(SMALL, most)) if is_open else station

    names = sorted({station for trip in day.trips for station in stations_of(trip)})
    return day.replace(stations=[limited(day.station.get(name) or Station(id=name)) for name in names])


def cases(day: Scenario, plan: Plan, seed: int) -> Iterator[RecoveryCase]:
    """The trunk is the busiest leg. All but the first case come at a random time, to a train that is on its way."""
    dice, legs = random.Random(seed), Counter(leg for trip in day.trips for leg in pairwise(stations_of(trip)))
    trunk = legs.most_common(1)[0][0]

    def window(now: int, minutes: int) -> dict[str, str]:
        return {"from": clock(now), "until": clock(now + 60 * minutes)}

    peak = seconds("07:30")
    yield RecoveryCase("trunk blocked, 120 min", peak, {"kind": "blockage", "between": trunk, **window(peak, 120)})
    line = "blockage, 20 min", "blockage, 90 min", "one way", "single track", "slow", "closure"
    for name in (*line, "cancel", "delay", "unit_failure", "dead train"):
        now = 60 * dice.randint(7 * 60, 18 * 60)
        trip = dice.choice([each for each in day.trips if each.departure < now < each.arrival and plan.trains[each.id]])
        stretch = {"between": dice.choice(list(pairwise(stations_of(trip))))}
        coming = dice.choice([each for each in day.trips if now < each.departure < now + 1800]).id
        on_the_trunk = (each for each in day.trips if _is_on(each, trunk, now) and plan.trains[each.id])
        dead = plan.trains[next(on_the_trunk, trip).id][0]
        events: dict[str, dict[str, Any]] = {
            "blockage, 20 min": {"kind": "blockage", **stretch, **window(now, 20)},
            "blockage, 90 min": {"kind": "blockage", **stretch, **window(now, 90)},
            "one way": {"kind": "blockage", "one_way": True, **stretch, **window(now, 60)},
            "single track": {"kind": "single_track", "between": trunk, **window(now, 90)},
            "slow": {"kind": "slow_running", "minutes": 5, **stretch, **window(now, 90)},
            "closure": {"kind": "station_closure", "station": stretch["between"][0], **window(now, 45)},
            "cancel": {"kind": "cancel", "trips": [coming]},
            "delay": {"kind": "delay", "trip": coming, "minutes": dice.choice([8, 15, 25])},
            "unit_failure": {"kind": "unit_failure", "unit": plan.trains[trip.id][0]},
            "dead train": {"kind": "unit_failure", "unit": dead, "stands_minutes": 25},
        }
        yield RecoveryCase(name.replace("_", " "), now, events[name])


def _is_on(trip: Trip, leg: tuple[str, str], now: int) -> bool:
    times = [trip.departure, *(stop.time for stop in trip.stops), trip.arrival]
    legs = zip(pairwise(stations_of(trip)), pairwise(times), strict=True)
    return any(each == leg and leaves < now <= arrives for each, (leaves, arrives) in legs)


def given_cases(folder: Path) -> Iterator[RecoveryCase]:
    for case in json.loads((folder / "cases.json").read_text())["cases"]:
        (event,) = case["disruption"]["events"]
        yield RecoveryCase(case["name"], seconds(case["disruption"]["now"]), event)


def days(arguments: argparse.Namespace) -> Iterator[tuple[int, Scenario, Plan, Iterator[RecoveryCase]]]:
    """Each seed's day, with its plan and its disruptions."""
    if folder := arguments.cases:
        yield 0, read(Scenario, folder / "day.json"), read(Plan, folder / "plan.json"), given_cases(folder)
        return
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
        if arguments.scenario:
            day = with_platforms(read(Scenario, arguments.scenario), everywhere=False)
        else:
            day = trunk_day(seed) if arguments.trunk else generate("weekday", seed).replace(notice_minutes=3)
            day = with_platforms(day, everywhere=True)
        yield seed, day, (plan := solve(day)), cases(day, plan, seed)


class RecoveryBench:
    def __init__(self, day: Scenario, plan: Plan, folder: Path, referee: Path | None) -> None:
        self.day, self.plan, self.referee = day, plan, referee
        self.files = [folder / f"{name}.json" for name in ("day", "plan", "event", "revised", "recovered")]
        write(self.day, self.files[0])
        write(self.plan, self.files[1])

    def measured(self, case: RecoveryCase) -> tuple[float, Plan, list[str]]:
        """The seconds of the whole command, its plan, and the faults that the checks find."""
        *given, revised, recovered = self.files
        given[2].write_text(json.dumps({"now": clock(case.now), "events": [case.event]}))
        done = run(
            [sys.executable, "-m", "services.cli", "recover", *given, "-o", recovered, "--revised", revised], 120
        )
        if done.status not in (0, 1) or done.last_error:
            sys.exit(f"{case.name}: {done.last_error}")
        after = read(Scenario, revised), read(Plan, recovered)
        faults = [*recovery_faults(self.day, self.plan, [read(Disruption, given[2])], *after)]
        faults += order_faults(self.day, self.plan, *after)
        faults += [problem.message for problem in after[1].problems[:1] if done.status]
        if self.referee and case.event["kind"] in REFEREED:
            faults += self._refereed(self.referee, after[1])
        return done.seconds, after[1], faults

    def _refereed(self, referee: Path, plan: Plan) -> list[str]:
        verdict = subprocess.run([sys.executable, referee, *self.files], capture_output=True, text=True, check=False)
        *faults, figures = verdict.stdout.splitlines()
        whole_cost = json.loads(figures).get("whole_cost", 0)
        agrees = plan.recovery and abs(whole_cost - plan.recovery.whole_cost) < 0.1
        return faults if agrees else [*faults, f"the referee's whole cost is {whole_cost}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenario", nargs="?", type=Path)
    parser.add_argument("--trunk", action="store_true")
    parser.add_argument("--cases", type=Path, metavar="FOLDER")
    parser.add_argument("--only", action="append", metavar="WORD", help="only the disruptions with this in their name")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--referee", type=Path, help="run as: python REFEREE DAY PLAN DISRUPTION REVISED NEW_PLAN")
    arguments, times, faults = parser.parse_args(), [], 0
    print(
        "| seed | disruption | s | status | whole cost | bound | km lost | minutes late | orders |\n" + "|---" * 9 + "|"
    )
    for seed, day, first, drawn in days(arguments):
        with tempfile.TemporaryDirectory() as folder:
            bench = RecoveryBench(day, first, Path(folder), arguments.referee)
            for case in (case for case in drawn if any(word in case.name for word in arguments.only or [""])):
                taken, plan, found = bench.measured(case)
                assert plan.recovery
                cost = plan.recovery
                figures = cost.whole_cost, cost.lower_bound or 0, cost.lost_km, cost.delay_minutes, len(plan.orders)
                cells = seed, case.name, f"{taken:.1f}", plan.status, *(f"{figure:,.0f}" for figure in figures)
                print(
                    "|", " | ".join(map(str, cells)), "|", *(f"\n{case.event}: {fault}" for fault in found), flush=True
                )
                times.append(taken)
                faults += len(found)
    print(f"median {statistics.median(times):.1f} s, most {max(times):.1f} s, {faults} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
