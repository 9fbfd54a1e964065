"""A candidate: one complete way to deal with some coupled units. The thesis calls it an apt or a dpt."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from depot.shunting.answer import MOVE_COST
from depot.shunting.candidates.occupation import Gate, Load, SwitchRun, TrackWait
from depot.shunting.candidates.supply import ShuntUnit
from depot.shunting.station.routes import ShuntRoute, TrackPath
from shared.layout import Side

OVERSTEP_COST = 0.03
"""The price of each minute that the first stage lets a move wait at its platform."""
TRACK_CHANGE_COST = 10
"""For each unit that a recovery's moves take to another track than was planned."""

UnitGroup = tuple[ShuntUnit, ...]
"""Units that stand next to each other, from side `a`."""


class TimedLeg(NamedTuple):
    path: TrackPath
    start: int
    end: int


class Berth(NamedTuple):
    """Where and when a group enters or leaves a park track."""

    track: str
    side: Side | None
    """None for units that stand there from the start."""
    time: int


class ScheduledTask(NamedTuple):
    unit: ShuntUnit
    name: str
    track: str
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class CandidateMove:
    """With a `berth` it parks or fetches `group`. Without, `group` becomes `joins` and never sees the yard."""

    group: UnitGroup
    joins: UnitGroup = ()
    route: ShuntRoute = ()
    """From the platform of `group`, whichever way it is driven."""
    legs: tuple[TimedLeg, ...] = ()
    """In the order driven."""
    berth: Berth | None = None
    runs: tuple[SwitchRun, ...] = ()
    waits: tuple[TrackWait, ...] = ()
    loads: tuple[Load, ...] = ()
    gates: tuple[Gate, ...] = ()
    overstep: int = 0
    """Seconds by which the first stage has put it off, without regard to other traffic."""

    @cached_property
    def units(self) -> UnitGroup:
        return self.group + self.joins

    @cached_property
    def covers(self) -> int:
        return bits(self.units)

    @property
    def way(self) -> int:
        return self.group[0].way

    @property
    def platform_time(self) -> int:
        """The own time at which it leaves the platform of `group`."""
        return self.legs[0].start if self.way > 0 else -self.legs[-1].end

    @cached_property
    def cost(self) -> float:
        return MOVE_COST + (self.legs[-1].end - self.legs[0].start) / 60 if self.legs else 0.0

    @property
    def overstep_cost(self) -> float:
        return OVERSTEP_COST * (self.overstep // 60)

    @cached_property
    def price(self) -> float:
        """What the model minimises: the cost, and the charges that only steer it."""
        track = self.berth and self.berth.track
        changed = sum(unit.booking is not None and unit.booking.track != track for unit in self.group)
        return self.cost + self.overstep_cost + TRACK_CHANGE_COST * changed / 2


def bits(units: Sequence[ShuntUnit]) -> int:
    return sum(1 << unit.index for unit in units)


def metres(group: UnitGroup) -> float:
    return sum(unit.type.length_m for unit in group)
