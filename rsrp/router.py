"""Give the scenarios of one recovery their plans, within its limits of work and time, and report its progress."""

import math
import time
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace

from rsrp.options import Options, Progress, relative_gap
from rsrp.outcomes import LEAST_SECONDS, with_outcomes
from rsrp.revision.following.order import KindsInOrder, kinds_of_units
from rsrp.revision.following.units import followed
from rsrp.routing.effort import SearchState
from rsrp.routing.parking.min_deviation import RegionPlan
from rsrp.routing.publishing import joined_plan, unproven_cancellations
from rsrp.solve import COSTING_SECONDS, route_and_park
from shared.deadline import Deadline
from shared.lp import choose
from shared.plan import Plan, Statistics
from shared.rules.fleet_limits import limits_by_unit
from shared.rules.refused_tracks import with_refused_tracks_closed
from shared.scenario import Scenario
from shared.verification.plan import CENT, broken_rules

CHOOSING_SHARE = 0.7
"""A choice is cut short after this share of the time that is left, or of the time until a plan is wanted."""
LEAST_PATIENCE, PATIENCE_PER_TRIP = 6_000, 6
"""Simplex iterations, whichever is more, after which a routing that has no valid plan is given other choices."""
PATIENCE_WITH_A_PLAN = 2
"""A routing has so many times that patience if its plan is valid, but may cancel a trip needlessly."""
OVERTIME_SECONDS_PER_TRIP = 1e-3
"""While a recovery has no good plan, a routing gets at least this long, even after the time limit."""
REPORTING_SECONDS_PER_TRIP = 1.5e-4
"""The time that is kept back from the search for the orders and the figures. It is at most a quarter of the limit."""
SMALL_DAY = 200
"""With no more trips left than this, the routing always searches, since its proof then takes next to no time."""


