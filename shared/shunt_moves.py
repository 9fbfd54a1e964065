"""Routed shunt moves, as a plan carries them. docs/shunting.md is the reference."""

from typing import Annotated, Literal

from pydantic import Field

from shared.clock import Clock
from shared.layout import Side
from shared.record import Amount, Count, Id, Record, empty


class Leg(Record):
    """A run in one direction."""

    origin: Id
    destination: Id
    towards: Side
    start: Clock
    end: Clock
    via: list[Id] = empty()
    """The switches and tracks in between, in the order passed."""


class ShuntMove(Record):
    """Coupled units, driven from one platform or track to another. It reverses between legs."""

    start: Clock
    end: Clock
    units: Annotated[list[Id], Field(min_length=1)]
    """From side `a` to side `b`."""
    origin: Id
    destination: Id
    from_trains: list[Id] = empty()
    """The trains (in a recovery, trips) that brought the units, if the move starts at a platform."""
    to_trains: list[Id] = empty()
    """Those that take them away, if it ends at one."""
    driver: Count
    """Numbered from 1 at each station."""
    legs: Annotated[list[Leg], Field(min_length=1)]

    @property
    def is_between_tracks(self) -> bool:
        """The move sets units aside, or takes them to or from a facility. It serves no train."""
        return not (self.from_trains or self.to_trains)


class TimedTask(Record):
    """A task that is done on one unit, which stands on `track` from `start` until `end`."""

    unit: Id
    task: Id
    track: Id
    start: Clock
    end: Clock


class DroppedTask(Record):
    """A task that could not be fitted in."""

    unit: Id
    task: Id
    cause: str


class Shunting(Record):
    """The work at one depot, in order of time. There are no moves if they could not all be routed."""

    station: Id
    status: Literal["routed", "unrouted"]
    cost: Amount = 0
    """Driving effort: 100 a move and 1 a minute. It is no part of the plan's cost."""
    drivers: Count = 0
    arrival_platforms: dict[Id, Id] = Field(default_factory=dict)
    """The platform that the moves assume for each trip that ends or calls here."""
    departure_platforms: dict[Id, Id] = Field(default_factory=dict)
    moves: list[ShuntMove] = Field(default_factory=list)
    tasks: list[TimedTask] = empty()
    """Those of the whole day, so also those that were done before `now`."""
    dropped_tasks: list[DroppedTask] = empty()


class PlannedShunting(Record):
    """What a revised scenario remembers of the work in one depot that has a layout."""

    station: Id
    standing: dict[Id, list[Id]] = Field(default_factory=dict, exclude_if=lambda value: not value)
    """The units on each track or platform at `now`, from side `a` to side `b`. It is given only if the moves have
    left some unit elsewhere than its `track` and `position` say."""
    moves: list[ShuntMove] = empty()
    """The moves of the plan in force that had not ended by `now`."""
    tasks: list[TimedTask] = empty()
    """The tasks of the plan in force. What lies before `now` has been done."""
    refused_moves: dict[Id, list[Id]] = Field(default_factory=dict, exclude_if=lambda value: not value)
    """By unit, the tracks to which the order to move it from another track was refused."""
    refused_tasks: dict[Id, list[Id]] = Field(default_factory=dict, exclude_if=lambda value: not value)
    """By unit, the tasks whose order was refused."""
