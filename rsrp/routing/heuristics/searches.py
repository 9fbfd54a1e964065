"""A region's searches for plans, each made when it is first needed, and what they all ask about the best plan."""

import random
from functools import cached_property

from rsrp.routing.heuristics.construction.construct import Constructor
from rsrp.routing.heuristics.polishing.polisher import Polisher
from rsrp.routing.heuristics.propagation.turns import Propagation
from rsrp.routing.heuristics.rerouting.turns import Rerouting, can_start_from
from rsrp.routing.network.lagrangian import Lagrangian
from rsrp.routing.parking.depot_loop import DepotLoop
from shared.lp import Floats

LARGE = 40_000
"""Arcs. With fewer, the first dive usually ends before a plan could be constructed."""
FEWEST_TRIPS = 40
"""For any search but construction. The tree is through with fewer as soon."""
CANCELLING_GAP = 0.1
ASCENT_STEPS = 150


class Searches:
    def __init__(self, loop: DepotLoop) -> None:
        self.loop, self.master, self.effort = loop, loop.master, loop.effort
        self.is_large = len(self.master.network.cost) >= LARGE
        self.is_tiny = len(self.master.network.trips) < FEWEST_TRIPS
        self.rerouting, self.propagation = Rerouting(loop), Propagation(loop)

    @cached_property
    def constructor(self) -> Constructor:
        return Constructor(self.loop, self.effort.options.seed)

    @cached_property
    def polisher(self) -> Polisher:
        return Polisher(self.loop, self.constructor, random.Random(self.effort.options.seed))

    @property
    def is_polishing(self) -> bool:
        return "polisher" in vars(self)

    @cached_property
    def lagrangian(self) -> Lagrangian:
        return self.ascended(ASCENT_STEPS)

    def ascended(self, steps: int) -> Lagrangian:
        with self.effort.stage("bounding"):
            relaxation = Lagrangian(self.master.network, self.master.ties)
            relaxation.ascend(steps, self.effort.deadline)
        return relaxation

    @property
    def guide(self) -> tuple[Floats, Floats]:
        """The arcs' prices and flows in the best relaxations so far."""
        prices, flows = self.master.root_prices, self.master.recent_flows
        return prices.arcs if prices else self.lagrangian.costs, self.lagrangian.flows if flows is None else flows

    def propagate(self) -> None:
        """It sees no limits of single units, so a plan that breaks some goes on to rerouting."""
        flawed = self.propagation.turn(self.master.root_prices or self.lagrangian.prices, self.constructor)
        if flawed and can_start_from(flawed) and self.can_reroute():
            self.rerouting.turn(flawed)

    def can_reroute(self) -> bool:
        """It sees the units' limits, and finds tracks for those that a sweep has left without one."""
        return (bool(self.loop.limited) or not self.loop.best) and not self.is_tiny and self.rerouting.is_available()

    @property
    def are_wanted(self) -> bool:
        """Not in the paper's pure form, nor where units may go without a track, which only the master prices."""
        alone = self.effort.options.price_every_unit or self.master.overflow_price or self.loop.keeps_its_best
        return bool(self.master.network.trips) and not alone

    def has_a_gap(self, share: float) -> bool:
        return self.loop.best_cost > (1 + share) * self.master.bound

    def needs_a_new_plan(self) -> bool:
        """There is none, or it may cancel trips for nothing."""
        best = self.loop.best
        return best is None or (best.circulation.cancelled > 0 and self.has_a_gap(CANCELLING_GAP))
