"""The track plan of a station, on which shunt moves are routed. docs/shunting.md is the reference."""

from typing import Annotated, Literal

from pydantic import Field

from shared.clock import Clock
from shared.record import Amount, Count, Flag, Id, Length, Record, Window, absent, empty, unless_given

Side = Literal["a", "b"]
"""A station, its tracks and its trains all run from side `a` to side `b`."""

Duration = Annotated[Amount, Field(le=120)]
TaskMinutes = Annotated[Amount, Field(ge=0.1, le=24 * 60)]


class Norms(Record):
    """Process times and headways in minutes. The defaults are those of den Hartog (2010)."""

    alighting: Duration = 3
    boarding: Duration = 3
    coupling: Duration = 3
    uncoupling: Duration = 2
    reversal: Duration = 4
    driving: Annotated[Duration, Field(ge=0.1)] = 2
    """One leg of a move."""
    arrival_after_arrival: Duration = 3
    departure_after_departure: Duration = 3
    arrival_after_departure: Duration = 4
    departure_after_arrival: Duration = 0
    arrival_after_opposite_departure: Duration = 3
    """On one platform, where the routes share nothing."""
    walking: Duration = 0
    """What a driver needs between two moves."""


class Line(Record):
    """Where timetabled trains enter and leave the station."""

    id: Id
    towards: list[Id] = empty()
    """The stations that it leads to."""


class Section(Record):
    """A platform or track."""

    id: Id
    length_m: Length
    closed: list[Window] = empty()


class Passage(Record):
    """A train that runs through without being a trip of the scenario."""

    id: Id
    platform: Id
    time: Clock
    enters_at: Side
    extra_headway: Duration = 0


class Facility(Record):
    """The tracks on which one kind of task, such as cleaning, can be done."""

    task: Id
    tracks: Annotated[list[Id], Field(min_length=1)]
    at_once: Annotated[Count, Field(ge=1)]
    """The most units that are worked on at one time, on all these tracks together."""


class DepotTask(Record):
    """Work that a depot has to do on some units."""

    task: Id
    minutes: TaskMinutes
    """For each unit."""
    units: list[Id] = empty()
    overnight: Flag = unless_given(False)
    """The task is for every unit that stays the night at the depot, besides those in `units`."""


class Layout(Record):
    lines: list[Line] = empty()
    platforms: Annotated[list[Section], Field(min_length=1)]
    park_tracks: list[Section] = empty()
    """Left out in a depot, whose own tracks they are."""
    running_tracks: list[Section] = empty()
    """Tracks on which nothing is parked."""
    reversals: list[Id] = empty()
    """The tracks and platforms on which a move may change direction."""
    switches: list[Id] = empty()
    crossings: list[Annotated[list[Id], Field(min_length=2)]] = empty()
    """Sets of switches that foul each other, such as the two halves of a diamond."""
    links: list[Annotated[list[Id], Field(min_length=2)]]
    """Chains of ids, each from side `a` to side `b`. A side is open if it is linked."""
    norms: Norms = Field(default_factory=Norms)
    trip_platforms: dict[Id, Id] = Field(default_factory=dict, exclude_if=lambda value: not value)
    """In a depot: the platform of a trip, where it is not left to choice."""
    passages: list[Passage] = empty()
    facilities: list[Facility] = empty()
    drivers: Annotated[Count, Field(ge=1)] | None = absent()
    """The most moves that can be under way at once. Without it there is no limit."""
    tasks: list[DepotTask] = empty()
    """In a depot: the work on its units. A station file lists tasks with the trains that bring the units."""

    def facility(self, task: str, track: str) -> Facility | None:
        """The facility that does this task on this track, if there is one."""
        return next((each for each in self.facilities if each.task == task and track in each.tracks), None)

    def open_sides(self, name: str) -> tuple[Side, ...]:
        linked: dict[Side, bool] = {
            "a": any(name in chain[1:] for chain in self.links),
            "b": any(name in chain[:-1] for chain in self.links),
        }
        return tuple(side for side, is_open in linked.items() if is_open)
