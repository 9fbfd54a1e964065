"""Play bad days: random disruptions of every kind, one after another, each recovered from the plan before.

python -m benchmarks.disruptions [SCENARIO | --forked] [--seeds 10] [--disruptions 20] [--referee REFEREE.py]
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.day_faults import recovery_faults
from benchmarks.day_faults.orders import order_faults
from benchmarks.forked_line import forked_line
from benchmarks.random_disruptions import Mishaps
from rsrp import Options, solve
from rsrp.recovery import recover
from shared import Plan, Scenario, read, write
from shared.disruption import Disruption

WEEKDAY = Path(__file__).parent.parent / "services" / "examples" / "weekday.json"


@dataclass(frozen=True)
class RecoveryStep:
    disruption: Disruption
    scenario: Scenario
    plan: Plan
    seconds: float
    faults: list[str]


def bad_day(first: Scenario, plan: Plan, seed: int, count: int, options: Options) -> Iterator[RecoveryStep]:
    """The disruptions come at random minutes of the day, half of them close behind the one before."""
    draw, mishaps, scenario = random.Random(seed), Mishaps(seed), first
    now = max(first.now or 0, min(trip.departure for trip in first.trips))
    mean_gap = max(1, (max(trip.departure for trip in first.trips) - now) // 60 // count)
    for _ in range(count):
        now += 60 * draw.choice([draw.randint(0, 10), draw.randint(0, 3 * mean_gap)])
        disruption = mishaps.draw(scenario, now)
        old, started = (scenario, plan), time.perf_counter()
        scenario, plan = recover(scenario, plan, [disruption], options)
        seconds = time.perf_counter() - started
        faults = [*recovery_faults(*old, [disruption], scenario, plan), *order_faults(*old, scenario, plan)]
        yield RecoveryStep(disruption, scenario, plan, seconds, faults)


def referee_faults(referee: Path, step: RecoveryStep) -> list[str]:
    if step.plan.status == "needs_attention":
        return []
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / "scenario.json", Path(folder) / "plan.json"]
        write(step.scenario, files[0])
        write(step.plan, files[1])
        verdict = subprocess.run([sys.executable, referee, *files], capture_output=True, text=True, check=False)
    return [f"the referee: {verdict.stdout}{verdict.stderr}"] if verdict.returncode else []


def report(steps: Sequence[RecoveryStep]) -> None:
    statuses = [step.plan.status for step in steps]
    print(f"{len(steps)} recoveries: " + ", ".join(f"{statuses.count(each)} {each}" for each in sorted(set(statuses))))
    counts = [step.plan.changes.counts for step in steps if step.plan.changes]
    rows: dict[str, Sequence[float]] = {
        "recover, s": [step.seconds for step in steps],
        "orders": [len(step.plan.orders) for step in steps],
        **{name.replace("_", " "): [count[name] for count in counts] for name in counts[0]},
    }
    print("| per recovery | median | mean | 90% | most |\n|---|---|---|---|---|")
    for name, values in rows.items():
        figures = statistics.median(values), statistics.mean(values), sorted(values)[len(values) * 9 // 10], max(values)
        print(f"| {name} | " + " | ".join(f"{figure:.3g}" for figure in figures) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenario", nargs="?", type=Path, default=WEEKDAY)
    parser.add_argument("--forked", action="store_true", help="a small line with couplings and few platforms")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--disruptions", type=int, default=20)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each recovery")
    parser.add_argument("--referee", type=Path, help="a second opinion, run as: python REFEREE SCENARIO PLAN")
    arguments = parser.parse_args()
    scenario = forked_line() if arguments.forked else read(Scenario, arguments.scenario)
    options = Options(time_limit=arguments.time_limit)
    plan, steps, faults = solve(scenario), [], 0
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
        for step in bad_day(scenario, plan, seed, arguments.disruptions, options):
            steps.append(step)
            for fault in [*step.faults, *(referee_faults(arguments.referee, step) if arguments.referee else ())]:
                print(f"seed {seed}, {step.disruption.id}: {fault}", flush=True)
                faults += 1
    report(steps)
    print(f"{faults} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
