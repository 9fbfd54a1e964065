"""What a plan makes of each decision, and what lifting that decision alone would save."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rsrp.options import Options
from shared import Plan, Scenario
from shared.deadline import Deadline
from shared.decisions import Decision, Outcome, PinTurn, RequestLine, in_words, on_units
from shared.plan import Problem
from shared.verification.plan import CENT
from shared.verification.routes import broken_limits

LEAST_SECONDS = 0.05
"""No search is begun with less time than this."""

Solve = Callable[..., Plan]
"""A solver that takes a scenario, options and `should_stop`."""


def with_outcomes(scenario: Scenario, plan: Plan, options: Options, deadline: Deadline, solve: Solve) -> Plan:
    if not (scenario.decisions or (scenario.history and scenario.history.set_aside)):
        return plan
    on_a_unit = [_outcome(scenario, plan, decision) for decision in on_units(scenario.decisions)]
    costed = {outcome.decision.id: outcome for outcome in _costed(scenario, plan, on_a_unit, options, deadline, solve)}
    # A turn is a link of the scenario, so solving that scenario without the decision would show no saving.
    outcomes = [costed.get(decision.id) or _outcome(scenario, plan, decision) for decision in scenario.decisions]
    outcomes += scenario.history.set_aside if scenario.history else []
    notices = [_notice(outcome) for outcome in outcomes if outcome.state in ("suspended", "broken")]
    return plan.replace(decisions=outcomes, problems=[*plan.problems, *notices])


def _notice(outcome: Outcome) -> Problem:
    decision = outcome.decision
    notice = Problem(kind="decision", message=f"{in_words(decision)} is {outcome.state}: {outcome.reason}")
    return (
        notice.replace(trip=decision.trip) if isinstance(decision, PinTurn) else notice.replace(units=[decision.unit])
    )


def _outcome(scenario: Scenario, plan: Plan, decision: Decision) -> Outcome:
    if isinstance(decision, PinTurn):
        if idle := [trip for trip in (decision.trip, decision.next) if not plan.trains[trip]]:
            return Outcome(decision=decision, state="suspended", reason=f"{idle[0]} does not run")
        if decision.next not in scenario.trips_after(decision.trip):
            return Outcome(decision=decision, state="broken", reason="no valid plan was found that follows it")
    elif isinstance(decision, RequestLine):
        if not any(trip.line == decision.line and decision.unit in plan.trains[trip.id] for trip in scenario.trips):
            reason = "no plan was found that meets it for less than missing it costs"
            return Outcome(decision=decision, state="missed", reason=reason)
    elif plan.status == "needs_attention":
        for problem in broken_limits(scenario.replace(decisions=[decision]), plan):
            if problem.kind == "decision" and problem.units == [decision.unit]:
                return Outcome(decision=decision, state="broken", reason="no valid plan was found that follows it")
    return Outcome(decision=decision, state="followed")


def _costed(
    scenario: Scenario, plan: Plan, outcomes: Sequence[Outcome], options: Options, deadline: Deadline, solve: Solve
) -> list[Outcome]:
    def without(lifted: Sequence[Outcome], share: float) -> Plan | None:
        if (seconds := deadline.left * share) < LEAST_SECONDS:
            return None
        gone = {outcome.decision.id for outcome in lifted}
        freer = scenario.replace(decisions=[each for each in scenario.decisions if each.id not in gone])
        terms = replace(options, time_limit=seconds, keep_valid_plan=False)
        found = solve(freer, terms, should_stop=deadline.interrupted)
        return None if found.status == "needs_attention" else found

    # If all together cost nothing then neither does any one, and a single search shows it.
    free = without(outcomes, 0.5) if len(outcomes) > 2 and plan.status != "needs_attention" else None
    if free and free.status == "optimal" and free.cost >= plan.cost - CENT:
        return [_with_saving(outcome, plan, free) for outcome in outcomes]
    costed = list(outcomes)
    for done, place in enumerate(reversed(range(len(costed)))):  # The newest is the one that the operator waits for.
        if other := without([costed[place]], 1.0 if done == len(costed) - 1 else 0.5):
            costed[place] = _with_saving(costed[place], plan, other)
    return costed


def _with_saving(outcome: Outcome, plan: Plan, other: Plan) -> Outcome:
    if plan.status == "needs_attention":
        return outcome.replace(reason=", and ".join(filter(None, [outcome.reason, "lifting it gives a valid plan"])))

    def saving(cost: float | None, cost_without: float | None) -> float | None:
        return None if cost is None or cost_without is None else round(max(0.0, cost - cost_without), 2)

    return outcome.replace(
        cost=saving(plan.cost, other.cost),
        cost_at_least=saving(plan.lower_bound, other.cost),
        cost_at_most=saving(plan.cost, other.lower_bound),
    )
