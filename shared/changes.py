"""How a plan differs from the one before it. docs/disruptions.md is the reference."""

from typing import Literal

from pydantic import Field

from shared.clock import Clock
from shared.figures import Figures
from shared.record import Id, Record, absent


class TripChange(Record):
    """A trip as it now stands, or as it last stood if it is gone."""

    trip: Id
    origin: Id
    destination: Id
    departure: Clock
    arrival: Clock
    reason: str | None = absent()
    units_before: list[Id] | None = absent()
    units: list[Id] | None = absent()


class MoveChange(Record):
    """A shunt move: a unit goes from a train onto a track, or from a track to a train."""

    unit: Id
    way: Literal["in", "out"]
    trip: Id
    depot: Id
    track: Id | None = None
    time: Clock


class Changes(Record):
    before: Figures
    """The figures of the plan before, for the part of the day that the new plan covers."""
    after: Figures
    withdrawn: list[TripChange] = Field(default_factory=list)
    """Trips that the disruption took out of the timetable."""
    shortened: list[TripChange] = Field(default_factory=list)
    """What is left of the trips that it cut."""
    added: list[TripChange] = Field(default_factory=list)
    """Extra trips, and trips or parts of trips that are back."""
    retimed: list[TripChange] = Field(default_factory=list)
    cancelled: list[TripChange] = Field(default_factory=list)
    """Trips that are in the timetable and newly without units."""
    reinstated: list[TripChange] = Field(default_factory=list)
    """Trips that had no units and now have."""
    compositions: list[TripChange] = Field(default_factory=list)
    """Trips that run with another sequence of types."""
    swaps: list[TripChange] = Field(default_factory=list)
    """Trips that run with the same types, but other units."""
    new_empty_runs: list[TripChange] = Field(default_factory=list)
    dropped_empty_runs: list[TripChange] = Field(default_factory=list)
    new_moves: list[MoveChange] = Field(default_factory=list)
    dropped_moves: list[MoveChange] = Field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        """The length of each list, by its name."""
        return {name: len(value) for name, value in self if isinstance(value, list)}
