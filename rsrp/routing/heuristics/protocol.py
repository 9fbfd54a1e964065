"""What a heuristic must offer the portfolio, and what it is given to work with."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import Protocol

import numpy as np

from rsrp.routing.heuristics.construction.construct import Constructor
from rsrp.routing.heuristics.parameters import PARAMETERS
from rsrp.routing.master.one_track import has_one_track
from rsrp.routing.network.lagrangian import Lagrangian
from rsrp.routing.parking.depot_loop import DepotLoop
from rsrp.routing.parking.depot_problem import Solution
from shared.lp import Floats

ASCENT_STEPS = 150
ARCS_PER_ITERATION = 5000
"""A step of the Lagrangian counts as one simplex iteration for this many arcs."""


class Heuristic(Protocol):
    """One heuristic at work on one region. It is made from a `Workbench`, and should build nothing until it runs."""

    def suits(self) -> bool:
        """Whether a turn could help the region as it is now."""

    def run(self, budget: int) -> None:
        """Work for about `budget`, and add the work done to `master.other_work` unless the LP has counted it.

        Plans go to the depot loop, which keeps the best, and a bound goes to `master.bound`.
        """


class Phase(Enum):
    RESCUE = auto()
    """Only a valid plan is wanted, as soon as possible: a recovery has just begun, or the time is up."""
    OPENING = auto()
    """The first LP is still to come."""
    SEARCH = auto()


class Workbench:
    """What the heuristics of one region share. They know of each other only through this."""

    def __init__(self, loop: DepotLoop, suggested: Mapping[str, Sequence[str]]) -> None:
        self.loop, self.master, self.effort, self.network = loop, loop.master, loop.effort, loop.master.network
        self.suggested = {trip.id: suggested[trip.id] for trip in self.network.trips if trip.id in suggested}
        """The unit types that a recovery has chosen for trips, in any order; empty once a sweep has tried them."""
        self.phase = Phase.RESCUE
        self.is_large = len(self.network.cost) >= PARAMETERS.large_arcs
        self.is_tiny = len(self.network.trips) < PARAMETERS.tiny_trips
        self.lp_is_taken_by: object = None
        """The search that is midway through a dive or a node. Any other would spoil the LP's warm start."""
        self.over_limits: Solution | None = None
        """A solution that was cheaper than the best, but broke some units' limits. Rerouting may mend it."""
        self.is_rerouted = False

    @cached_property
    def constructor(self) -> Constructor:
        return Constructor(self.loop, self.effort.options.seed)

    @cached_property
    def lagrangian(self) -> Lagrangian:
        return self.ascended(ASCENT_STEPS)

    def ascended(self, steps: int) -> Lagrangian:
        with self.effort.stage("bounding"):
            relaxation = Lagrangian(self.network, self.master.ties)
            relaxation.ascend(steps, self.effort.deadline)
        self.master.other_work += steps * len(self.network.cost) // ARCS_PER_ITERATION
        return relaxation

    @property
    def guide(self) -> tuple[Floats, Floats]:
        """The arcs' prices and flows in the LP, or in the Lagrangian relaxation until there is an LP."""
        prices, flows = self.master.root_prices, self.master.recent_flows
        return prices.arcs if prices else self.lagrangian.costs, self.lagrangian.flows if flows is None else flows

    @property
    def is_far_off(self) -> bool:
        return self.loop.best_cost > (1 + PARAMETERS.far_off) * self.master.bound

    @property
    def is_worth_improving(self) -> bool:
        """There is a plan that a search blind to track order could improve. One-track depots would refuse its work."""
        return bool(self.loop.best) and not self.is_tiny and not self._has_mostly_one_track_depots

    @cached_property
    def _has_mostly_one_track_depots(self) -> bool:
        depots = range(len(self.network.region.depots))
        return sum(has_one_track(self.network, depot) for depot in depots) > len(depots) / 2

    @property
    def needs_a_new_plan(self) -> bool:
        """There is no plan, or the best one may cancel trips for nothing."""
        return self.loop.best is None or (self.loop.best.circulation.cancelled > 0 and self.is_far_off)

    def is_fractional(self, share: float) -> bool:
        """Whether the relaxation splits the trains at more than this share of the connections."""
        flows = self.guide[1]
        split = np.unique(self.network.connection[(flows > 0.1) & (flows < 0.9)])
        return len(split) > share * len(self.network.connections)
