"""What a recovery says of its own worth: its whole cost, the bound on that, and what each decision costs."""

from dataclasses import replace

from rsrp.answers import RecoveryAnswer
from rsrp.outcomes import LEAST_SECONDS
from rsrp.repair import Repair
from rsrp.revision.bound.whole_day import least_whole_cost
from rsrp.revision.revising import Revision
from rsrp.router import Router
from rsrp.solve import COSTING_SECONDS
from shared.decisions import Outcome
from shared.plan import Plan


def appraised(revision: Revision, router: Router, answer: RecoveryAnswer) -> Plan:
    plan, figures = answer.plan, answer.figures
    if answer.problems:
        plan = plan.replace(status="needs_attention", lower_bound=None, problems=[*answer.problems, *plan.problems])
    bound = max(least_whole_cost(revision.turns, revision.fleet), answer.choices.bound or 0.0)
    lower_bound = round(min(bound, figures.whole_cost), 2) if answer.is_valid else None
    plan = plan.replace(recovery=figures.replace(lower_bound=lower_bound, caps=answer.choices.caps))
    plan = router.with_outcomes(answer.scenario, plan)
    return plan.replace(decisions=[_costed(revision, router, answer, outcome) for outcome in plan.decisions])


def _costed(revision: Revision, router: Router, answer: RecoveryAnswer, outcome: Outcome) -> Outcome:
    """The choices may have been made for a new decision's sake, so its cost takes a recovery without it."""
    is_new = outcome.decision not in revision.old.decisions and outcome.state == "followed"
    seconds = router.deadline.within(COSTING_SECONDS).left
    if not (is_new and answer.is_valid and seconds >= LEAST_SECONDS):
        return outcome
    freer = revision.without(outcome.decision.id)
    aside = Router(
        replace(router.options, time_limit=seconds), None, router.deadline.interrupted, thorough=router.thorough
    )
    other = Repair(freer, aside).best()
    cost = answer.figures.whole_cost
    saving = round(max(outcome.cost or 0.0, cost - other.figures.whole_cost), 2)
    if not other.is_valid or saving == outcome.cost:
        return outcome
    most = round(max(saving, cost - least_whole_cost(freer.turns, freer.fleet)), 2)
    return outcome.replace(cost=saving, cost_at_least=None, cost_at_most=most)
