"""The way in to the solver: the branch-and-price-and-cut of Haahr et al. (2016)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from rsrp.options import Options, Progress
from rsrp.outcomes import with_outcomes
from rsrp.routing.effort import Effort, SearchState
from rsrp.routing.parking.depot_loop import park_swap_and_cut
from rsrp.routing.parking.min_deviation import with_min_deviation
from rsrp.routing.publishing import finished_plan
from rsrp.routing.search import RegionSearch
from rsrp.routing.soft_constraints import with_soft_constraints
from shared import Plan, Scenario
from shared.deadline import Deadline
from shared.rules.fleet_limits import limits_by_unit
from shared.rules.refused_tracks import with_refused_tracks_closed

SEARCH_SHARE = 0.8
"""Of the time limit, for the plan itself, where there are decisions to cost."""

COSTING_SECONDS = 10.0
"""The most by which costing the decisions holds a plan back, unless the plan itself took longer."""


def solve(
    scenario: Scenario,
    options: Options | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Plan:
    """Route and park the units at the least cost, and say what becomes of each decision and what it costs.

    Always returns a verified plan: the best valid one when the gap is proven, the time is up or `should_stop` says so,
    and otherwise the least bad one, with its problems. Raises `InputError` if the scenario exceeds a stated limit, and
    `SolverError` if the LP solver fails.
    """
    options = options or Options()
    deadline = Deadline.after(options.time_limit, should_stop)
    search = replace(options, time_limit=options.time_limit * SEARCH_SHARE) if scenario.decisions else options
    plan = route_and_park(scenario, search, on_progress=on_progress, should_stop=should_stop)
    if plan.status == "needs_attention" and any(depot.layout for depot in scenario.depots) and not deadline.passed:
        from depot.shunting.depots.shut_in import freed_by_moves  # Slow to import, and seldom needed.

        again = replace(options, time_limit=max(deadline.left, 0.1))
        plan = freed_by_moves(scenario, plan, lambda freed: route_and_park(freed, again, should_stop=should_stop))
    allowed = max(COSTING_SECONDS, plan.statistics.seconds if plan.statistics else 0)
    return with_outcomes(scenario, plan, options, deadline.within(allowed), route_and_park)


def route_and_park(
    scenario: Scenario,
    options: Options,
    *,
    start: Mapping[str, Sequence[str]] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    has_enough: Callable[[SearchState], bool] | None = None,
) -> Plan:
    """The plan alone, without the outcomes of decisions. `start` suggests unit types for trips, in any order.

    `has_enough` is asked before each step of the search, and ends it by counted work where `should_stop` ends it by
    the clock: `lambda state: state.work > 20_000` is a budget that gives the same plan on any machine.
    """
    scenario = with_refused_tracks_closed(scenario)
    effort, limits = Effort.start(options, scenario, should_stop), limits_by_unit(scenario)
    search = RegionSearch(scenario, limits, effort, on_progress, start or {})
    park_swap_and_cut(search.route(has_enough))

    search.wind_down()
    with effort.stage("finishing"):
        answers = [
            with_min_deviation(tree.loop.best, effort) if tree.loop.best else with_soft_constraints(tree)
            for tree in search.trees
        ]
    return finished_plan(scenario, limits, answers, search.bound, effort)
