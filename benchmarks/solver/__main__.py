"""Time whole `rerail` commands against the baseline, and judge each plan: python -m benchmarks.solver

It prints a Markdown table, a row at a time, and exits with 1 if a target is missed. Unless days are named, the
table of `benchmarks.small_disruptions` follows.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks import small_disruptions
from benchmarks.solver.runs import Runner, disruptions_of
from benchmarks.solver.targets import AT_ONCE, HARD, RECOVERY, TARGETS, TOTALS, Measurement, Target, misses
from benchmarks.synthetic import KINDS, generate
from benchmarks.synthetic.in_force import plan_in_force
from shared import InputError, Scenario, read, write

WIDTHS = {
    "Day": 32,
    "Status": 15,
    "Time s": 6,
    "Baseline s": 10,
    "Ratio": 5,
    "Cost": 10,
    "Gap": 7,
    "Cancelled": 9,
    "First plan s": 12,
    "MB": 5,
    "Target": 6,
}


def main() -> None:
    arguments = parse_arguments()
    print(row(list(WIDTHS)), row(["-" * width for width in WIDTHS.values()]), sep="\n", flush=True)
    missed: list[str] = []
    for number, seed in enumerate(arguments.seeds[:1] if arguments.scenarios else arguments.seeds):
        results: dict[str, Measurement] = {}
        for name in (name for name in arguments.only if name in (*HARD, "dividing") or not number):
            for variant, target, measured in measure(name, seed, arguments):
                results.setdefault(name, measured)
                missed += (shortfalls := misses(target, measured))
                label = name if arguments.scenarios else f"{name} {seed}"
                print(describe(label + variant, measured, shortfalls), flush=True)
        for label, (names, ratio) in TOTALS.items():
            if set(names) <= set(results):
                missed += report_total(label, [results[name] for name in names], ratio)
    if arguments.is_everything:
        print()
        given = [f"--{name}={path}" for name in ("release", "feeds") if (path := getattr(arguments, name))]
        missed += ["small disruptions"] * (not small_disruptions.main([*given, "--seeds", *map(str, arguments.seeds)]))
    sys.exit(bool(missed))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    seeds = "of the synthetic days; all but the first are for the hard days alone (default: 1 2 3)"
    parser.add_argument("--seeds", "--seed", type=int, nargs="+", default=[1, 2, 3], metavar="N", help=seeds)
    parser.add_argument("--scenarios", type=Path, metavar="DIR", help="take NAME.json from here instead")
    parser.add_argument("--only", nargs="+", metavar="NAME", help=f"of: {', '.join(TARGETS)}")
    parser.add_argument("--repeat", type=int, default=1, metavar="N", help="report the median of N for short runs")
    parser.add_argument("--time-limit", type=float, metavar="S", help="in place of each first plan's own")
    parser.add_argument("--baseline", type=Path, metavar="PATH", help="a script (default: benchmarks/baseline.py)")
    parser.add_argument("--referee", type=Path, metavar="PATH", help="a script that must also accept each plan")
    parser.add_argument("--release", type=Path, metavar="PATH", help="for the small disruptions: an earlier rerail")
    parser.add_argument("--feeds", type=Path, metavar="DIR", help="for the small disruptions: the GTFS zips")
    arguments = parser.parse_args()
    arguments.is_everything = not (arguments.only or arguments.scenarios)
    available = [name for name in TARGETS if not arguments.scenarios or (arguments.scenarios / f"{name}.json").exists()]
    if not available:
        parser.error(f"{arguments.scenarios} holds no scenario of a known name, such as weekday.json")
    arguments.only = [name for names in arguments.only or available for name in names.split(",")]
    if strangers := [name for name in arguments.only if name not in available]:
        parser.error(f"no scenario {', '.join(strangers)}; there are {', '.join(available)}")
    for script in filter(None, (arguments.baseline, arguments.referee, arguments.release)):
        if not script.is_file():
            parser.error(f"there is no file {script}")
    return arguments


def measure(name: str, seed: int, arguments: argparse.Namespace) -> Iterator[tuple[str, Target, Measurement]]:
    """A first plan. On a hard day also one in haste, and a recovery from each of two disruptions."""
    runner = Runner(arguments.repeat, arguments.baseline, arguments.referee)
    target = replace(TARGETS[name], time_limit=arguments.time_limit or TARGETS[name].time_limit)
    with tempfile.TemporaryDirectory() as scratch:
        day, plan = (arguments.scenarios or Path(scratch)) / f"{name}.json", Path(scratch) / "plan.json"
        if not arguments.scenarios:
            write(generate(name, seed, plan_in_force(seed) if KINDS[name].blockage else None), day)
        first = runner.solve(day, plan, target.time_limit)
        if target.ratio or any(name in names for names, _ in TOTALS.values()):
            first = replace(first, baseline_seconds=runner.baseline_seconds(day))
        yield "", target, first
        if name in HARD and first.plan:
            yield ", at once", AT_ONCE, runner.solve(day, plan.with_name("at-once.json"), AT_ONCE.time_limit)
            for what, event in disruptions_of(read(Scenario, day), first.plan).items():
                yield f", {what}", RECOVERY, runner.recover(day, plan, event, RECOVERY.time_limit)


def report_total(label: str, results: Sequence[Measurement], ratio: float) -> list[str]:
    ours, theirs = sum(each.seconds for each in results), sum(each.baseline_seconds or 0 for each in results)
    solved = all(each.plan and each.plan.status == "optimal" and not each.faults for each in results)
    missed = ["not all optimal"] * (not solved) + [f"ratio over {ratio}"] * (ours > ratio * theirs)
    figures = [f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]
    print(row([f"{label}, total", "", *figures, *[""] * 5, verdict_on(missed)]), flush=True)
    return missed


def describe(name: str, measured: Measurement, missed: Sequence[str]) -> str:
    plan = measured.plan
    figures = (
        (measured.seconds, ".2f"),
        (measured.baseline_seconds, ".2f"),
        (measured.ratio, ".2f"),
        (plan.cost if plan else None, ".2f"),
        (measured.gap, ".2%"),
        (measured.cancelled, "d"),
        (measured.first_plan_seconds, ".2f"),
        (measured.megabytes, ".0f"),
    )
    cells = ["–" if figure is None else format(figure, style) for figure, style in figures]
    return row([name, plan.status if plan else "failed", *cells, verdict_on(missed)])


def verdict_on(missed: Sequence[str]) -> str:
    return f"missed: {'; '.join(missed)}" if missed else "met"


def row(cells: Sequence[str]) -> str:
    name, status, *figures, verdict = zip(cells, WIDTHS.values(), strict=True)
    padded = [str.ljust(*name), str.ljust(*status), *(str.rjust(*figure) for figure in figures), str.ljust(*verdict)]
    return f"| {' | '.join(padded)} |"


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
