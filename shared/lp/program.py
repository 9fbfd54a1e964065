"""The LP and MIP interface that both back ends implement."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shared.deadline import NEVER, Deadline

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
INFINITY = math.inf
NO_LIMIT = 2**31 - 1
ABSOLUTE_GAP = 2e-6
"""Both back ends take a bound this near a solution as its proof."""


class Entries(NamedTuple):
    """Matrix coefficients, in any order; those for the same place add up."""

    rows: ArrayLike = ()
    columns: ArrayLike = ()
    values: ArrayLike = ()


class Termination(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    """No solution exists, or none below the cutoff."""
    STOPPED = "stopped"
    """Time or nodes ran out, or the gap was met above the cutoff; nothing is proven beyond `bound`."""


@dataclass(frozen=True)
class Result:
    """`values` is empty where no solution was found, and the duals unless an LP was solved to optimality."""

    termination: Termination
    objective: float = INFINITY
    bound: float = -INFINITY
    values: Floats = field(default_factory=lambda: np.zeros(0))
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    reduced_costs: Floats = field(default_factory=lambda: np.zeros(0))
    iterations: int = 0
    """Of the simplex method: a measure of work that does not depend on the clock."""

    @classmethod
    def without_a_solution(cls, bound: float, cutoff: float) -> "Result":
        """A search may stop on its gap with only solutions above the cutoff, so its bound says what is proven."""
        if bound >= cutoff - ABSOLUTE_GAP:
            return cls(Termination.INFEASIBLE, bound=cutoff)
        return cls(Termination.STOPPED, bound=bound)

    @property
    def found(self) -> bool:
        return self.objective < INFINITY


@dataclass(frozen=True)
class MipLimits:
    gap: float = 0.0
    cutoff: float = INFINITY
    """Only solutions that cost less are of interest."""
    nodes: int | None = None
    quick: bool = False
    """The model is small, or only a solution is wanted: skip what pays only in a long search."""


class Program(ABC):
    """A minimisation that can grow and be solved again from its last basis. Its objective must be bounded below."""

    def __init__(self) -> None:
        self.column_count = self.row_count = 0
        self.expects_few_pivots = True
        """A hint: most solves after the first differ little from the one before."""
        self.is_worth_presolving = True
        """A hint: the linear program is solved sooner if it is simplified first."""

    def add_columns(
        self, costs: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = INFINITY, entries: Entries | None = None
    ) -> Ints:
        """Add a column for each cost and return their indices; `entries` counts the new columns from 0."""
        prices = np.asarray(costs, dtype=np.float64)
        rows, columns, values = entries or Entries()
        if count := len(prices):
            self._add_columns(
                prices, _each(lower, count), _each(upper, count), *_compress(columns, rows, values, count)
            )
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, entries: Entries | None = None) -> Ints:
        """Add a row for each lower bound and return their indices; `entries` counts the new rows from 0."""
        least = np.asarray(lower, dtype=np.float64)
        rows, columns, values = entries or Entries()
        if count := len(least):
            self._add_rows(least, _each(upper, count), *_compress(rows, columns, values, count))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def add_row(self, terms: Iterable[tuple[int, float]], lower: float = -INFINITY, upper: float = INFINITY) -> int:
        """Add one row of (column, coefficient) terms."""
        pairs = list(terms)
        entries = Entries([0] * len(pairs), [column for column, _ in pairs], [value for _, value in pairs])
        return int(self.add_rows([lower], upper, entries)[0])

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        if count := np.size(columns):
            which, at = np.unique(np.asarray(columns, dtype=np.int64), return_index=True)
            self._set_bounds(which, _each(lower, count)[at], _each(upper, count)[at])

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        if count := np.size(columns):
            which, at = np.unique(np.asarray(columns, dtype=np.int64), return_index=True)
            self._set_costs(which, _each(costs, count)[at])

    @abstractmethod
    def copy(self) -> "Program":
        """The same model, which changes on its own from here on."""

    @abstractmethod
    def solve(self, deadline: Deadline = NEVER, most_iterations: int = NO_LIMIT) -> Result:
        """Solve the linear program. A column's reduced cost is its cost less its entries times `duals`."""

    def solve_whole(
        self, whole: ArrayLike, deadline: Deadline = NEVER, limits: MipLimits | None = None, start: Floats | None = None
    ) -> Result:
        """Solve with the columns `whole` held to integers; `start` has the columns' values to begin from, or NaN."""
        columns, limits = np.unique(np.asarray(whole, dtype=np.int64)), limits or MipLimits()
        if len(columns):
            return self._solve_whole(columns, deadline, limits, start)
        result = self.solve(deadline)
        too_dear = result.found and result.objective >= limits.cutoff
        return Result(Termination.INFEASIBLE, bound=limits.cutoff) if too_dear else result

    @abstractmethod
    def _solve_whole(self, whole: Ints, deadline: Deadline, limits: MipLimits, start: Floats | None) -> Result: ...

    @abstractmethod
    def _add_columns(
        self, costs: Floats, lower: Floats, upper: Floats, starts: Ints, rows: Ints, values: Floats
    ) -> None: ...

    @abstractmethod
    def _add_rows(self, lower: Floats, upper: Floats, starts: Ints, columns: Ints, values: Floats) -> None: ...

    @abstractmethod
    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def _set_costs(self, columns: Ints, costs: Floats) -> None: ...


def _each(value: ArrayLike, count: int) -> Floats:
    return np.array(np.broadcast_to(np.asarray(value, dtype=np.float64), count))


def _compress(major: ArrayLike, minor: ArrayLike, values: ArrayLike, count: int) -> tuple[Ints, Ints, Floats]:
    """Compressed sparse form: where each of `count` rows or columns starts, then the indices and the values."""
    places = np.asarray(major, dtype=np.int64) << 32 | np.asarray(minor, dtype=np.int64)
    distinct, which = np.unique(places, return_inverse=True)
    sums = np.bincount(which, _each(values, len(places)), len(distinct)).astype(np.float64)
    distinct, sums = distinct[sums != 0], sums[sums != 0]
    return np.searchsorted(distinct >> 32, np.arange(count + 1)), distinct & 0xFFFFFFFF, sums
