"""A mixed-integer program made of nodes, where what comes in goes out, and timelines, whose level stays above 0."""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from shared.lp import Entries, Floats, Ints, Program, Solver, new_program

GIVEN = -1
"""In place of a column, for an amount that is a fact."""


@dataclass
class Timeline:
    """Trains that wait, units in a depot, or room that is free. At one instant, what is added comes first."""

    price: float | None = None
    """For each step at which the level is 1 below 0. With none, it never is."""
    station: str | None = None
    """Where a rule is broken if it does fall below 0."""
    ends_empty: bool = False
    wanted: tuple[float, float] | None = None
    """The level to end at, and the price of being 1 short of it."""
    until: float = math.inf
    """The level is of no interest after this time."""
    changes: list[tuple[float, bool, int, float]] = field(default_factory=list)

    def add(self, time: float, column: int, amount: float) -> None:
        self.changes.append((time, amount < 0, column, amount))

    def steps(self) -> Iterator[list[tuple[float, bool, int, float]]]:
        """The level is lowest just before something is added, so it needs a row only there."""
        changes = sorted(change for change in self.changes if change[0] <= self.until)
        start = 0
        for at in range(1, len(changes) + 1):
            if at == len(changes) or (changes[at - 1][1] and not changes[at][1]):
                yield changes[start:at]
                start = at


@dataclass(frozen=True)
class Shortage:
    """What a column means that lets a timeline fall below 0."""

    station: str | None
    time: float


class WholeProgram(NamedTuple):
    program: Program
    whole: Ints
    """The columns that take whole values."""
    upper: Floats
    times: Floats
    """For each of those, its upper bound, and when in the day it is chosen."""


class Flow:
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

    def choice(self, cost: float, meaning: object = None, most: float = 1) -> int:
        """A column that takes whole values."""
        self._whole.append(len(self.costs))
        return self.amount(cost, meaning, most)

    def amount(self, cost: float, meaning: object = None, most: float = math.inf) -> int:
        self.costs.append(cost)
        self.meanings.append(meaning)
        self._upper.append(most)
        return len(self.costs) - 1

    def at(self, node: Hashable, column: int, amount: float) -> None:
        """The amounts at a node add up to 0."""
        if (row := self._nodes.get(node)) is None:
            row = self._nodes[node] = self.row((), 0, 0)
        self._enter(row, column, amount)

    def row(self, terms: Iterable[tuple[int, float]], least: float = -math.inf, most: float = math.inf) -> int:
        self._limits.append([least, most])
        for column, amount in terms:
            self._enter(len(self._limits) - 1, column, amount)
        return len(self._limits) - 1

    def _enter(self, row: int, column: int, amount: float) -> None:
        if column == GIVEN:
            self._limits[row] = [limit - amount for limit in self._limits[row]]
        else:
            self._entries.append((row, column, amount))

    def program(self, solver: Solver, seed: int) -> WholeProgram:
        for timeline in self.timelines.values():
            self._keep_the_level(timeline)
        self.row([(self.amount(self.constant, most=1), 1)], least=1)
        program, upper = new_program(solver, seed), np.array(self._upper, dtype=np.float64)
        program.add_columns(self.costs, 0.0, upper)
        entries, limits = np.array(self._entries).T, np.array(self._limits, dtype=np.float64).T
        program.add_rows(limits[0], limits[1], Entries(*entries))
        times = np.array([getattr(self.meanings[column], "time", math.inf) for column in self._whole], dtype=np.float64)
        return WholeProgram(program, np.array(self._whole, dtype=np.int64), upper[self._whole], times)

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
