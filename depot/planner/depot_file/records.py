"""The depot file: tracks, stays, and the optional fields of a real depot. docs/parking.md is the reference."""

from typing import Annotated, Literal

from pydantic import Field

from shared.clock import Clock
from shared.railway import Minutes, Track
from shared.record import Amount, Count, Flag, Id, Length, Record, Window, absent, empty


class DepotTrack(Track):
    cost_per_stay: Amount = 0
    """Marks a disfavoured track, such as one that is wanted for cleaning."""


class Platform(Record):
    id: Id
    tracks: list[Id]
    """The tracks that it connects to."""
    length_m: Length | None = absent()
    """The platform's length. Units are parked only at a platform that has one."""


class DepotStay(Record):
    """A unit, or coupled units of one type, from an arrival to a departure."""

    id: Id
    type: Id
    length_m: Length
    arrival: Clock | None = absent()
    """When the unit enters the depot. Only a unit that is already on a `track` has none."""
    departure: Clock | None = absent()
    """When the unit leaves the depot. A unit that stays for good has none."""
    allowed_tracks: list[Id] | None = absent()
    track: Id | None = absent()
    position: Count | None = absent()
    """The place on its `track` of a unit that is already parked; 0 is farthest from end `a`."""
    arrival_platform: Id | None = absent()
    departure_platform: Id | None = absent()
    arrival_leg: Id | None = absent()
    departure_leg: Id | None = absent()
    """With `arrival_leg`, the train numbers, which tell which stays come or go together."""
    detached: Flag = False
    """It is uncoupled from a train that runs on, so it could stay aboard for another round."""
    moves: list[Clock] = empty()
    """Times at which it must change track."""
    at_platform_from: Clock | None = absent()
    """The time from which it must stand at its departure platform."""


class DepotCosts(Record):
    unparked: Length = 1000
    unparked_detached: Length | None = absent()
    """The price of an unparked stay that is `detached`, in place of `unparked`."""
    track_used: Amount = 0
    platform_used: Amount = 500
    mixed_types: Amount = 0
    """The price of each track that holds more than one type, at once or in turn."""
    broken_arrival: Amount = 0
    """For two stays that arrive in one train, leave in two, and stand on different tracks."""
    broken_departure: Amount = 0
    move: Amount = 50
    """The price of each move from track to track."""


class IntermediateMoves(Record):
    clearance_minutes: Annotated[Minutes, Field(ge=1)] | None = absent()
    """Between a move and any other event; by default 20 where one driver is enough, and otherwise 10."""


class DepotFile(Record):
    format: Literal[1]
    name: Annotated[str, Field(max_length=200)]
    source: str | None = absent()
    """Where the data comes from."""
    costs: DepotCosts = Field(default_factory=DepotCosts)
    intermediate_moves: IntermediateMoves | None = absent()
    """Lets the planner move units from track to track where that is needed."""
    nights: list[Window] = empty()
    """Lets the planner park units at their departure platforms within these windows."""
    platforms: list[Platform] = empty()
    tracks: list[DepotTrack]
    stays: list[DepotStay]
