"""Play days in a row, each from where the one before ended, and count the trips that lack a unit.

python -m benchmarks.days [--feeds FOLDER] [--only synthetic bart-2019] [--part calm|blockage] [--referee REFEREE.py]

The calm part plays 14 days with no disruption. In the other part, the busiest leg is blocked for three hours on the
first evening, and the second morning after it must be whole again. It exits with 1 if a target is missed.
"""

import argparse
import datetime
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.feeds import FEEDS, count_cancelled, is_valid
from benchmarks.live_morning.morning import busiest_leg
from benchmarks.synthetic import generate
from benchmarks.synthetic.timetable import ServicePattern, timetable
from rsrp import Options, recover, solve
from rsrp.tomorrow import next_day
from services.formats.gtfs import import_gtfs
from shared import Plan, Scenario, parse, write
from shared.disruption import Disruption

Timetables = Callable[[int], Scenario]
"""The timetable of each day, counted from 0."""

BLOCKED = {"now": "19:00", "from": "19:00", "until": "22:00"}
BLOCKAGE_DAYS = 3
COLUMNS = ["Case", "Days", "Units", "Cancelled, by day", "Empty km a day", "Most turns made anew", "Longest next-day s"]


class PlayedDay(NamedTuple):
    scenario: Scenario
    plan: Plan
    notes: list[str]
    seconds: float
    """The processor time that it took to make the day from the one before."""


def synthetic_week(seed: int) -> Timetables:
    """Five weekdays, and a weekend with other trips on the same fleet and depots. Day 0 is a Wednesday."""
    weekday = generate("weekday", seed)
    weekend = weekday.replace(trips=timetable(random.Random(f"weekend {seed}"), ServicePattern(weekend=True)))
    return lambda number: weekend if (number + 2) % 7 >= 5 else weekday


def feed_days(path: Path, first: datetime.date) -> Timetables:
    """Each date is imported by itself, with whatever the import proposes. The fleet stays that of the first."""
    return cache(lambda number: import_gtfs(path, first + datetime.timedelta(days=number)).scenario)


def played(timetables: Timetables, days: int, options: Options, blocked: bool = False) -> Iterator[PlayedDay]:
    scenario, notes, seconds = timetables(0), list[str](), 0.0
    for number in range(days):
        plan = solve(scenario, options)
        yield PlayedDay(scenario, plan, notes, seconds)
        if blocked and number == 0:
            scenario, plan = recover(scenario, plan, [evening_blockage(scenario)], options)
        if number + 1 < days:
            tomorrow, following, began = timetables(number + 1), timetables(number + 2), time.process_time()
            scenario, notes = next_day(scenario, plan, tomorrow, following)
            seconds = time.process_time() - began


def evening_blockage(day: Scenario) -> Disruption:
    event = {"kind": "blockage", "between": busiest_leg(day), "from": BLOCKED["from"], "until": BLOCKED["until"]}
    return parse(Disruption, {"now": BLOCKED["now"], "events": [event]})


def judged(days: list[PlayedDay], timetables: Timetables, referee: Path | None, blocked: bool) -> tuple[list[str], str]:
    """A row's figures, and the targets that were missed."""
    cancelled = [count_cancelled(day.scenario, day.plan) for day in days]
    km = [sum(t.km for t in day.scenario.trips if t.optional and day.plan.trains[t.id]) for day in days]
    turns = [_new_turns(day.scenario, timetables(number)) for number, day in enumerate(days)]
    with tempfile.TemporaryDirectory() as folder:
        files, valid = (Path(folder) / "day.json", Path(folder) / "plan.json"), True
        for day in days:
            write(day.scenario, files[0])
            write(day.plan, files[1])
            valid = valid and day.plan.status != "needs_attention" and is_valid(*files, referee)
    targets = {
        "cancellations": not any(cancelled[2:] if blocked else cancelled),
        "valid plans": valid,
        "free paths": not any("no free path" in note for day in days for note in day.notes),
    }
    cells = [str(len(days)), str(len(days[-1].scenario.units)), " ".join(map(str, cancelled))]
    cells += [f"{sum(km) / len(km):,.0f}", str(max(turns)), f"{max(day.seconds for day in days):.1f}"]
    return cells, "; ".join(f"missed {target}" for target, met in targets.items() if not met)


def _new_turns(day: Scenario, booked: Scenario) -> int:
    public = {trip.id: trip.next for trip in booked.trips if not trip.optional}
    return sum(trip.next in public and trip.next != public[trip.id] for trip in day.trips if trip.id in public)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--feeds", type=Path, help="the folder of the zips that docs/benchmarks.md lists")
    parser.add_argument("--only", nargs="+", choices=["synthetic", *FEEDS], help="by default, with BART and SEPTA")
    parser.add_argument("--part", choices=["calm", "blockage"], help="by default, both")
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--seed", type=int, default=1, help="of the synthetic week")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--referee", type=Path, help="a second judge, run as: python REFEREE SCENARIO PLAN")
    given = parser.parse_args()
    names = given.only or ["synthetic", *(["bart-2019", "septa-rail-2018"] if given.feeds else [])]
    if not given.feeds and names != ["synthetic"]:
        parser.error("--only names a feed, so --feeds is needed")
    options, met = Options(time_limit=given.time_limit, gap=given.gap), True
    print(f"| {' | '.join(COLUMNS)} | Target |\n{'|---' * (len(COLUMNS) + 1)}|", flush=True)
    for name in names:
        if name == "synthetic":
            timetables = synthetic_week(given.seed)
        else:
            timetables = feed_days(given.feeds / f"{name}.zip", datetime.date.fromisoformat(FEEDS[name].date))
        for part in [given.part] if given.part else ["calm", "blockage"]:
            blocked = part == "blockage"
            days = list(played(timetables, BLOCKAGE_DAYS if blocked else given.days, options, blocked))
            cells, misses = judged(days, timetables, given.referee, blocked)
            print(f"| {name}, {part} | {' | '.join(cells)} | {misses or 'met'} |", flush=True)
            met = met and not misses
    sys.exit(not met)


if __name__ == "__main__":
    main()
