"""Solve the flow: the linear program with its empty runs priced in, and then, if that splits a unit, in whole ones."""

import time
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsrp.circulation.empty_runs import EmptyRunPricing
from rsrp.circulation.journey import Journey
from rsrp.circulation.model import FlowModel, FlowStep, Spot
from rsrp.circulation.problem import CANCELLED_TRIP
from rsrp.flows.flow import WholeProgram
from rsrp.flows.grid import Composition
from rsrp.flows.rounding import rounded
from shared.deadline import NEVER, Deadline
from shared.lp import INFINITY, Floats, MipLimits, Result

SPLIT = 1e-5
GOOD_ENOUGH = MipLimits(gap=0.02, nodes=200)
COSTS_A_TRIP = CANCELLED_TRIP / 20
"""No choice of turns and empty runs raises the cost by this much."""
PATIENCE = 4_500
"""Pricing stops once the programs solved since the cost last fell have this many rows in all."""
LEAST_GAIN = 0.001
"""The cost counts as having fallen only if it falls by more than this share."""
FURTHER_RUNS = 5_000


class _Relaxed(NamedTuple):
    written: WholeProgram
    root: Result
    """The solution of the linear program, in which units may be split."""


@dataclass(frozen=True)
class UnitFlow:
    model: FlowModel
    pricing: EmptyRunPricing
    values: Floats

    @cached_property
    def steps(self) -> list[FlowStep]:
        return [step for column, step in self.model.steps.items() for _ in range(self._count(column))]

    @cached_property
    def starts(self) -> Counter[Spot]:
        """Where the units without a given place begin the day."""
        return Counter(spot for column, spot in self.model.starts.items() for _ in range(self._count(column)))

    @cached_property
    def compositions(self) -> dict[Journey, Composition]:
        chosen = (choice for column, choice in self.model.choices.items() if self._count(column))
        return {trip: composition for _, train, composition in chosen for trip in train}

    @cached_property
    def cancelled(self) -> list[list[Journey]]:
        return [train for column, train in self.model.cancellations.items() if train and self._count(column)]

    @cached_property
    def shortfall(self) -> tuple[int, int]:
        """The stations and depots that hold too many, and the trips that do not run."""
        return sum(self.values[column] > SPLIT for column in self.model.places.overflows), sum(map(len, self.cancelled))

    def lacking_room(self, deadline: Deadline) -> tuple[list[str], list[str]]:
        """The depots, and the stations, at which one more place would let more trips run."""
        places = self.model.places
        for column in places.overflows:
            self.model.flow.costs[column] = CANCELLED_TRIP / 4
        relaxed = _priced(self.model, self.pricing, deadline) if places.overflows else None
        values = relaxed.root.values if relaxed else self.values
        depots, stations = (
            [station for station, line in lines.items() if line.overflow is not None and values[line.overflow] > SPLIT]
            for lines in (places.depots, places.platforms)
        )
        return depots, stations

    def _count(self, column: int) -> int:
        return round(float(self.values[column])) if column < len(self.values) else 0


def solve_flow(model: FlowModel, deadline: Deadline, needed: bool = True) -> UnitFlow | None:
    """The flow in whole units, or None if the time runs out. One that is `needed` is found however long it takes."""
    pricing = EmptyRunPricing(model)
    model.stock_the_depots()
    relaxed = _priced(model, pricing, NEVER if needed else deadline)
    return relaxed and UnitFlow(model, pricing, _in_whole_units(model, pricing, relaxed, deadline).values)


def _priced(model: FlowModel, pricing: EmptyRunPricing, deadline: Deadline) -> _Relaxed | None:
    """Add empty runs until none would help or, once every trip runs, until more have long been added in vain."""
    last, in_vain = None, 0
    shortages = [*(column for column, lost in model.cancellations.items() if lost), *model.places.overflows]
    while (root := (written := _written(model)).program.solve(deadline)).found:
        short = root.values[shortages].any()
        gains = not last or root.objective < last.root.objective - max(1, LEAST_GAIN * root.objective)
        last, in_vain = _Relaxed(written, root), 0 if short or gains else in_vain + written.program.row_count
        if in_vain > PATIENCE or not pricing.add_best(root.duals):
            break
    return last


def _written(model: FlowModel) -> WholeProgram:
    """A new program each round: these are so degenerate that presolve saves far more than the last basis would."""
    return model.flow.program("highs", seed=0)  # Always HiGHS, so that a feed gives the same day on every machine.


def _in_whole_units(model: FlowModel, pricing: EmptyRunPricing, relaxed: _Relaxed, deadline: Deadline) -> Result:
    """If rounding costs a trip, branch and bound looks at all columns again, with further empty runs among them."""
    written, root = relaxed
    best = rounded(written, root, GOOD_ENOUGH.gap, COSTS_A_TRIP, deadline, prove=False, search_seconds=INFINITY)
    if best.objective <= root.objective + COSTS_A_TRIP or deadline.passed:
        return best
    pricing.add_likeliest(root.duals, FURTHER_RUNS)
    wider = _written(model)
    start = np.pad(best.values, (0, wider.program.column_count - len(best.values)))
    other = wider.program.solve_whole(wider.whole, deadline, GOOD_ENOUGH, start)
    return min(best, other, key=lambda result: result.objective)


def after_working(seconds: float) -> Deadline:
    """A deadline in processor time, so that a busy machine gives the same scenario as an idle one."""
    end = time.thread_time() + seconds
    return Deadline(interrupted=lambda: time.thread_time() > end)
