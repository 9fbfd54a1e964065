"""The master with most of a plan fixed, as a small problem that can be solved beside the search."""

import math
from typing import NamedTuple

import numpy as np

from rsrp.routing.master.problem import MasterProblem
from shared.deadline import Deadline
from shared.lp import Floats, Ints, Mask, MipLimits

WHOLE = 1e-5
KEPT = 0.3
"""The MIP gets this share of the arcs that the LP does not use, the cheapest first."""
MOST_ITERATIONS = 5000
GAP = 2e-4
NODES = 20
MIP_ITERATIONS = 2
"""One simplex iteration of a MIP counts as this many, for the cuts and branching between them."""


class SubproblemResult(NamedTuple):
    arcs: Ints | None  # By connection; None if nothing cheaper was found.
    values: Floats
    iterations: int


class Subproblem:
    """A copy of the master with few arcs open. It has the rows and cuts but no routes, so it proves nothing."""

    def __init__(self, master: MasterProblem, plan: Ints, allowed: Mask, least_stock: Floats) -> None:
        """`least_stock` is by period and type, for the units that must stay where the plan has them."""
        self.plan, self._has_stacks = plan, bool(master.stack_models)
        lp, trains = master.without_routes()
        trains.ban(~allowed)
        trains.add(allowed)
        lp.program.set_bounds(master.stock.columns.ravel(), least_stock.ravel(), math.inf)
        lp.program.set_bounds(lp.artificials, 0, 0)
        self._program, self._arcs = lp.program, np.flatnonzero(allowed)
        self._columns = trains.column[self._arcs]
        self._orders = [column for column in master.checkpoints.columns if not master.routes]

    def solve(self, deadline: Deadline, cutoff: float, thoroughness: float) -> SubproblemResult:
        """Look for a solution below `cutoff`. It shares no state with the search, so any thread may call it.

        The LP is often whole. If it is not, its cheapest arcs go to a MIP, which would be slow on all of them. The
        limits on both are counts, multiplied by `thoroughness`, so the result does not depend on the machine.
        """
        result = self._program.solve(deadline, round(MOST_ITERATIONS * thoroughness))
        iterations = result.iterations
        if result.objective < cutoff and np.abs((flows := result.values[self._columns]) - flows.round()).max() > WHOLE:
            if self._has_stacks:  # Their rows make even the root of the MIP take many seconds.
                return SubproblemResult(None, result.values, iterations)
            regrets, planned = result.reduced_costs[self._columns], np.isin(self._arcs, self.plan)
            unused = (flows < WHOLE) & ~planned
            dearest = np.quantile(np.append(regrets[unused], math.inf), min(1, KEPT * thoroughness), method="lower")
            self._program.set_bounds(self._columns[unused & (regrets > min(dearest, cutoff - result.objective))], 0, 0)
            start = np.full(self._program.column_count, np.nan)
            start[self._columns] = planned
            result = self._program.solve_whole(
                [*self._columns, *self._orders],
                deadline,
                MipLimits(GAP, cutoff, round(NODES * thoroughness), quick=True),
                start,
            )
            iterations += MIP_ITERATIONS * result.iterations
        arcs = self._arcs[result.values[self._columns] > 0.5] if result.objective < cutoff else None
        return SubproblemResult(arcs, result.values, iterations)
