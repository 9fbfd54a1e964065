"""A disruption: what has gone wrong, as known at `now`. docs/disruptions.md is the reference."""

from typing import Annotated, Literal

from pydantic import Field

from shared.clock import Clock
from shared.decisions import Decision
from shared.maintenance import Note, Stations
from shared.railway import Minutes, Trip
from shared.record import Amount, Count, Flag, Id, Record, Window, absent, empty, unless_given

TripIds = Annotated[list[Id], Field(min_length=1)]


Stretch = Annotated[list[Id], Field(min_length=2, max_length=2)]
"""Two stations that a line joins."""


class Blockage(Window):
    """No trip enters the stretch in the window."""

    kind: Literal["blockage"] = "blockage"
    between: Stretch
    one_way: Flag = unless_given(False)
    """If true, only trains from the first station towards the second are blocked."""
    id: Id | None = absent()
    """A later blockage, single track, slow running or station closure with the same id replaces this one."""


class SingleTrack(Window):
    """In the window, trains in opposite directions are never on the stretch together."""

    kind: Literal["single_track"] = "single_track"
    between: Stretch
    id: Id | None = absent()


class SlowRunning(Window):
    """Each train that enters the stretch in the window loses time on it."""

    kind: Literal["slow_running"] = "slow_running"
    between: Stretch
    minutes: Minutes
    id: Id | None = absent()


class StationClosure(Window):
    """No train enters or leaves the station in the window."""

    kind: Literal["station_closure"] = "station_closure"
    station: Id
    id: Id | None = absent()


LineEvent = Blockage | SingleTrack | SlowRunning | StationClosure


class Cancel(Record):
    """The trips are withdrawn."""

    kind: Literal["cancel"] = "cancel"
    trips: TripIds
    alert: Id | None = absent()
    """The GTFS-Realtime alert that asked for it, and whose end takes it back."""


class Shorten(Record):
    """The trip starts or ends at one of its stops instead."""

    kind: Literal["shorten"] = "shorten"
    trip: Id
    origin: Id | None = absent()
    destination: Id | None = absent()
    origin_call: Count | None = absent()
    destination_call: Count | None = absent()
    """Which call is meant, if not the first at that station; 0 is the timetabled origin."""
    alert: Id | None = absent()


class Reinstate(Record):
    """What has not yet left of the trips is no longer cancelled or shortened."""

    kind: Literal["reinstate"] = "reinstate"
    trips: TripIds


class DelayStep(Record):
    """How late a trip is from one of its calls up to the next step."""

    call: Count
    """0 is the timetabled origin, 1 the first of its `stops`, and so on."""
    minutes: Minutes
    """How late the train leaves that call, or arrives at it if it is the last."""
    arrival_minutes: Minutes | None = absent()
    """How late the train arrives at that call, if that differs from `minutes`."""


class Delay(Record):
    """The trip runs this late against the base timetable, in place of any earlier delay."""

    kind: Literal["delay"] = "delay"
    trip: Id
    minutes: Minutes
    at: Id | None = absent()
    """The station from which on the trip is late. It also says that the train does not leave there sooner."""
    steps: list[DelayStep] = empty()
    """The delay call by call, if it changes on the way. With steps, `minutes` and `at` are only a summary."""
    retimed: Flag = unless_given(False)
    """The times are orders, not a forecast. The trip is held further only at need, and keeps their running times."""

    def seconds_by_step(self, calls: int) -> list[tuple[int, int]]:
        """How late `steps` make the arrival and the departure at each of a trip's calls."""
        steps, late, found = {step.call: step for step in self.steps}, 0, []
        for step in map(steps.get, range(calls)):
            late = round(step.minutes * 60) if step else late
            found.append(
                (round(step.arrival_minutes * 60) if step and step.arrival_minutes is not None else late, late)
            )
        return found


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
    stands_minutes: Minutes | None = absent()
    """The unit is dead: its train stands where it is for this long, and carries nobody beyond its next call."""


class Formation(Record):
    """The trip is really running, or left, with these units, whatever the plan says."""

    kind: Literal["formation"] = "formation"
    trip: Id
    units: Annotated[list[Id], Field(min_length=1)]
    """The ids of the units, front first."""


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


class UnitFault(Record):
    """The unit has a fault, whose class gives it a deadline from the disruption's `now`."""

    kind: Literal["unit_fault"] = "unit_fault"
    unit: Id
    fault_class: Id = Field(alias="class")
    stations: Stations | None = absent()
    """The workshops that may take the unit. By default they are those of the fault's class."""
    note: Note | None = absent()


class UnitFlag(Record):
    """The unit is to end its day at a workshop, whatever its odometers say."""

    kind: Literal["unit_flag"] = "unit_flag"
    unit: Id
    services: list[Id] = empty()
    stations: Stations | None = absent()
    """The workshops that may take the unit. By default they are those that offer all the services."""
    by: Clock | None = absent()
    note: Note | None = absent()


class UnitCleared(Record):
    """The unit's faults, flags and orders so far no longer apply. What its odometers call for still does."""

    kind: Literal["unit_cleared"] = "unit_cleared"
    unit: Id


class Decide(Record):
    """The decision holds until it is lifted."""

    kind: Literal["decide"] = "decide"
    decision: Decision


class Lift(Record):
    """The decision no longer holds."""

    kind: Literal["lift"] = "lift"
    decision: Id


UnitEvent = UnitFault | UnitFlag | UnitCleared | Decide | Lift

Event = Annotated[
    LineEvent
    | Cancel
    | Shorten
    | Reinstate
    | Delay
    | ExtraTrip
    | Demand
    | UnitFailure
    | Formation
    | UnitPosition
    | TrackClosure
    | Withdraw
    | UnitEvent,
    Field(discriminator="kind"),
]


class Disruption(Record):
    """Events that became known at `now`. `rsrp.check_disruption` checks them against a day."""

    id: Id | None = absent()
    """With one, a later `withdraw` event can take the disruption back."""
    now: Clock
    events: list[Event]
