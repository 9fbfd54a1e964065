"""A disruption: what has gone wrong, as known at `now`. docs/disruptions.md is the reference."""

from typing import Annotated, Literal

from pydantic import Field

from shared.clock import Clock
from shared.railway import Minutes, Trip
from shared.record import Amount, Count, Id, Record, Window, absent
from shared.upkeep_events import UpkeepEvent

TripIds = Annotated[list[Id], Field(min_length=1)]


class Blockage(Window):
    """No trip enters the stretch in the window."""

    kind: Literal["blockage"] = "blockage"
    between: Annotated[list[Id], Field(min_length=2, max_length=2)]
    """Two stations that a line joins, in either order."""
    id: Id | None = absent()
    """A later blockage with the same id replaces this one."""


class Cancel(Record):
    """The trips are withdrawn."""

    kind: Literal["cancel"] = "cancel"
    trips: TripIds


class Shorten(Record):
    """The trip starts or ends at one of its stops instead."""

    kind: Literal["shorten"] = "shorten"
    trip: Id
    origin: Id | None = absent()
    destination: Id | None = absent()


class Delay(Record):
    """The trip runs this late against the base timetable, in place of any earlier delay."""

    kind: Literal["delay"] = "delay"
    trip: Id
    minutes: Minutes


class ExtraTrip(Record):
    """A trip is added."""

    kind: Literal["extra_trip"] = "extra_trip"
    trip: Trip


class Demand(Record):
    """The seats wanted on the trips are scaled."""

    kind: Literal["demand"] = "demand"
    trips: TripIds
    factor: Amount


class UnitFailure(Record):
    """The unit ends the trip that it is on, and runs no further than the first depot."""

    kind: Literal["unit_failure"] = "unit_failure"
    unit: Id


class UnitPosition(Record):
    """The unit is really there, whatever the plan says."""

    kind: Literal["unit_position"] = "unit_position"
    unit: Id
    track: Id
    position: Count
    """0 is farthest from end `a`."""


class TrackClosure(Window):
    """Nothing moves on or off the track in the window."""

    kind: Literal["track_closure"] = "track_closure"
    track: Id


class Withdraw(Record):
    """The events of an earlier disruption, posted by mistake, no longer apply."""

    kind: Literal["withdraw"] = "withdraw"
    disruption: Id


Event = Annotated[
    Blockage
    | Cancel
    | Shorten
    | Delay
    | ExtraTrip
    | Demand
    | UnitFailure
    | UnitPosition
    | TrackClosure
    | Withdraw
    | UpkeepEvent,
    Field(discriminator="kind"),
]


class Disruption(Record):
    """Events that became known at `now`. `rsrp.check_disruption` checks them against a day."""

    id: Id | None = absent()
    """With one, a later `withdraw` event can take the disruption back."""
    now: Clock
    events: list[Event]
