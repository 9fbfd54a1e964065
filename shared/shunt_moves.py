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


class Shunting(Record):
    """The moves at one depot, in order of time. There are none if they could not all be routed."""

    station: Id
    status: Literal["routed", "unrouted"]
    cost: Amount = 0
    """Driving effort: 100 a move and 1 a minute. It is no part of the plan's cost."""
    drivers: Count = 0
    arrival_platforms: dict[Id, Id] = Field(default_factory=dict)
    """The platform that the moves assume for each trip that ends or calls here."""
    departure_platforms: dict[Id, Id] = Field(default_factory=dict)
    moves: list[ShuntMove] = Field(default_factory=list)
