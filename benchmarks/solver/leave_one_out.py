"""Solve the hard days with each heuristic left out in turn: python -m benchmarks.solver.leave_one_out

Each run stops at a budget of counted work, so the figures do not depend on the machine or on what else it is doing.
"""

import argparse
import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby, product
from typing import NamedTuple

from benchmarks.synthetic import generate
from rsrp import Options
from rsrp.routing.compiled.loading import compile_loops
from rsrp.routing.effort import SearchState
from rsrp.routing.heuristics.portfolio import HEURISTICS
from rsrp.solve import route_and_park

TRIALS = {
    "through-short": (40_000, ("sweep", "propagation", "dive")),
    "through-km30": (40_000, ("look-ahead", "rerouting")),
    "intercity-2": (40_000, ("propagation", "polishing", "beam")),
    "intercity-7": (40_000, ("propagation", "polishing")),
    "one-track": (50_000, ("beam", "dive")),
    "five-types": (80_000, ("propagation", "polishing", "beam")),
}
"""For each kind of day, the budget of work and the heuristics that do much of it."""
NO_TIME_LIMIT = 3600


class SolveTrial(NamedTuple):
    day: str
    without: tuple[str, ...]
    seed: int
    budget: int


class SolveEnding(NamedTuple):
    gap: float | None
    """None if there is no valid plan."""
    work: int
    first_plan_work: int


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver.leave_one_out", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12], metavar="N")
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=list(TRIALS), metavar="NAME")
    parser.add_argument("--without", nargs="+", choices=HEURISTICS, metavar="NAME", help="in place of each day's own")
    parser.add_argument("--budget", type=int, metavar="WORK", help="in place of each day's own")
    arguments = parser.parse_args()
    trials = [
        SolveTrial(day, without, seed, arguments.budget or TRIALS[day][0])
        for day in arguments.only
        for without, seed in product([(), *zip(arguments.without or TRIALS[day][1])], arguments.seeds)
    ]
    compile_loops()
    print("| Day | Left out | Gap | Work | Work to the first plan |\n|---|---|---|---|---|", flush=True)
    with ProcessPoolExecutor(2, initializer=compile_loops) as processes:
        endings = zip(trials, processes.map(run, trials), strict=True)
        for (day, without), found in groupby(endings, lambda each: each[0][:2]):
            print(row(day, without, [ending for _, ending in found]), flush=True)


def run(trial: SolveTrial) -> SolveEnding:
    first_plan_work = math.inf

    def has_enough(state: SearchState) -> bool:
        nonlocal first_plan_work
        first_plan_work = min(first_plan_work, state.work if state.cost < math.inf else math.inf)
        return state.work >= trial.budget

    options = Options(time_limit=NO_TIME_LIMIT, solver="highs", without=trial.without)
    statistics = route_and_park(generate(trial.day, trial.seed), options, has_enough=has_enough).statistics
    assert statistics
    return SolveEnding(statistics.gap, statistics.work, int(min(first_plan_work, statistics.work)))


def row(day: str, without: Sequence[str], endings: Sequence[SolveEnding]) -> str:
    gaps = ("no plan" if each.gap is None else format(each.gap, ".2%" if each.gap < 1 else ".0%") for each in endings)
    works = ([f"{work / 1000:.0f}" for work in column] for column in list(zip(*endings, strict=True))[1:])
    cells = ["" if without else f"`{day}`", without[0] if without else "none", *map(", ".join, (gaps, *works))]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
