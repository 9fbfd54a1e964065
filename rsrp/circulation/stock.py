"""The fleet, and the units that stand in each depot through the day, as the planned circulation moves them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from shared.railway import Unit, UnitType


@dataclass
class Fleet:
    is_given: bool
    """True if the planner gave the units. Otherwise the circulation decides how many are needed."""
    types: dict[str, UnitType] = field(default_factory=dict)
    max_units: dict[str, int] = field(default_factory=dict)
    lines: dict[str, Sequence[str]] = field(default_factory=dict)
    """The lines that each type may run. A type that may run everywhere has no entry."""
    units: list[Unit] = field(default_factory=list)
    """The units, each with a track, with only a station, or with no place yet."""

    def types_on(self, *lines: str) -> list[str]:
        """The types that may run any of these lines."""
        return [kind for kind in self.types if any(line in self.lines.get(kind, lines) for line in lines)]

    def longest_train(self, types: Iterable[str]) -> int:
        return max((self.max_units[kind] for kind in types), default=1)

    def may_run_both(self, line: str, other: str) -> bool:
        return not set(self.types_on(line)).isdisjoint(self.types_on(other))

    def may_couple(self, line: str, other: str) -> bool:
        own, others = self.types_on(line), self.types_on(other)
        families = {self.types[kind].family for kind in own} & {self.types[kind].family for kind in others}
        return bool(families) and self.longest_train(own + others) > 1

    def at(self, station: str) -> Counter[str]:
        """The number of units of each type that begin the day at a station."""
        return Counter(unit.type for unit in self.units if unit.station == station)


class StockMove(NamedTuple):
    """One unit enters or leaves a depot. These sort in the order in which they happen."""

    time: int
    leaves: bool
    trip: str
    station: str
    type: str


@dataclass(frozen=True)
class DepotStock:
    starts: Counter[tuple[str, str]]
    """By station and type, the units with no given place that begin the day there."""
    moves: list[StockMove]

    @cached_property
    def _by_station(self) -> dict[str, list[StockMove]]:
        found = defaultdict[str, list[StockMove]](list)
        for move in self.moves:
            found[move.station].append(move)
        return found

    def levels(self, station: str, morning: Mapping[str, int]) -> Iterator[Counter[str]]:
        """The number of units of each type in a depot: in the morning, and then after each move."""
        level = Counter(morning)
        yield level.copy()
        for move in self._by_station.get(station, ()):
            level[move.type] += -1 if move.leaves else 1
            yield level.copy()

    def needed(self, station: str, kind: str) -> int:
        """The fewest units of a type with which a depot can begin the day and never run out."""
        return -min(level[kind] for level in self.levels(station, {}))

    def departures(self, station: str, kind: str) -> list[int]:
        """For each unit of a type that leaves a depot, the index of that move among all the moves there."""
        moves = enumerate(self._by_station.get(station, ()))
        return [place for place, move in moves if move.leaves and move.type == kind]
