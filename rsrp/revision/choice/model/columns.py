"""What the columns of the choice model mean, and the conditions that it is built under."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rsrp.revision.choice.model.capacity import Cutback
from rsrp.revision.choice.model.stations import Leaves
from rsrp.revision.choice.offers.blocks import Block
from rsrp.revision.choice.offers.courses import TripSection, UnderWay
from rsrp.revision.choice.offers.fleet import Composition
from rsrp.revision.runs import End, Pins, RevisedTrip


@dataclass(frozen=True)
class Conditions:
    """What the choice must respect beyond the events, because of single units or of what the routing found."""

    pins: Pins = field(default_factory=dict)
    needed: Mapping[str, float] = field(default_factory=dict)
    """Trips that a unit depends on, with the price of not running them."""
    cutbacks: Sequence[Cutback] = ()
    waiting: frozenset[End] = frozenset()
    """The starts of runs that must wait for the notice to end, since their planned units cannot be had sooner."""
    settled_depots: frozenset[str] = frozenset()
    """Depots whose moves should stay as planned, since other moves could be parked only by taking back a sent order."""


class RunsSection(NamedTuple):
    section: TripSection
    train: Composition

    @property
    def time(self) -> int:
        return self.section.departure


class RunsBlock(NamedTuple):
    block: Block
    trains: Sequence[Composition]

    @property
    def time(self) -> int:
        return self.block[0].trip.departure


class RunsEmpty(NamedTuple):
    name: str
    convoy: Sequence[TripSection]
    train: Composition
    coupled: int
    """How many copies of `train` may run as one. Counting single units keeps the linear program nearly integral."""

    @property
    def time(self) -> int:
        return self.convoy[0].departure


class WaitsOutside(NamedTuple):
    """A train that has left comes to its next station at one of several times, of which this may be the soonest."""

    train: UnderWay

    @property
    def time(self) -> int:
        return self.train.arrival


class GoesOn(NamedTuple):
    """The train stays on its trip at this place."""

    end: End
    train: Composition
    station: str
    arrival: int
    held_from: int
    """The time from which the train is held, and so takes a platform."""
    ready: int
    """The earliest time at which the train can leave."""


class StaysAboard(NamedTuple):
    """The units that were fetched for this run of the plan in force leave with it."""

    run: RevisedTrip
    coupled_to: Leaves | None = None
