"""The restricted master LP: the rows and columns known so far, and the artificial columns that keep it feasible."""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from rsrp.routing.master.expressions import Expression, Inequality, Pool, RowBlock, Space, together
from shared.lp import Entries, Floats, Ints, Program

EPSILON = 1e-6
"""LP values and reduced costs within this of zero are zero."""


class RestrictedLp:
    def __init__(self, program: Program, penalty: float) -> None:
        self.program = program
        self.arcs, self.routes = Pool(), Pool()
        self.costs: Floats = np.zeros(0)
        """The true cost of each column."""
        self.artificials: Ints = np.zeros(0, dtype=np.int64)
        self.penalty = penalty
        self.weight = 1.0
        """The factor on the true costs: 1, or 0 while the only question is whether the LP is feasible."""
        self.artificial = int(self.add_artificials(1)[0])
        """The artificial that all of `add_rows` share."""

    def copy(self) -> "RestrictedLp":
        other = copy(self)
        other.program, other.arcs, other.routes = self.program.copy(), copy(self.arcs), copy(self.routes)
        return other

    def add_columns(self, costs: ArrayLike, upper: ArrayLike = np.inf, entries: Entries | None = None) -> Ints:
        prices = np.asarray(costs, dtype=np.float64)
        self.costs = np.concatenate((self.costs, prices))
        return self.program.add_columns(self.weight * prices, 0.0, upper, entries)

    def add_artificials(self, count: int, entries: Entries | None = None) -> Ints:
        self.costs = np.concatenate((self.costs, np.zeros(count)))
        columns = self.program.add_columns(np.full(count, self.penalty if self.weight else 1.0), entries=entries)
        self.artificials = np.concatenate((self.artificials, columns))
        return columns

    def add_block(self, block: RowBlock) -> Ints:
        first = self.program.row_count
        entries = together(
            Entries(*block.columns),
            self.arcs.record_rows(block.arcs, first),
            self.routes.record_rows(block.features, first),
        )
        return self.program.add_rows(block.lower, block.upper, entries)

    def add_rows(self, rows: list[Inequality]) -> None:
        """Add rules that the columns so far may be unable to meet; an artificial excuses them until pricing can."""
        if rows:
            self.add_block(
                RowBlock.of([Inequality(row.slack + Expression.of(Space.COLUMN, [self.artificial])) for row in rows])
            )

    def leans_on_artificials(self, values: Floats) -> bool:
        return bool(values[self.artificials[self.artificials < len(values)]].sum() > EPSILON)

    def weigh(self, weight: float) -> None:
        self.weight = weight
        costs = weight * self.costs
        costs[self.artificials] = self.penalty if weight else 1.0
        self.program.set_costs(np.arange(len(costs)), costs)
