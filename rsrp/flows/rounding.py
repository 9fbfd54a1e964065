"""From the linear program to whole trains: a dive through the day, and then a search near its answer."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsrp.flows.flow import WholeProgram
from shared.deadline import NEVER, Deadline
from shared.lp import Floats, Ints, Mask, MipLimits, Result, Termination

WHOLE = 1e-5
CHEAP_SHARE = 0.01
"""A step of the dive is cheap if it adds at most this share of the lower bound. A cheap step is taken at once."""
CORE_SHARE = 0.1
"""While it finds cheap steps, the dive leaves out columns whose reduced cost exceeds this share of a cheap step."""
STEPS, LEAST_STEP = 6, 20
"""Each step looks at the earliest fractional columns: one in `STEPS` of them, and at least `LEAST_STEP`."""
LARGE, LARGE_GAPS = 6000, 2
"""With more than `LARGE` whole columns, the first answer within `LARGE_GAPS` times the gap is taken."""
SOME_FRACTIONS, MANY_FRACTIONS = 100, 600
MOST_NODES, SEARCH_SECONDS = 10, 1.5
SMALL_SEARCH = 2000
"""The most whole columns for which the search after the dive is worth its time."""


def rounded(
    model: WholeProgram,
    root: Result,
    gap: float,
    dear: float,
    deadline: Deadline,
    prove: bool,
    search_seconds: float = SEARCH_SECONDS,
) -> Result:
    """A solution in whole trains, from `root`, which solves the linear program.

    There is always an answer, whatever the deadline, and its `bound` is true. No step of the dive that costs more than
    `dear` counts as cheap. To `prove` the gap, all columns are searched after the dive. Otherwise each search ends
    after `search_seconds` on the clock.
    """
    program, whole = model.program, model.whole
    dive = _Dive(model, root, min(dear, CHEAP_SHARE * abs(root.objective)))
    enough = root.objective + gap * abs(root.objective) * (1 if prove or len(whole) <= LARGE else LARGE_GAPS) + WHOLE
    patience = search_seconds if gap and not prove else math.inf
    best = _nearby(model, root, gap, deadline.within(patience))
    best = best if best.objective <= enough else min(dive.run(deadline, dear), best, key=lambda each: each.objective)
    is_close = best.objective <= enough
    everything = prove or not best.found
    may_gain = dive.met | (root.reduced_costs[whole] < best.objective - root.objective)
    searched = may_gain if may_gain.sum() <= SMALL_SEARCH else dive.met
    if is_close or not (everything or searched.sum() <= SMALL_SEARCH):
        return replace(best, bound=root.objective)
    program.set_bounds(whole, 0, model.upper * (searched | everything))
    limits = MipLimits(gap=gap) if prove else MipLimits(gap=gap, nodes=MOST_NODES, quick=True)
    other = program.solve_whole(whole, deadline.within(patience), limits, best.values if best.found else None)
    if not (best.found or other.found):  # Only the first answer is waited for without a limit.
        other = program.solve_whole(whole, NEVER, MipLimits(gap=1, quick=True))
    bound = max(root.objective, other.bound) if everything else root.objective
    return replace(other if other.objective < best.objective else best, bound=bound)


def _nearby(model: WholeProgram, root: Result, gap: float, deadline: Deadline) -> Result:
    """Search a neighbourhood of a large program's `root`, which the solver's presolve makes small.

    With some fractions, it keeps the trains that are whole already. With many, it has only the columns that are above
    0, as in RENS (Berthold 2014). With fewer than `SOME_FRACTIONS` there is no search, since a dive is quicker.
    """
    values = root.values[model.whole]
    if len(values) <= LARGE or (fractions := (np.abs(values - values.round()) > WHOLE).sum()) < SOME_FRACTIONS:
        return Result(Termination.STOPPED)
    if fractions < MANY_FRACTIONS:
        model.program.set_bounds(model.whole, np.floor(values + WHOLE) * (model.upper == 1), model.upper)
    else:
        model.program.set_bounds(model.whole, 0, model.upper * (values > WHOLE))
    return model.program.solve_whole(model.whole, deadline, MipLimits(gap=gap, nodes=1, quick=True))


class _Limits(NamedTuple):
    lower: Floats
    upper: Floats


class _Dive:
    """Rounds the earliest trains first, so that later ones can make up for it. No step is ever taken back."""

    def __init__(self, model: WholeProgram, root: Result, cheap: float) -> None:
        self.model, self.result, self.cheap = model, root, cheap
        self.limits = _Limits(np.zeros(len(model.whole)), model.upper)
        self.met = np.zeros(len(model.whole), dtype=bool)
        """The columns that were above 0 at some time."""
        self._core: Mask | bool = root.reduced_costs[model.whole] <= CORE_SHARE * cheap + WHOLE

    def run(self, deadline: Deadline, dear: float) -> Result:
        window = size = 0
        while self.result.found:
            values = self.result.values[self.model.whole]
            self.met |= values > WHOLE
            fractional = np.flatnonzero(np.abs(values - values.round()) > WHOLE)
            if not len(fractional):
                break
            if deadline.passed:
                window, self.cheap = len(values), 5 * dear
            window = window or max(LEAST_STEP, len(fractional) // STEPS)
            earliest = fractional[np.argsort(self.model.times[fractional], kind="stable")][:window]
            parts = values[earliest] % 1
            nearest = earliest[np.argsort(-parts, kind="stable")][: max(1, (parts > 0.5 + WHOLE).sum())]
            size = self._round_up(values, nearest[: 4 * size or None], self.model.times[earliest[0]])
        return self.result

    def _round_up(self, values: Floats, columns: Ints, until: float) -> int:
        """Round up as many of the first `columns` as is cheap, and return how many that was.

        Trains that are already whole and leave before `until` are fixed with them.
        """
        past = np.floor(values + WHOLE) * (self.model.upper == 1) * (self.model.times < until)
        while True:
            lower = np.maximum(self.limits.lower, past if len(columns) > 1 else 0)
            lower[columns] = np.ceil(values[columns])
            result = self._solve(limits := self.limits._replace(lower=lower))
            if result.objective <= self.result.objective + self.cheap:
                self.result, self.limits = result, limits
                return len(columns)
            if len(columns) == 1:
                self._branch(columns[0], values[columns[0]], limits)
                return 1
            columns = columns[: max(1, len(columns) // 4)]

    def _branch(self, column: int, value: float, above: _Limits) -> None:
        self._core = True
        below = self.limits._replace(upper=self.limits.upper.copy())
        below.upper[column] = np.floor(value)
        children = ((self._solve(limits), limits) for limits in (above, below))
        self.result, self.limits = min(children, key=lambda child: child[0].objective)

    def _solve(self, limits: _Limits) -> Result:
        self.model.program.set_bounds(self.model.whole, limits.lower, limits.upper * self._core)
        return self.model.program.solve(NEVER)
