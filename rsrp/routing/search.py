"""Share the time among a scenario's regions until the gap of the whole is met."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from rsrp.options import Progress, relative_gap
from rsrp.routing.effort import Effort, OutOfTime, SearchState
from rsrp.routing.heuristics.portfolio import Portfolio
from rsrp.routing.network.graph import networks
from rsrp.routing.network.regions import regions
from rsrp.routing.parking.depot_loop import Candidate, offer_plan_in_force
from rsrp.routing.tree.tree import Tree
from shared import Scenario
from shared.rules.unit_limits import UnitLimits

SECONDS_BETWEEN_REPORTS = 0.1
ITERATIONS_IN_A_ROUND = 1000
ROUNDS_FOR_A_KEPT_PLAN = 60
"""The most LPs for a region whose plan is kept whatever the search finds, and which so needs only a bound."""


class RegionSearch:
    def __init__(
        self,
        scenario: Scenario,
        unit_limits: Mapping[str, UnitLimits],
        effort: Effort,
        on_progress: Callable[[Progress], None] | None,
        start: Mapping[str, Sequence[str]],
    ) -> None:
        self.effort, self._on_progress, self._reported = effort, on_progress, -math.inf
        with effort.stage("building"):
            built = networks(regions(scenario, unit_limits))
            self.trees = [Tree(network, unit_limits, effort) for network in built]
            self._portfolios = [Portfolio(tree, start) for tree in self.trees]
        effort.on_stage, self._was_stopped = self._report, False

    @property
    def cost(self) -> float:
        return sum(tree.loop.best_cost for tree in self.trees)

    @property
    def bound(self) -> float:
        return sum(tree.bound - tree.master.network.tie_break for tree in self.trees)

    @property
    def state(self) -> SearchState:
        is_starting = any(not tree.master.iterations and not tree.finished for tree in self.trees)
        return SearchState(sum(tree.master.work for tree in self.trees), self.cost, self.bound, is_starting)

    def route(self, has_enough: Callable[[SearchState], bool] | None = None) -> Iterator[Candidate]:
        """The whole solutions that branch and price finds, until the gap is met, the time is up or it `has_enough`."""
        for tree in self.trees:
            tree.loop.keeps_its_best = offer_plan_in_force(tree.loop) and self.effort.options.keep_valid_plan
        steps = {portfolio.tree: portfolio.steps() for portfolio in self._portfolios}
        try:
            with suppress(OutOfTime):
                while not self._is_done() and (open_trees := list(filter(_is_worth_a_step, self.trees))):
                    if has_enough and has_enough(self.state):
                        self._was_stopped = True
                        break
                    search = steps[max(open_trees, key=_urgency)]
                    while candidate := next(search, None):
                        yield candidate
        finally:
            self.effort.recall()

    def wind_down(self) -> None:
        self.effort.on_stage = lambda _: None
        ran_out = self._was_stopped or self.effort.deadline.passed
        self.effort.wind_down()
        for portfolio in self._portfolios if ran_out else ():
            portfolio.finish()
        self.effort.work, self._reported = self.state.work, -math.inf
        self._report("finishing")

    def _is_done(self) -> bool:
        if self.effort.first_plan_seconds is None and self.cost < math.inf:
            self.effort.first_plan_seconds = self.effort.seconds
        hopeful = [tree for tree in self.trees if tree.bound < math.inf]
        gap = relative_gap(sum(tree.loop.best_cost for tree in hopeful), sum(tree.bound for tree in hopeful))
        # Each region gets one look even so: small regions are solved outright by it.
        looked = all(tree.master.rounds or tree.finished for tree in self.trees)
        return self.effort.deadline.passed or (looked and gap <= self.effort.options.gap)

    def _report(self, stage: str) -> None:
        effort = self.effort
        if self._on_progress and effort.seconds >= self._reported + SECONDS_BETWEEN_REPORTS:
            self._reported = effort.seconds
            cost, bound = (float(value) if 0 <= value < math.inf else None for value in (self.cost, self.bound))
            self._on_progress(
                Progress(
                    stage=stage,
                    seconds=effort.seconds,
                    cost=cost,
                    lower_bound=bound,
                    nodes=effort.nodes,
                    columns=effort.columns,
                    cuts=effort.cuts,
                )
            )


def _is_worth_a_step(tree: Tree) -> bool:
    return not tree.finished and not (tree.loop.keeps_its_best and tree.master.rounds > ROUNDS_FOR_A_KEPT_PLAN)


def _urgency(tree: Tree) -> tuple[float, int]:
    """Which region gets the next step: one without a plan, or else the one with the widest gap for its work.

    The gap counts by its square root, or one region's unproven cancellations would take all the work.
    """
    work = 10 + tree.master.rounds + tree.master.work / ITERATIONS_IN_A_ROUND
    return math.sqrt(max(0.0, tree.loop.best_cost - tree.bound)) / work, -tree.master.rounds
