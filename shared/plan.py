"""A plan: the units of every trip and the track of every stay. docs/formats.md is the reference."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from shared.changes import Changes
from shared.clock import Clock
from shared.decisions import Outcome
from shared.figures import Figures, ServiceLost
from shared.maintenance import Visit
from shared.orders import EarlierOrders, Order
from shared.railway import Stay
from shared.record import Id, Record, absent, empty, unless_given
from shared.shunt_moves import Shunting

Status = Literal["optimal", "feasible", "needs_attention"]
Money = Annotated[float, Field(strict=True)]


class Train(Record):
    """The units that run a trip, front first; none is a cancellation."""

    id: Id
    units: list[Id]


class Route(Record):
    """The trips of one unit, in order."""

    unit: Id
    trips: list[Id]
    km: float


class Problem(Record):
    """A rule that a plan breaks, or something else that an operator must see to."""

    message: str
    kind: str = "other"
    units: list[Id] = empty()
    trip: Id | None = absent()
    depot: Id | None = absent()
    track: Id | None = absent()
    time: Clock | None = absent()


class Charge(Record):
    """One item of a plan's `extra_cost`."""

    kind: str
    cost: Money
    message: str
    unit: Id | None = absent()


class SearchStatistics(Record):
    """What one heuristic, or the tree, did."""

    calls: int
    work: int
    improvements: int
    """The calls that gave a cheaper plan."""
    bounds: int
    """The other calls that raised the lower bound."""


class Statistics(Record):
    """What the search did."""

    solver: str
    work: int = 0
    """Simplex iterations, with the heuristics' work counted as so many. It does not depend on the machine's speed."""
    nodes: int = 0
    columns: int = 0
    """Unit routes in the master problem, seeds included."""
    priced_columns: int = 0
    """Those of them that pricing found."""
    cuts: int = 0
    swaps: int = 0
    """Departures that the swap repair gave to another unit."""
    gap: float | None = None
    first_plan_seconds: float | None = None
    seconds: float = 0
    stage_seconds: dict[str, float] = Field(default_factory=dict)
    searches: dict[str, SearchStatistics] = Field(default_factory=dict)
    """By the name of each heuristic that ran, and under `tree` for the exact search."""


class RecoveryFigures(Record):
    """A recovery as a whole, from `now` on. docs/disruptions.md defines the whole cost."""

    whole_cost: Money
    lower_bound: Money | None = None
    """A true bound over all the choices that are open."""
    lost_km: float
    delay_minutes: float
    changed_orders: int
    changed_turns: int = 0
    empty_runs: int = 0
    """The empty runs that the plan in force did not make."""
    countermands: int = unless_given(0)
    """How many sent or confirmed orders the plan takes back."""
    repeated_orders: int = unless_given(0)
    """How many orders the plan gives again after an earlier plan dropped them."""
    caps: list[str] = empty()
    """The limits of the search that held this plan back, in words."""


class Plan(Record):
    format: Literal[1] = 1
    status: Status
    cost: Money
    lower_bound: Money | None = None
    """A true bound on the cost of every valid plan."""
    extra_cost: Money = 0.0
    """The part of `cost` that optional features charge, itemised in `charges`."""
    charges: list[Charge] = empty()
    visits: list[Visit] = empty()
    """One for each unit that has a service order."""
    decisions: list[Outcome] = empty()
    """One for each decision that has not been lifted."""
    problems: list[Problem] = Field(default_factory=list)
    figures: Figures | None = absent()
    statistics: Statistics | None = absent()
    service_lost: ServiceLost | None = absent()
    """Set by a recovery."""
    recovery: RecoveryFigures | None = absent()
    changes: Changes | None = absent()
    orders: list[Order] = empty()
    """What people who were told the plan before must do otherwise."""
    earlier_orders: EarlierOrders | None = absent()
    """Set by a recovery, for the next one."""
    trips: list[Train]
    parking: list[Stay]
    routes: list[Route] = empty()
    shunting: list[Shunting] = empty()
    """The routed moves of each depot that has a layout."""
    version: int | None = absent()
    """Set by the service when it publishes the plan."""

    @cached_property
    def trains(self) -> dict[str, list[str]]:
        """The units of each trip, by trip id."""
        return {train.id: train.units for train in self.trips}
