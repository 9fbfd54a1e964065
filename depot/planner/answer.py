"""The answer to a depot file. docs/parking.md is the reference."""

from typing import Literal

from depot.planner.findings import Remedy, StayConflict
from shared.clock import Clock
from shared.railway import End
from shared.record import Amount, Id, Record, absent, empty


class Shunt(Record):
    """A move to another track, or to a platform for the night."""

    at: Clock
    track: Id
    enters_at: End | None = absent()
    leaves_at: End | None = absent()


class ParkedStay(Record):
    id: Id
    track: Id | None = None
    """Where it goes on arrival, which may be a platform; null if it is unparked."""
    departure: Clock | None = None
    enters_at: End | None = absent()
    leaves_at: End | None = absent()
    """The end by which the unit leaves. Both ends are given only on a track that is open at both."""
    departure_of: Id | None = absent()
    """The stay whose departure it has taken by a swap."""
    moves: list[Shunt] = empty()


class Overflow(Record):
    """The stays that come and go by one platform need more than the tracks that it reaches."""

    platform: Id
    time: Clock
    stock_m: Amount
    capacity_m: Amount


class Check(Record):
    """Føns's feasibility check, of the stays as they are given."""

    crossings: int
    """Pairs of stays that would block each other on one LIFO track."""
    most_crossings: int
    """Pairs of stays that are there together."""
    peak_stock_m: float
    peak_time: Clock
    capacity_m: float
    drivers: int
    no_common_track: list[Id] = empty()
    """Stays whose two platforms share no track, so that they need a move."""
    overflows: list[Overflow] = empty()


class Alternative(Record):
    stays: list[ParkedStay]


class Answer(Record):
    format: Literal[1] = 1
    status: Literal["optimal", "feasible"]
    unparked: int
    cost: float
    lower_bound: float | None = None
    costs: dict[str, float]
    """The terms of `cost` that are not zero."""
    swaps: int = 0
    """Departures that have gone to another unit."""
    fewest_swaps: bool | None = absent()
    """Whether it is proven that fewer would not do."""
    check: Check
    conflict: StayConflict | None = absent()
    remedies: list[Remedy] = empty()
    stays: list[ParkedStay]
    alternatives: list[Alternative] = empty()
    all_alternatives: bool | None = absent()
    """Whether it is proven that there are no others."""
