"""Linear expressions over the master's variables, most of which are not in the LP yet."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rsrp.routing.network.graph import copies
from shared.lp import INFINITY, Entries, Floats, Ints


class Space(IntEnum):
    COLUMN = 0
    """A column that is always in the LP, such as a depot's stock."""
    ARC = 1
    """A change of composition."""
    FEATURE = 2
    """Something that a route can have, such as an edge. Its value is the total share of the routes that have it."""


class Terms(NamedTuple):
    space: Space
    keys: Ints
    values: Floats


@dataclass(frozen=True)
class Expression:
    terms: tuple[Terms, ...] = ()
    constant: float = 0.0

    @classmethod
    def of(cls, space: Space, keys: ArrayLike, values: ArrayLike = 1.0) -> "Expression":
        which = np.asarray(keys, dtype=np.int64).ravel()
        return cls((Terms(space, which, np.full(len(which), values, dtype=np.float64)),))

    def __add__(self, other: "Expression | float") -> "Expression":
        if isinstance(other, Expression):
            return Expression(self.terms + other.terms, self.constant + other.constant)
        return Expression(self.terms, self.constant + other)

    def __mul__(self, factor: float) -> "Expression":
        return Expression(
            tuple(part._replace(values=part.values * factor) for part in self.terms), self.constant * factor
        )

    def __sub__(self, other: "Expression | float") -> "Expression":
        return self + other * -1.0

    def __ge__(self, other: "Expression | float") -> "Inequality":
        return Inequality(self - other)

    def __le__(self, other: "Expression | float") -> "Inequality":
        return Inequality((self - other) * -1.0)


def total(sums: Iterable[Expression]) -> Expression:
    return sum(sums, Expression())


class Inequality(NamedTuple):
    """The rule that `slack` is not negative."""

    slack: Expression


class Triples(NamedTuple):
    """Coefficients as (row or column, key, value)."""

    owners: Ints = np.zeros(0, dtype=np.int64)
    keys: Ints = np.zeros(0, dtype=np.int64)
    values: Floats = np.zeros(0)

    def joined(self, *others: "Triples") -> "Triples":
        return Triples(*(np.concatenate(parts) for parts in zip(self, *others, strict=True)))

    def by_key(self, weights: Floats, keys: int, first: int) -> Floats:
        at = np.flatnonzero((weights != 0)[self.owners] & (self.keys >= first) & (self.keys < first + keys))
        return np.bincount(self.keys[at] - first, weights[self.owners[at]] * self.values[at], keys).astype(np.float64)

    def shifted(self, by: int) -> "Triples":
        return self._replace(owners=self.owners + by)


class RowBlock(NamedTuple):
    """Rows in bulk: their bounds, and their coefficients in each space."""

    lower: Floats
    upper: Floats | float
    columns: Triples = Triples()
    arcs: Triples = Triples()
    features: Triples = Triples()

    @classmethod
    def of(cls, rows: list[Inequality]) -> "RowBlock":
        spaces: list[list[Triples]] = [[] for _ in Space]
        for index, row in enumerate(rows):
            for space, keys, values in row.slack.terms:
                spaces[space].append(Triples(np.full(len(keys), index), keys, values))
        lower = np.array([-row.slack.constant for row in rows], dtype=np.float64)
        return cls(lower, INFINITY, *(Triples().joined(*parts) for parts in spaces))


class Pool:
    """Columns that enter the LP on demand. Rows and columns both name keys, and meet where they share one."""

    def __init__(self) -> None:
        self.in_rows = Triples()
        self.in_columns = Triples()

    def record_rows(self, rows: Triples, first_row: int) -> Entries:
        """Remember new rows, and return their entries in the columns that exist."""
        self.in_rows = self.in_rows.joined(rows.shifted(first_row))
        return Entries(*_entries_between(rows, self.in_columns))

    def record_columns(self, columns: Triples, first_column: int) -> Entries:
        """Remember new columns, and return their entries in the rows that exist."""
        self.in_columns = self.in_columns.joined(columns.shifted(first_column))
        new, rows, values = _entries_between(columns, self.in_rows)
        return Entries(rows, new, values)

    def earnings(self, duals: Floats, keys: int, first: int = 0) -> Floats:
        """What the rows pay for each of `keys` keys from `first` on."""
        return self.in_rows.by_key(duals, keys, first)

    def use(self, values: Floats, keys: int, first: int = 0) -> Floats:
        """How much of each of those keys an LP solution has."""
        return self.in_columns.by_key(values, keys, first)


def together(*entries: Entries) -> Entries:
    rows, columns = (np.concatenate([np.asarray(part[at], dtype=np.int64) for part in entries]) for at in (0, 1))
    return Entries(rows, columns, np.concatenate([np.full(np.size(part.rows), part.values) for part in entries]))


def _entries_between(few: Triples, many: Triples) -> tuple[Ints, Ints, Floats]:
    """For each pair that shares a key: the owner in `few`, the owner in `many`, and the product of their values."""
    in_few, in_many = _pairs_with_equal_keys(few.keys, many.keys)
    return few.owners[in_few], many.owners[in_many], few.values[in_few] * many.values[in_many]


def _pairs_with_equal_keys(few: Ints, many: Ints) -> tuple[Ints, Ints]:
    """A join, as indices into both. Once `few` is sorted, the partners of each of `many` are one run of it."""
    if not len(many):
        return many, many
    by_key = np.argsort(few, kind="stable")
    distinct, run_lengths = np.unique(few, return_counts=True)
    with_partners = np.flatnonzero(np.isin(many, distinct))
    runs = np.searchsorted(distinct, many[with_partners])
    _, pair_of, place_in_sorted = copies(run_lengths, runs)
    return by_key[place_in_sorted], with_partners[pair_of]
