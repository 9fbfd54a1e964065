"""The events that report a fault, flag a unit for a workshop, and make or lift a decision."""

from typing import Literal

from pydantic import Field

from shared.clock import Clock
from shared.decisions import Decision
from shared.maintenance import Note, Stations
from shared.record import Id, Record, absent, empty


class UnitFault(Record):
    """The unit has a fault, whose class gives it a deadline from the disruption's `now`."""

    kind: Literal["unit_fault"] = "unit_fault"
    unit: Id
    fault_class: Id = Field(alias="class")
    stations: Stations | None = absent()
    """By default, those of the class."""
    note: Note | None = absent()


class UnitFlag(Record):
    """The unit is to end its day at a workshop, whatever its odometers say."""

    kind: Literal["unit_flag"] = "unit_flag"
    unit: Id
    services: list[Id] = empty()
    stations: Stations | None = absent()
    """By default, the workshops that offer all the services."""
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


UpkeepEvent = UnitFault | UnitFlag | UnitCleared | Decide | Lift
