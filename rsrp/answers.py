"""An answer to a disruption: a set of choices with its scenario and plan, judged and priced."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from rsrp.revision.bound.trips import least_cost_of, shortfalls
from rsrp.revision.choice.model.reading import Choices, as_in_force
from rsrp.revision.revising import Revision
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.told import REPEAT_SHARE
from rsrp.revision.undo import undone
from rsrp.revision.whole_cost import figures_of
from rsrp.router import Router
from shared.plan import Plan, Problem, RecoveryFigures
from shared.rules.costing import shortages
from shared.scenario import Scenario
from shared.verification.recovery import broken_choices


@dataclass(frozen=True)
class RecoveryAnswer:
    choices: Choices
    scenario: Scenario
    plan: Plan
    figures: RecoveryFigures
    problems: list[Problem]
    """The rules that the choices break, which the plan's own check cannot see."""
    routing_work: float = 0
    """The work that the routing was allowed: 0 if it did not search, and infinite if no more would help."""
    is_kept: bool = False
    """Whether it is the plan in force, or an earlier one that has come back."""

    @classmethod
    def judged(
        cls,
        revision: Revision,
        choices: Choices,
        scenario: Scenario,
        plan: Plan,
        routing_work: float = 0,
        is_kept: bool = False,
    ) -> "RecoveryAnswer":
        figures = revision.setting.told.charged(figures_of(revision.turns, scenario, plan), scenario, plan)
        noted = revision.setting.told.noted_on(plan)
        problems = broken_choices(revision.old, revision.plan, revision.disruptions, scenario, noted)
        routing_work = math.inf if routing_work and plan.status == "optimal" else routing_work
        return cls(choices, scenario, plan, figures, problems, routing_work, is_kept)

    @property
    def whole_cost(self) -> float:
        return self.figures.whole_cost

    @property
    def is_valid(self) -> bool:
        return self.plan.status != "needs_attention" and not self.problems

    @property
    def rank(self) -> tuple[int, int, float, bool]:
        """Lower is better. The rules come first, then the operator's decisions, and then the cost."""
        aside = self.scenario.history.set_aside if self.scenario.history else []
        suspended = sum(outcome.state == "suspended" for outcome in aside)
        faults = faults_of(self.plan) + len(self.problems)
        return faults, suspended, self.whole_cost + self.cost_of_repeats, self.plan.status != "optimal"

    @property
    def cost_of_repeats(self) -> float:
        """The price that the search puts on giving dropped orders again. It is no part of the whole cost."""
        return self.figures.repeated_orders * REPEAT_SHARE * self.scenario.costs.per_countermand

    @staticmethod
    def charges_of(plan: Plan) -> float:
        """What a plan pays for maintenance and decisions."""
        return sum(charge.cost for charge in plan.charges if charge.kind != "changed_orders")


def faults_of(plan: Plan) -> int:
    return 1 + (plan.figures.unparked if plan.figures else 0) if plan.status == "needs_attention" else 0


def kept_plan(revision: Revision, router: Router) -> RecoveryAnswer | None:
    """The plan in force if nothing touches it, or an earlier plan if all that came since is taken back."""
    if not revision.touches_the_plan:
        scenario = revision.scenario(choices := as_in_force(revision.setting))
        plan = router.kept(scenario, revision.fleet.retired, revision.plan)
    elif not revision.setting.told.has_prices and (found := undone(revision)):
        choices, scenario = found
        plan = router.kept(scenario, revision.fleet.retired)
        if faults_of(plan) or any(plan.trains[trip.id] != (trip.planned or []) for trip in scenario.trips):
            return None
    else:
        return None
    return RecoveryAnswer.judged(revision, choices, scenario, plan, is_kept=True)


def avoidable_cost(revision: Revision, answer: RecoveryAnswer) -> float:
    """What an answer pays, beyond the plan in force, for want of the right unit in the right place.

    That is what other trains could save it: lost service, empty runs, worse compositions, a shortage at night, missed
    maintenance, and orders that it takes back or repeats. The service that the events take in any case is left out.
    """
    fleet, scenario, plan, figures = revision.fleet, answer.scenario, answer.plan, answer.figures
    costs, before = scenario.costs, revision.plan
    cost = figures.empty_runs * costs.per_empty_run + figures.countermands * costs.per_countermand
    cost += answer.cost_of_repeats
    cost += RecoveryAnswer.charges_of(plan) - RecoveryAnswer.charges_of(before)
    short = shortages(scenario, plan.parking).total() - shortages(revision.old, before.parking).total()
    for trip in [trip for trip in scenario.trips if plan.trains[trip.id] != trip.planned]:
        train, planned = fleet.like(plan.trains[trip.id]), fleet.like(trip.planned or ())
        if train and train != planned:
            cost += trip.km * (fleet.rate(train, trip.demand) - (fleet.rate(planned, trip.demand) if planned else 0))
    return cost + short * costs.end_of_day + (_avoidable_loss(revision, answer) if figures.lost_km else 0)


def cost_of_adapting(revision: Revision, answer: RecoveryAnswer) -> float:
    """What an answer pays for its changed orders, its changed turns and its delays beyond those that are reported."""
    costs, figures, turns = answer.scenario.costs, answer.figures, revision.turns
    late = revision.setting.effects.trips.keys() & turns.setting.timetable.keys()
    courses = (turns.course(name) for name in late)
    reported = sum(max(map(max, course.reported)) for course in courses if any(course.wanted) or course.under_way)
    cost = figures.changed_orders * costs.per_changed_order + figures.changed_turns * costs.per_changed_turn
    return cost + max(0.0, figures.delay_minutes - reported / 60) * costs.per_delay_minute


def _avoidable_loss(revision: Revision, answer: RecoveryAnswer) -> float:
    """The price of the legs that are lost, although the plan in force runs them and no event is in their way."""
    turns, trains = revision.turns, answer.plan.trains

    def losses(running: Iterable[RevisedTrip]) -> dict[str, float]:
        found = shortfalls(turns, running)
        return {course.trip.id: sum(course.losses[leg] for leg in lost) for course, lost, _ in found if lost}

    lost = losses(run for run in answer.choices.runs if (run.units if run.left else trains.get(run.id)))
    least = losses(run for run in turns.setting.in_force if run.units)
    upset = revision.upset & lost.keys()
    least |= {name: least_cost_of(turns.course(name), revision.fleet, running=False) for name in upset}
    return sum(max(0.0, cost - least.get(name, 0.0)) for name, cost in lost.items())
