"""Maintenance as data: services, classes of fault, the orders that send units to a workshop, and the visits made.

docs/maintenance.md is the reference.
"""

from typing import Annotated, Self

from pydantic import Field, model_validator

from shared.clock import Clock
from shared.record import Amount, Count, Flag, Id, Length, Record, absent, empty

Stations = Annotated[list[Id], Field(min_length=1)]
Note = Annotated[str, Field(max_length=1000)]


class Service(Record):
    """Work that every unit with an odometer for it needs at least every `interval_km`."""

    id: Id
    interval_km: Length
    stations: Stations
    """The depots that offer it."""
    reserve_km: Amount | None = absent()
    """The least km that a unit keeps at any other depot, even where the way to a workshop is shorter."""
    due_within_km: Amount | None = absent()
    """A unit that begins the day with no more km left is sent for it. By default, the reserve and the longest day."""


class FaultClass(Record):
    """How soon a fault must be seen to. With neither deadline, it waits for the unit's next visit to a workshop."""

    id: Id
    within_hours: Annotated[Amount, Field(le=24)] | None = absent()
    """From the report. 0 takes the unit out of service at once."""
    within_days: Count | None = absent()
    """0 is by the night of the report."""
    stations: Stations | None = absent()
    """The depots that mend it; by default every workshop."""

    @model_validator(mode="after")
    def _has_one_deadline(self) -> Self:
        if self.within_hours is not None and self.within_days is not None:
            raise ValueError("has both within_hours and within_days; give one")
        return self


class _Order(Record):
    stations: Stations
    services: list[Id] = empty()
    """The services to be done there, whose odometers then start again."""
    reason: str | None = absent()


class ServiceOrder(_Order):
    """The unit's route must end at one of `stations`, by `by` if that is given."""

    by: Clock | None = absent()


class DeferredOrder(_Order):
    """An order for a later day. A visit to one of its stations before then sees to it."""

    within_days: Annotated[Count, Field(ge=1)] | None = absent()
    """1 makes it tomorrow's order. Without it, the order waits for a visit."""


class Visit(Record):
    """What a plan does about one unit's service order."""

    unit: Id
    met: Flag
    station: Id | None = absent()
    time: Clock | None = absent()
    """When the unit reaches its track there; absent if it stands there from the start."""
    services: list[Id] = empty()
    km_thrown_away: float = 0.0
    """The km that the unit could still have run before those services."""
    reason: str | None = absent()
    """Why the order is not met."""
    order: ServiceOrder | None = absent()
