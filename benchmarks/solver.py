"""Time the whole `rerail solve` process against the baseline, and judge each plan: python -m benchmarks.solver

It prints a Markdown table, a row at a time, and exits with 1 if a target is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from benchmarks import process
from benchmarks.solver_targets import EVERYDAY, EVERYDAY_RATIO, TARGETS, Measurement, Target, misses
from benchmarks.synthetic import KINDS, generate
from benchmarks.synthetic.in_force import plan_in_force
from shared import InputError, Plan, Scenario, read, verify, write

Run = TypeVar("Run", Measurement, process.Finished)

SHORT_SECONDS = 15
"""Only runs shorter than this are repeated."""
BASELINE_SECONDS = 600
COLUMNS = (
    "Scenario",
    "Status",
    "Time s",
    "Baseline s",
    "Ratio",
    "Cost",
    "Bound",
    "Gap",
    "First plan s",
    "MB",
    "Target",
)
WIDTHS = (20, 15, 6, 10, 5, 10, 10, 7, 12, 5, 6)


def main() -> None:
    arguments = parse_arguments()
    print(row(COLUMNS), row(["-" * width for width in WIDTHS]), sep="\n", flush=True)
    results, met = {}, True
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only:
            target = replace(TARGETS[name], time_limit=arguments.time_limit or TARGETS[name].time_limit)
            results[name] = measure(name, target, Path(scratch), arguments)
            missed = misses(target, results[name])
            print(describe(name, results[name], missed), flush=True)
            met = met and not missed
    if set(EVERYDAY) <= set(results):
        met = report_everyday_total([results[name] for name in EVERYDAY]) and met
    sys.exit(not met)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the synthetic days (default: 1)")
    parser.add_argument("--scenarios", type=Path, metavar="DIR", help="take NAME.json from here instead")
    parser.add_argument("--only", nargs="+", metavar="NAME", help=f"of: {', '.join(TARGETS)}")
    parser.add_argument("--repeat", type=int, default=1, metavar="N", help="report the median of N for short runs")
    parser.add_argument("--time-limit", type=float, metavar="S", help="in place of each target's own")
    parser.add_argument("--baseline", type=Path, metavar="PATH", help="a script (default: benchmarks/baseline.py)")
    parser.add_argument("--referee", type=Path, metavar="PATH", help="a script that must also accept each plan")
    arguments = parser.parse_args()
    available = [name for name in TARGETS if not arguments.scenarios or (arguments.scenarios / f"{name}.json").exists()]
    if not available:
        parser.error(f"{arguments.scenarios} holds no scenario of a known name, such as weekday.json")
    arguments.only = [name for names in arguments.only or available for name in names.split(",")]
    if strangers := [name for name in arguments.only if name not in available]:
        parser.error(f"no scenario {', '.join(strangers)}; there are {', '.join(available)}")
    for script in filter(None, (arguments.baseline, arguments.referee)):
        if not script.is_file():
            parser.error(f"there is no file {script}")
    return arguments


def measure(name: str, target: Target, scratch: Path, arguments: argparse.Namespace) -> Measurement:
    scenario_file, plan_file = (arguments.scenarios or scratch) / f"{name}.json", scratch / f"{name}.plan.json"
    if not arguments.scenarios:
        in_force = plan_in_force(arguments.seed) if KINDS[name].blockage else None
        write(generate(name, arguments.seed, in_force), scenario_file)
    solve = [sys.executable, "-m", "services.cli", "solve", scenario_file, "-o", plan_file, "--solver", "highs"]

    def solve_once() -> Measurement:
        plan_file.unlink(missing_ok=True)
        done = process.run([*solve, "--time-limit", target.time_limit], patience=2 * target.time_limit + 30)
        plan = read(Plan, plan_file) if plan_file.exists() else None
        faults = judge(scenario_file, plan_file, plan, arguments.referee) if plan else [f"no plan: {why(done)}"]
        return Measurement(
            seconds=done.seconds, megabytes=done.megabytes, baseline_seconds=None, plan=plan, faults=faults
        )

    runs = repeated(solve_once, arguments.repeat)
    measured = replace(median(runs), faults=list(dict.fromkeys(fault for run in runs for fault in run.faults)))
    if target.ratio is None and name not in EVERYDAY:
        return measured
    baseline = median(repeated(lambda: run_baseline(scenario_file, arguments.baseline), arguments.repeat))
    return replace(measured, baseline_seconds=baseline.seconds)


def repeated(once: Callable[[], Run], times: int) -> list[Run]:
    runs = [once()]
    while len(runs) < times and runs[0].seconds < SHORT_SECONDS:
        runs.append(once())
    return runs


def median(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def run_baseline(scenario_file: Path, script: Path | None) -> process.Finished:
    program = [script] if script else ["-m", "benchmarks.baseline"]
    done = process.run([sys.executable, *program, scenario_file], patience=2 * BASELINE_SECONDS)
    if done.status:
        raise InputError.at("", f"the baseline failed: {why(done)}", str(scenario_file))
    # Ours starts by importing Rerail, which a planner's script would not; counting that would flatter the ratio.
    return done if script else replace(done, seconds=json.loads(done.output)["seconds"])


def why(done: process.Finished) -> str:
    return done.last_error or f"exit status {done.status}"


def judge(scenario_file: Path, plan_file: Path, plan: Plan, referee: Path | None) -> list[str]:
    """A plan that needs attention may leave units unparked if it says so; any other must be valid."""
    faults = verify(read(Scenario, scenario_file), plan)
    if plan.status == "needs_attention":
        unexplained = [] if plan.problems else ["no problem is named"]
        return unexplained + [f"verifier: {fault.message}" for fault in faults if fault.kind != "unparked"][:1]
    found = [f"verifier: {fault.message}" for fault in faults[:1]]
    if referee:
        command = [sys.executable, str(referee), str(scenario_file), str(plan_file)]
        verdict = subprocess.run(command, capture_output=True, text=True, check=False)
        if verdict.returncode:
            found.append("referee: " + (verdict.stdout or verdict.stderr).partition("\n")[0])
    return found


def report_everyday_total(results: Sequence[Measurement]) -> bool:
    ours, theirs = sum(each.seconds for each in results), sum(each.baseline_seconds or 0 for each in results)
    solved = all(each.plan and each.plan.status == "optimal" and not each.faults for each in results)
    missed = ["not all optimal"] * (not solved) + [f"ratio over {EVERYDAY_RATIO}"] * (ours > EVERYDAY_RATIO * theirs)
    figures = [f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]
    print(row(["everyday five, total", "", *figures, *[""] * 5, verdict_on(missed)]))
    return not missed


def describe(name: str, measured: Measurement, missed: Sequence[str]) -> str:
    plan = measured.plan
    figures = (
        (measured.seconds, ".2f"),
        (measured.baseline_seconds, ".2f"),
        (measured.ratio, ".2f"),
        (plan.cost if plan else None, ".2f"),
        (plan.lower_bound if plan else None, ".2f"),
        (measured.gap, ".3%"),
        (measured.first_plan_seconds, ".2f"),
        (measured.megabytes, ".0f"),
    )
    cells = ["–" if figure is None else format(figure, style) for figure, style in figures]
    return row([name, plan.status if plan else "failed", *cells, verdict_on(missed)])


def verdict_on(missed: Sequence[str]) -> str:
    return f"missed: {'; '.join(missed)}" if missed else "met"


def row(cells: Sequence[str]) -> str:
    name, status, *figures, verdict = zip(cells, WIDTHS, strict=True)
    padded = [str.ljust(*name), str.ljust(*status), *(str.rjust(*figure) for figure in figures), str.ljust(*verdict)]
    return f"| {' | '.join(padded)} |"


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
