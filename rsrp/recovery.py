"""The ways in to a recovery: revise the day, choose how its trains run, route their units, and say what changed."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from rsrp.appraisal import appraised
from rsrp.first_plan import plan_with_empty_runs
from rsrp.options import Options, Progress
from rsrp.repair import Repair
from rsrp.reporting.report import with_report
from rsrp.revision.choice.model.reading import as_in_force
from rsrp.revision.revising import Revision, note_as_sound
from rsrp.router import Router
from shared.disruption import Disruption
from shared.orders import Order
from shared.plan import Plan
from shared.scenario import Scenario


class Recovery(NamedTuple):
    scenario: Scenario
    """The revised scenario. With the plan, it is all that the next recovery needs."""
    plan: Plan


def recover(
    scenario: Scenario,
    plan: Plan,
    disruptions: Sequence[Disruption],
    options: Options | None = None,
    *,
    told: Sequence[Order] = (),
    costs: Mapping[str, float] | None = None,
    max_hold_minutes: float | None = None,
    improve: bool = False,
    thorough: bool | None = None,
    wanted_within: float = math.inf,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Recovery:
    """Repair what the disruptions reach, at the least whole cost from their `now` on. All else stays as planned.

    With `improve`, any change that lowers the whole cost is made, whether or not a disruption reaches it.
    The search stops when its answer is settled. A `thorough` one goes on from there, up to the options' gap or time
    limit; by default it is thorough if either of those differs from its default.

    `told` are the orders that are sent, confirmed or refused, each with that `state`. The plan takes a sent order
    back only at the price `costs.countermand`, and does without a refused one.
    `costs` and `max_hold_minutes` take the place of the scenario's, in this recovery and those after it.
    The first choice is cut short if need be, so that there is a valid plan `wanted_within` seconds.
    Raises `InputError` for a bad event, or a plan that is not one for the scenario.
    """
    router = Router(options or Options(), on_progress, should_stop, wanted_within, thorough)
    router.keep_time_to_report(scenario)

    revision = Revision(scenario, plan, disruptions, costs, max_hold_minutes, told)
    best = Repair(revision, router, improve).best()
    new_plan = appraised(revision, router, best)
    if best.is_valid:
        note_as_sound(best.scenario, new_plan)
    return Recovery(best.scenario, with_report(scenario, plan, best.scenario, new_plan, told))


def revise(scenario: Scenario, plan: Plan, *disruptions: Disruption, told: Sequence[Order] = ()) -> Scenario:
    """The scenario that `recover` would solve. It takes as long, since only a plan shows that the choices work."""
    revision = Revision(scenario, plan, disruptions, told=told)
    if not revision.touches_the_plan:
        return revision.scenario(as_in_force(revision.setting))
    return Repair(revision, Router(Options())).best().scenario


def solve_with_empty_runs(
    scenario: Scenario,
    options: Options | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Recovery:
    """A first plan with empty runs: to a workshop, to a depot that lacks units or has room, and for the night.

    The scenario that comes with it has those runs as optional trips, and is otherwise the one that was given.
    """
    return Recovery(*plan_with_empty_runs(scenario, Router(options or Options(), on_progress, should_stop)))
