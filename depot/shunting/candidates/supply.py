"""The units to be shunted: those that trains leave behind or that stand in the yard, and those that trains need.

A departure is an arrival with the clock run backwards. `way` is 1 for the one and -1 for the other, and a time
multiplied by it is called an own time, so one piece of code serves both.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from depot.shunting.candidates.occupation import place
from depot.shunting.station.records import ShuntStation, StationTrain, StockType, UnitTask, in_seconds
from shared.layout import Side
from shared.shunt_moves import PlannedShunting

IN, OUT = 1, -1


class Booking(NamedTuple):
    """What a rolling stock plan says of a unit's entering or leaving the depot."""

    order: int
    """The place of this entry or exit in the order of all the plan's depot moves."""
    time: int
    track: str
    binding: bool
    trip: str | None = None
    """The trip that brings or takes the unit; None where it starts in the depot."""
    position: int = 0
    """For a unit that starts in the depot, its place on `track` from side `a`."""

    @property
    def is_from_the_start(self) -> bool:
        return self.trip is None


Bookings = Mapping[tuple[str, str, int], Booking]
"""By unit, train and way. A unit that is in the yard at the start has the train ""."""


@dataclass(frozen=True)
class PlanInForce:
    """What a depot's moves must keep to, or should, when they are part of a rolling stock plan."""

    bookings: Bookings = field(default_factory=dict)
    shunting: PlannedShunting | None = None
    """The moves and tasks that were ordered before."""
    notice: int = 0
    """Seconds from `now` in which no new move from track to track can start."""
    seconds_for_tasks: float = math.inf
    """After so long the search drops the tasks that it has not fitted in."""


@dataclass(frozen=True)
class PlatformCall:
    """A train at its platform in own time: it comes by one side, and may go on by one."""

    train: str
    platform: str
    comes: int | None
    goes: int | None
    comes_by: Side
    goes_by: Side
    metres: float
    """The length of the train when it comes or, if it starts here, when it goes."""


@dataclass(eq=False)
class ShuntUnit:
    """A unit that comes in, or a place in a departing train that a unit must fill."""

    way: int
    name: str
    type: StockType
    position: int
    """The unit's place in its train or on its track; 0 is nearest side `a`."""
    call: PlatformCall | None = None
    track: str | None = None
    """Where it stands at the start, if no train brings it."""
    part: list["ShuntUnit"] = field(default_factory=list, repr=False)
    """The units that its train leaves or takes, from side `a`."""
    continues_at: Side | None = None
    """The side of that part at which the rest of the train stands."""
    booking: Booking | None = None
    kind: tuple[str, int] = ("", 0)
    """Units of one kind can be matched."""
    index: int = 0
    """Its place in the supply. Units that move together stand in this order from side `a`."""
    tasks: dict[str, int] = field(default_factory=dict)
    """The seconds of each task that is to be done on it before it leaves."""

    @property
    def time(self) -> int:
        """The own time of its train."""
        return self.call.comes or 0 if self.call else -1

    @property
    def train(self) -> str | None:
        return self.call.train if self.call else None

    @property
    def platform(self) -> str:
        return self.call.platform if self.call else ""

    @property
    def place_in_train(self) -> int:
        return place(self.call.comes_by, self.time, self.position) if self.call else self.position


def call_of(station: ShuntStation, train: StationTrain, way: int) -> PlatformCall:
    ends = [(train.arrival, train.enters_at, train.units), (train.departure, train.leaves_at, train.leaves_with)]
    (comes, comes_by, first), (goes, goes_by, second) = ends[::way]
    listed = station.length_of(second if comes is None else first)
    return PlatformCall(
        train.id if way == IN else train.departure_id,
        train.platform,
        None if comes is None else way * comes,
        None if goes is None else way * goes,
        comes_by or "a",
        goes_by or "a",
        listed or train.length_m or station.section[train.platform].length_m,
    )


def supply_of(station: ShuntStation, bookings: Bookings | None = None) -> list[ShuntUnit]:
    units = [unit for part in _parts(station) for unit in part]
    units.sort(key=lambda unit: (unit.way, unit.platform, unit.track or "", unit.place_in_train))
    asked_by_name = {unit.name for unit in units if unit.way == OUT} & {unit.id for unit in station.units}
    departures = Counter(unit.name for unit in units if unit.way == OUT)
    visits: Counter[tuple[str, int]] = Counter()
    for unit in sorted(units, key=lambda unit: unit.way * unit.time):
        visits[unit.name, unit.way] += 1
        visit = visits[unit.name, unit.way]
        by_name = unit.name in asked_by_name and visit <= departures[unit.name]
        unit.kind = (unit.name, visit) if by_name else (unit.type.id, 0)
        if bookings:  # A unit that is in the yard at the start has no train, even if it still waits at a platform.
            from_the_start = bookings.get((unit.name, "", IN)) if unit.way == IN and visit == 1 else None
            unit.booking = from_the_start or bookings.get((unit.name, unit.train or "", unit.way))
    for index, unit in enumerate(units):
        unit.index = index
    return units


def _parts(station: ShuntStation) -> Iterator[list[ShuntUnit]]:
    for row in station.standing:
        for position, listed in enumerate(row.units):
            unit = ShuntUnit(IN, station.unit_name(listed, row.track, position), station.type_of[listed], position)
            unit.track, unit.part = row.track, [unit]
            unit.tasks = _tasks_of(row.tasks, position)
            yield unit.part
    for train in station.timetable:
        for way, composition, positions in ((IN, train.units, train.brought), (OUT, train.leaves_with, train.fetched)):
            call, part = call_of(station, train, way), list[ShuntUnit]()
            rest: Side | None = None if len(positions) == len(composition) else "b" if 0 in positions else "a"
            for position in positions:
                listed = composition[position]
                name = station.unit_name(listed, call.train, position)
                part.append(ShuntUnit(way, name, station.type_of[listed], position, call, part=part, continues_at=rest))
                part[-1].tasks = _tasks_of(train.tasks, position) if way == IN else {}
            yield part


def _tasks_of(tasks: list[UnitTask], position: int) -> dict[str, int]:
    return {each.task: in_seconds(each.minutes) for each in tasks if each.position == position + 1}
