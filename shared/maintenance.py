"""Maintenance as data: the services that units need, the orders that send them to a workshop, and the visits made."""

from pydantic import Field

from shared.clock import Clock
from shared.record import Amount, Flag, Id, Length, Record, absent, empty


class Service(Record):
    """Work that every unit with an odometer for it needs at least every `interval_km`."""

    id: Id
    interval_km: Length
    stations: list[Id] = Field(min_length=1)
    """The depots that offer it."""
    due_within_km: Amount | None = absent()
    """A unit with no more km left than this is sent for the service; see docs/maintenance.md for the default."""


class ServiceOrder(Record):
    """The unit's route must end at one of `stations`, by `by` if that is given."""

    stations: list[Id] = Field(min_length=1)
    by: Clock | None = absent()
    services: list[Id] = empty()
    """The services to be done there, whose odometers then start again."""
    reason: str | None = absent()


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
