"""`solve`, followed by what each of the operator's decisions costs."""

from collections.abc import Callable
from dataclasses import replace

from rsrp.options import Options, Progress
from rsrp.routing.solve import solve as solve_once
from shared import Plan, Scenario
from shared.deadline import Deadline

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
    and otherwise the least bad one, with its problems. Raises `InputError` if the scenario exceeds a stated limit.
    """
    if not (scenario.decisions or (scenario.history and scenario.history.set_aside)):
        return solve_once(scenario, options, on_progress=on_progress, should_stop=should_stop)
    from rsrp.outcomes import with_outcomes

    options = options or Options()
    deadline = Deadline.after(options.time_limit, should_stop)
    search = replace(options, time_limit=options.time_limit * SEARCH_SHARE) if scenario.decisions else options
    plan = solve_once(scenario, search, on_progress=on_progress, should_stop=should_stop)
    allowed = max(COSTING_SECONDS, plan.statistics.seconds if plan.statistics else 0)
    return with_outcomes(scenario, plan, options, deadline.within(allowed))
