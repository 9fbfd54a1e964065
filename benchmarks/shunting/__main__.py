"""Time the whole `rerail shunt` process and verify each plan: python -m benchmarks.shunting [--yard FILE]

It prints a Markdown table, a row at a time, and exits with 1 if a plan is not valid or comes too late.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.shunting.stations import ENKHUIZEN, enkhuizen_night, with_work, yard_night
from benchmarks.shunting.thesis import thesis_cases
from depot.shunting import ShuntPlan, ShuntStation, verify_moves
from shared import read, write

SETS = ("examples", "thesis", "generated", "yard", "work")
FILLS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
STATION_SECONDS, YARD_SECONDS = 10, 60
COLUMNS = ("Station", "Method", "Status", "Moves", "Cost", "Bound", "Proven", "Time s", "Published", "Target")


class Trial(NamedTuple):
    station: ShuntStation
    seconds: float
    published: str = ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--yard", type=Path, help="a yard in the Robust-Rail location format")
    parser.add_argument("--entrance", default="906a", help="the track by which that yard's trains come and go")
    parser.add_argument("--cleaning", nargs="+", default=["61", "62"], help="that yard's tracks for cleaning")
    parser.add_argument("--washing", nargs="+", default=["63"], help="and for washing")
    parser.add_argument("--nights", type=int, default=6, help="generated for each layout")
    parser.add_argument("--seed", type=int, default=1, help="of the first night")
    parser.add_argument("--methods", nargs="+", default=["two-stage"], help="only two-stage is held to the targets")
    arguments, flags = parser.parse_known_args()
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    met = [_run(trial, method, flags) for trial in _trials(arguments) for method in arguments.methods]
    sys.exit(not all(met))


def _trials(arguments: argparse.Namespace) -> Iterator[Trial]:
    seeds = range(arguments.seed, arguments.seed + arguments.nights)
    if "examples" in arguments.sets:
        yield Trial(read(ShuntStation, ENKHUIZEN), STATION_SECONDS, "1734")
        yield Trial(read(ShuntStation, ENKHUIZEN.with_stem("enkhuizen-modified")), STATION_SECONDS, "1734")
    if "thesis" in arguments.sets:
        yield from (Trial(station, STATION_SECONDS, published) for station, published in thesis_cases())
    if "generated" in arguments.sets:
        yield from (Trial(enkhuizen_night(seed, 16, FILLS[(seed - 1) % len(FILLS)]), STATION_SECONDS) for seed in seeds)
    if "yard" in arguments.sets and arguments.yard:
        yield from (Trial(yard_night(arguments.yard, arguments.entrance, seed), YARD_SECONDS) for seed in seeds)
    if "work" in arguments.sets and arguments.yard:
        facilities = {"cleaning": arguments.cleaning, "washing": arguments.washing}
        for seed in seeds:
            yield Trial(
                with_work(yard_night(arguments.yard, arguments.entrance, seed, 36), facilities, seed), YARD_SECONDS
            )


def _run(trial: Trial, method: str, flags: list[str]) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        source, answer = Path(folder, "station.json"), Path(folder, "plan.json")
        write(trial.station, source)
        command = [sys.executable, "-m", "services.cli", "shunt", str(source), "-o", str(answer), "--method", method]
        began = time.monotonic()
        subprocess.run([*command, "--solver", "highs", *flags], stdout=subprocess.DEVNULL, check=False)
        seconds = time.monotonic() - began
        plan = read(ShuntPlan, answer)
    met = not plan.problems and not verify_moves(trial.station, plan) and seconds < trial.seconds
    cells = (
        trial.station.name,
        method,
        plan.status,
        len(plan.moves),
        "" if plan.problems else f"{plan.cost:g}",
        "" if plan.lower_bound is None else f"{plan.lower_bound:g}",
        "yes" if plan.stages[-1].proven else "no",
        f"{seconds:.1f}",
        trial.published,
        ("met" if met else "MISSED") if method == "two-stage" else "",
    )
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return met or method != "two-stage"


if __name__ == "__main__":
    main()
