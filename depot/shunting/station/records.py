"""A station file: a layout, and the trains that bring and fetch units. docs/shunting.md is the reference."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from shared.clock import Clock
from shared.layout import Duration, Layout, Section, Side, TaskMinutes
from shared.record import Count, Id, Length, Record, absent, empty


def opposite(side: Side) -> Side:
    return "b" if side == "a" else "a"


def in_seconds(minutes: float) -> int:
    return round(minutes * 60)


class StockType(Record):
    id: Id
    length_m: Length
    family: Id | None = absent()
    """Only types of one family couple."""


class NamedUnit(Record):
    """A unit that compositions may list in place of a type, so that it is followed by name."""

    id: Id
    type: Id


class UnitTask(Record):
    """Work on one unit, which must stand on a track of that task's facility for so long before it leaves."""

    position: Annotated[Count, Field(ge=1)]
    """Which unit of the train or the track; 1 is nearest side `a`."""
    task: Id
    minutes: TaskMinutes


class Standing(Record):
    track: Id
    units: list[Id]
    """From side `a` to side `b`."""
    tasks: list[UnitTask] = empty()


class StationTrain(Record):
    """A train at a platform. It ends here if it has no departure, and starts here if it has no arrival."""

    id: Id
    platform: Id
    arrival: Clock | None = absent()
    departure: Clock | None = absent()
    units: list[Id] = empty()
    """Types or named units, from side `a` to side `b`, as the train arrives or starts."""
    enters_at: Side | None = absent()
    leaves_at: Side | None = absent()
    from_line: Id | None = absent()
    to_line: Id | None = absent()
    departs_as: Id | None = absent()
    detaches: Count = 0
    attaches: list[Id] = empty()
    shunt_side: Side | None = absent()
    length_m: Length | None = absent()
    """For a train that lists no units; without it, the train fills the platform."""
    extra_headway: Duration = 0
    tasks: list[UnitTask] = empty()
    """The work on the units that it brings."""

    @property
    def departure_id(self) -> str:
        return self.departs_as or self.id

    @property
    def brought(self) -> range:
        """The positions in `units` of those that stay behind."""
        if self.arrival is None:
            return range(0)
        return self._at_shunt_side(len(self.units) if self.departure is None else self.detaches, len(self.units))

    @property
    def leaves_with(self) -> list[str]:
        if self.departure is None:
            return []
        kept = [unit for position, unit in enumerate(self.units) if position not in self.brought]
        return [*self.attaches, *kept] if self.shunt_side == "a" else [*kept, *self.attaches]

    @property
    def fetched(self) -> range:
        """The positions in `leaves_with` of those that join here."""
        count = len(self.leaves_with)
        return self._at_shunt_side(count if self.arrival is None else len(self.attaches), count)

    def _at_shunt_side(self, count: int, total: int) -> range:
        return range(count) if self.shunt_side == "a" else range(total - count, total)


class ShuntStation(Record):
    format: Literal[1]
    name: Annotated[str, Field(max_length=200)]
    note: str | None = absent()
    now: Clock | None = absent()
    """No move starts before it."""
    unit_types: list[StockType]
    units: list[NamedUnit] = empty()
    layout: Layout
    standing: list[Standing] = empty()
    trains: list[StationTrain]

    @cached_property
    def section(self) -> dict[str, Section]:
        """Platforms and tracks by id."""
        layout = self.layout
        return {part.id: part for part in (*layout.platforms, *layout.park_tracks, *layout.running_tracks)}

    @cached_property
    def type_of(self) -> dict[str, StockType]:
        """The type meant by each id that a composition may list."""
        types = {kind.id: kind for kind in self.unit_types}
        return types | {unit.id: types[unit.type] for unit in self.units}

    @cached_property
    def timetable(self) -> list[StationTrain]:
        """The trains and the layout's passages, with the sides that a dead-end platform implies filled in."""
        passages = [
            StationTrain(
                id=passage.id,
                platform=passage.platform,
                arrival=passage.time,
                departure=passage.time,
                enters_at=passage.enters_at,
                leaves_at=opposite(passage.enters_at),
                extra_headway=passage.extra_headway,
            )
            for passage in self.layout.passages
        ]
        side = {platform.id: self.layout.open_sides(platform.id)[0] for platform in self.layout.platforms}
        return [
            train.replace(
                enters_at=train.enters_at or side[train.platform], leaves_at=train.leaves_at or side[train.platform]
            )
            for train in (*self.trains, *passages)
        ]

    def length_of(self, units: list[str]) -> float:
        return sum(self.type_of[unit].length_m for unit in units)

    def unit_name(self, listed: str, place: str, position: int) -> str:
        """A named unit keeps its name. Any other is called after its train or track: `4519/1` is nearest side `a`."""
        return listed if self.type_of[listed].id != listed else f"{place}/{position + 1}"
