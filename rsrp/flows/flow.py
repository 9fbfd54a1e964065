"""The builder of a flow: a mixed-integer program in which trains or units move through the day.

At a node, as much goes out as comes in. On a timeline, such as a depot's stock, the level never falls below 0.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from shared.lp import Entries, Floats, Ints, Program, Solver, new_program

GIVEN = -1
"""Stands in place of a column where an amount is a fact and not a choice, such as the units that start in a depot."""

Terms = list[tuple[int, float]]
"""The rows that a column counts in, each with its coefficient."""


@dataclass
class Timeline:
    """A level that changes through the day: trains that wait, units in a depot, or room that is free.

    At one instant, what is added comes before what is taken away.
    """

    price: float | None = None
    """The price of each step at which the level is -1. Without a price, the level cannot fall below 0."""
    station: str | None = None
    """The station at which a rule is broken if the level does fall below 0."""
    ends_empty: bool = False
    wanted: tuple[float, float] | None = None
    """The level to end at, and the price of being 1 short of it."""
    until: float = math.inf
    """The level is of no interest after this time."""
    changes: list[tuple[float, bool, int, float]] = field(default_factory=list)

    def add(self, time: float, column: int, amount: float) -> None:
        self.changes.append((time, amount < 0, column, amount))

    def steps(self) -> Iterator[list[tuple[float, bool, int, float]]]:
        """The changes, in groups that each end just before something is added. Only there can the level be lowest."""
        changes = sorted(change for change in self.changes if change[0] <= self.until)
        start = 0
        for at in range(1, len(changes) + 1):
            if at == len(changes) or (changes[at - 1][1] and not changes[at][1]):
                yield changes[start:at]
                start = at


@dataclass(frozen=True)
class Shortage:
    """The meaning of a column that lets a timeline fall below 0: a rule is broken at this station and time."""

    station: str | None
    time: float


class WholeProgram(NamedTuple):
    program: Program
    whole: Ints
    """The columns that take whole values."""
    upper: Floats
    times: Floats
    """`upper` and `times` give each whole column's upper bound, and the time of day at which it is chosen."""


class Flow:
    """Each column has a meaning, which the caller reads the answer by. Its `time`, if any, orders the rounding."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.meanings: list[object] = []
        self.constant = 0.0
        self.timelines: dict[Hashable, Timeline] = {}
        self._upper: list[float] = []
        self._whole: list[int] = []
        self._nodes: dict[Hashable, int] = {}
        self._limits: list[list[float]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._written = np.zeros((0, 3))
        """The entries that earlier calls of `program` have already turned into an array."""

    def choice(self, cost: float, meaning: object = None, most: float = 1, rows: Terms | None = None) -> int:
        """Add a column that takes whole values up to `most`, and return its number."""
        self._whole.append(len(self.costs))
        return self.amount(cost, meaning, most, rows)

    def amount(self, cost: float, meaning: object = None, most: float = math.inf, rows: Terms | None = None) -> int:
        """Add a column that may take fractions, and return its number. It counts in `rows`, which exist already."""
        if rows:
            self._entries += [(row, len(self.costs), amount) for row, amount in rows]
        self.costs.append(cost)
        self.meanings.append(meaning)
        self._upper.append(most)
        return len(self.costs) - 1

    def at(self, node: Hashable, column: int, amount: float) -> None:
        """Let `amount` times the column arrive at a node, or leave it if negative. A node's amounts add up to 0."""
        if (row := self._nodes.get(node)) is None:
            row = self._nodes[node] = self.row((), 0, 0)
        self._enter(row, column, amount)

    def row(self, terms: Iterable[tuple[int, float]], least: float = -math.inf, most: float = math.inf) -> int:
        self._limits.append([least, most])
        for column, amount in terms:
            self._enter(len(self._limits) - 1, column, amount)
        return len(self._limits) - 1

    def rows(self, count: int = 1, least: float = 0, most: float = 0) -> int:
        """Add rows for later columns to count in, and return the number of the first. By default they are nodes."""
        self._limits += [[least, most]] * count
        return len(self._limits) - count

    def given(self, rows: Terms) -> None:
        """Count a fact in these rows, as a column would that is fixed at 1."""
        for row, amount in rows:
            self._enter(row, GIVEN, amount)

    def _enter(self, row: int, column: int, amount: float) -> None:
        if column == GIVEN:
            self._limits[row] = [limit - amount for limit in self._limits[row]]
        else:
            self._entries.append((row, column, amount))

    def program(self, solver: Solver, seed: int) -> WholeProgram:
        """A new program each time. Columns and rows may be added between calls, but no timeline may change."""
        if not len(self._written):
            for timeline in self.timelines.values():
                self._keep_the_level(timeline)
            self.row([(self.amount(self.constant, most=1), 1)], least=1)
        self._written, self._entries = np.vstack([self._written, np.reshape(self._entries, (-1, 3))]), []
        program, upper = new_program(solver, seed), np.array(self._upper, dtype=np.float64)
        program.add_columns(self.costs, 0.0, upper)
        entries, limits = self._written.T, np.array(self._limits, dtype=np.float64).T
        program.add_rows(limits[0], limits[1], Entries(*entries))
        times = np.array([getattr(self.meanings[column], "time", math.inf) for column in self._whole], dtype=np.float64)
        return WholeProgram(program, np.array(self._whole, dtype=np.int64), upper[self._whole], times)

    def extend(self, model: WholeProgram) -> None:
        """Give the newest program the rows and the fractional columns that were added since, and keep its basis."""
        program, columns, rows = model.program, model.program.column_count, model.program.row_count
        program.add_columns(self.costs[columns:], 0.0, self._upper[columns:])
        entries, limits = np.reshape(self._entries, (-1, 3)), np.reshape(self._limits[rows:], (-1, 2)).T
        self._written, self._entries = np.vstack([self._written, entries]), []
        program.add_rows(limits[0], limits[1], Entries(entries[:, 0] - rows, entries[:, 1], entries[:, 2]))

    def _keep_the_level(self, timeline: Timeline) -> None:
        level: list[tuple[int, float]] = []
        steps = list(timeline.steps())
        for step in steps:
            terms = [*level, *((column, amount) for _, _, column, amount in step)]
            if all(column == GIVEN for column, _ in terms) and not timeline.ends_empty:
                level = [(GIVEN, sum(amount for _, amount in terms))]
                continue
            level = [] if timeline.ends_empty and step is steps[-1] else [(self.amount(0), 1)]
            if timeline.price is not None:
                level.append((self.amount(timeline.price, Shortage(timeline.station, step[-1][0])), -1))
            self.row([*terms, *((column, -amount) for column, amount in level)], 0, 0)
        if timeline.wanted:
            self.row([*level, (self.amount(timeline.wanted[1]), 1)], least=timeline.wanted[0])
