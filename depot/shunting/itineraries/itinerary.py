"""An itinerary: what becomes of some coupled units from their arrival until their departure."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from depot.shunting.answer import MOVE_COST
from depot.shunting.candidates.move import ScheduledTask, TimedLeg, UnitGroup, metres
from depot.shunting.candidates.occupation import NEVER_LEAVES, SwitchRun, TrackWait, place
from depot.shunting.station.records import opposite
from shared.layout import Side


class Drive:
    """The route and the times of a move, without its units. Itineraries that share a drive move as one."""

    def __init__(self, legs: Sequence[TimedLeg], platforms: Collection[str]) -> None:
        first, last = legs[0], legs[-1]
        self.legs, self.start, self.end = tuple(legs), first.start, last.end
        self.origin, self.destination = first.path.origin, last.path.destination
        self.leaves_by: Side = first.path.towards
        self.enters_by: Side = opposite(last.path.towards)
        self.cost = MOVE_COST + (self.end - self.start) / 60
        self.tracks = {name for path, _, _ in legs for name in (*path.passed, path.destination)}
        """Those that it passes, reverses on or ends on."""
        self.key = tuple((path.origin, path.via, path.destination, start) for path, start, _ in legs)
        """Two drives with one key are the same order to a driver."""
        self.outward = [(n if self.origin in platforms else len(legs) - n) % 2 == 0 for n in range(len(legs))]
        """For each leg, whether the headways count it as a departure. If not, they count it as an arrival."""
        self.runs: list[SwitchRun] = []
        for (path, start, end), outward in zip(legs, self.outward, strict=True):
            origin, destination = (name if name in platforms else None for name in (path.origin, path.destination))
            if outward or origin:
                self.runs.append(SwitchRun(start, False, path.claims, origin))
            if not outward or destination:
                self.runs.append(SwitchRun(end, True, path.claims, destination))


class Ride(NamedTuple):
    drive: Drive
    rank: int = 0
    """Of the itineraries that share the drive, that with the lowest rank is nearest side `a`."""


@dataclass(frozen=True, eq=False)
class Itinerary:
    """`units` arrive or stand next to each other, and stay together. They leave as `slots`, or stay to the end."""

    units: UnitGroup
    slots: UnitGroup = ()
    rides: tuple[Ride, ...] = ()
    tasks: tuple[ScheduledTask, ...] = ()
    booked: tuple[TrackWait, ...] = ()
    """Under a rolling stock plan, the stay of each unit as that plan will state it."""

    @cached_property
    def metres(self) -> float:
        return metres(self.units)

    @cached_property
    def stays(self) -> list[TrackWait]:
        """One before the first ride, and one after each."""
        first, stays = self.units[0], []
        start, track, came = first.time, first.track or first.platform, first.place_in_train
        for drive, rank in self.rides:
            stays.append(TrackWait(start, drive.start, track, came, place(drive.leaves_by, -drive.start, rank)))
            start, track, came = drive.end, drive.destination, place(drive.enters_by, drive.end, rank)
        end, goes = last_moment(self.slots)
        return [*stays, TrackWait(start, end, track, came, goes)]

    @property
    def platform_seconds(self) -> int:
        """How long the units stand at their platforms, after their arrival and before their departure."""
        stays = [*self.stays[:1] * bool(self.units[0].call), *self.stays[-1:] * bool(self.slots)]
        return sum(stay.end - stay.start for stay in stays)

    @property
    def last_track(self) -> tuple[str, Side | None, Side | None]:
        """Where the units last wait before they go to their platform, and the sides by which they come and go."""
        drives = [drive for drive, _ in self.rides]
        leaves = drives.pop().leaves_by if self.slots and drives else None
        return self.stays[len(drives)].track, drives[-1].enters_by if drives else None, leaves

    @cached_property
    def tracks(self) -> set[str]:
        """Every track that it stands on, passes or reverses on."""
        return {self.stays[0].track}.union(*(drive.tracks for drive, _ in self.rides))


def last_moment(slots: UnitGroup) -> tuple[int, int]:
    """When the last stay of units that leave as `slots` ends, and the `place` that they then need."""
    return (-slots[0].time, slots[0].place_in_train) if slots else (NEVER_LEAVES, 0)
