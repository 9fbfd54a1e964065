"""What a revised scenario remembers, so that it is all that the next recovery needs."""

from pydantic import Field

from shared.clock import Clock
from shared.decisions import Decision, Outcome
from shared.disruption import Disruption
from shared.railway import Coupling, Stay, Trip, Unit
from shared.record import Amount, Count, Id, Record, absent, empty


class Piece(Record):
    """Which part of a timetabled trip a trip is, where it is not the whole of it on time."""

    id: Id
    trip: Id
    first: Amount
    """The call that it starts at. 0 is the timetabled origin, and 2.4 a station passed 40% of the way from call 2."""
    last: Amount
    delay: Count = 0
    """The seconds by which the piece is reported late at its end. Delay that it inherits is not included."""


class Morning(Record):
    """What the first scenario said of the things that events can change and their withdrawal must restore."""

    now: Clock | None = absent()
    units: list[Unit] = empty()
    """The units that had service orders, each with only those orders filled in."""
    decisions: list[Decision] = empty()


class EarlierPlan(Record):
    """A plan that a recovery replaced, so that taking its events back can restore it."""

    now: Clock
    """When the plan was replaced."""
    disruptions: Count
    """How many of the log's disruptions the plan took into account."""
    trains: dict[Id, list[Id]]
    trips: list[Trip] = empty()
    """The plan's trips that differ from the timetable."""
    pieces: list[Piece] = empty()
    empty_runs: list[Trip] = empty()
    couplings: list[Coupling] = empty()
    parking: list[Stay]


class History(Record):
    timetable: list[Trip]
    """The base timetable, before any event."""
    couplings: list[Coupling] = empty()
    """The couplings of the base timetable."""
    disruptions: list[Disruption] = empty()
    """The disruptions applied so far, oldest first."""
    empty_runs: list[Trip] = empty()
    """The empty runs that have left or are on offer, as first timed."""
    pieces: list[Piece] = empty()
    trips: list[Trip] = empty()
    """The trips that have left and that the scenario no longer holds whole, with their units as `fixed`."""
    stays: list[Stay] = empty()
    """The stays that have begun. Those that have not ended have no `departure`."""
    failed: list[Unit] = empty()
    """The failed units, each with the `km_left` that it has once its failure is withdrawn."""
    withdrawals: dict[Id, str] = Field(default_factory=dict)
    """Why a timetabled trip does not run, or not all the way."""
    cancellations: dict[Id, str] = Field(default_factory=dict)
    """Why a past trip had no units."""
    morning: Morning | None = absent()
    set_aside: list[Outcome] = empty()
    """The decisions that have not been lifted, but are over or cannot be followed."""
    earlier: list[EarlierPlan] = empty()
    """The last few plans that recoveries replaced, oldest first."""