class Router:
    def __init__(
        self,
        options: Options,
        on_progress: Callable[[Progress], None] | None = None,
        should_stop: Callable[[], bool] | None = None,
        wanted_within: float = math.inf,
        thorough: bool | None = None,
    ) -> None:
        """Unless `thorough` says otherwise, a time limit or a gap other than the default buys a longer search."""
        self.options, self.on_progress, self.started = options, on_progress, time.monotonic()
        self.deadline, self.wanted = Deadline.after(options.time_limit, should_stop), Deadline.after(wanted_within)
        is_asked_for = (options.time_limit, options.gap) != (Options.time_limit, Options.gap)
        self.thorough = is_asked_for if thorough is None else thorough
        self.work = 0
        """The simplex iterations of all routings so far."""
        self._valid: Plan | None = None
        self._has_chosen = False

    def keep_time_to_report(self, scenario: Scenario) -> None:
        kept = min(REPORTING_SECONDS_PER_TRIP * len(scenario.trips), self.options.time_limit / 4)
        self.deadline = replace(self.deadline, at=self.deadline.at - kept)

    def choosing(self) -> Deadline:
        """Announce a choice, and say when it is to be cut short.

        Only the first choice hurries for `wanted_within`. A later one may be the only way to a valid plan.
        """
        self._report(Progress(stage="choosing", seconds=0, cost=None, lower_bound=None, nodes=0, columns=0, cuts=0))
        wanted = math.inf if self._has_chosen else self.wanted.left
        self._has_chosen = True
        return self.deadline.within(CHOOSING_SHARE * min(self.deadline.left, wanted))

    def followed(self, scenario: Scenario, wanted: Mapping[str, KindsInOrder], retired: Set[str]) -> Plan | None:
        """The plan in which each trip has the `wanted` kinds of unit, or None if that gives no valid plan.

        It takes no search, so it has no bound. The moves of a depot with a layout are routed only by a search.
        """
        has_a_layout = any(depot.layout for depot in scenario.depots)
        if has_a_layout or not (found := followed(with_refused_tracks_closed(scenario), wanted, retired)):
            return None
        plan = joined_plan(scenario, limits_by_unit(scenario), [RegionPlan(*found)])
        if broken_rules(scenario, plan):
            return None
        seconds = round(time.monotonic() - self.started, 3)
        statistics = Statistics(solver=choose(self.options.solver), first_plan_seconds=seconds, seconds=seconds)
        self._valid = plan = plan.replace(statistics=statistics)
        return plan

    def kept(self, scenario: Scenario, retired: Set[str], in_force: Plan | None = None) -> Plan:
        """The plan that has the `planned` units wherever it can.

        If the scenario is only what is left of the plan `in_force`, no plan can save more now than one could then.
        """
        trains = {trip.id: trip.planned or [] for trip in scenario.trips}
        if len(scenario.trips) > SMALL_DAY:
            kinds = kinds_of_units(scenario, retired)
            wanted = {name: tuple([kinds[unit] for unit in units]) for name, units in trains.items()}
            if (plan := self.followed(scenario, wanted, retired)) and plan.trains == trains:
                if not in_force or in_force.lower_bound is None:
                    return plan
                return self._with_bound(plan, plan.cost - (in_force.cost - in_force.lower_bound))
        return self.searched(scenario, work=0, keep=True)

    def searched(
        self,
        scenario: Scenario,
        start: Mapping[str, Sequence[str]] | None = None,
        work: float = math.inf,
        *,
        whole_cost: float = 0.0,
        seconds: float | None = None,
        keep: bool = False,
    ) -> Plan:
        """The plan that the solver finds from the types that `start` suggests, by default in all the time that is left.

        It stops after so much `work` once it has a good plan, or when all that it could still gain is within the gap
        of the `whole_cost`. With finite `work` it also gives up if it finds no good plan.
        """
        patience = max(LEAST_PATIENCE, PATIENCE_PER_TRIP * len(scenario.trips)) + work

        def has_enough(state: SearchState) -> bool:
            to_gain = state.cost - max(0.0, state.bound)
            if to_gain >= scenario.costs.cancelled_trip / 2:
                allowed = patience if state.cost == math.inf else PATIENCE_WITH_A_PLAN * patience
                return not state.is_starting and state.work > allowed
            is_proven = whole_cost > 2 * state.cost and to_gain <= self.options.gap * whole_cost
            return is_proven or (state.work > work and not keep) or self.deadline.passed

        overtime = 0 if self._valid else OVERTIME_SECONDS_PER_TRIP * len(scenario.trips)
        limit = max(LEAST_SECONDS, max(self.deadline.left, overtime) if seconds is None else seconds)
        options = replace(self.options, time_limit=limit, keep_valid_plan=keep or self.options.keep_valid_plan)
        plan = route_and_park(
            scenario,
            options,
            start=start,
            on_progress=self._report,
            should_stop=self.deadline.interrupted,
            has_enough=has_enough,
        )
        self.work += plan.statistics.work if plan.statistics else 0
        self._valid = self._valid if plan.status == "needs_attention" else plan
        return plan

    def with_the_proof_of(self, searched: Plan, plan: Plan, scenario: Scenario) -> Plan:
        """`plan` with the bound and the statistics of a search on the same scenario."""
        plan = plan.replace(statistics=searched.statistics)
        plan = plan if searched.lower_bound is None else self._with_bound(plan, searched.lower_bound)
        return plan.replace(problems=list(unproven_cancellations(scenario, plan)))

    def with_outcomes(self, scenario: Scenario, plan: Plan) -> Plan:
        return with_outcomes(scenario, plan, self.options, self.deadline.within(COSTING_SECONDS), route_and_park)

    def _with_bound(self, plan: Plan, bound: float) -> Plan:
        bound = round(max(0.0, min(plan.cost, bound)), 4)
        statistics = plan.statistics and plan.statistics.replace(gap=round(relative_gap(plan.cost, bound), 8))
        is_proven = relative_gap(plan.cost - CENT, bound) <= self.options.gap
        return plan.replace(status="optimal" if is_proven else "feasible", lower_bound=bound, statistics=statistics)

    def _report(self, progress: Progress) -> None:
        """Pass the progress on. It has a cost only if stopping now would give a valid plan."""
        if self.on_progress:
            if progress.cost is None and self._valid:
                progress = replace(progress, cost=self._valid.cost, lower_bound=None)
            self.on_progress(replace(progress, seconds=time.monotonic() - self.started))
