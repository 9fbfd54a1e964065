"""What must hold after every recovery: the verifier's rules, and that the reports of the day tell the truth."""

from collections.abc import Iterator, Sequence

from benchmarks.day_faults.whole_day import whole_day_faults
from shared import Plan, Scenario, verify_recovery
from shared.disruption import Disruption
from shared.verification.recovery.case import RecoveryUnderTest
from shared.verification.recovery.past import corrected_units


def recovery_faults(
    scenario: Scenario, plan: Plan, disruptions: Sequence[Disruption], revised: Scenario, new_plan: Plan
) -> Iterator[str]:
    """A plan that needs attention may break a rule, provided that it says so."""
    found = verify_recovery(scenario, plan, disruptions, revised, new_plan)
    if new_plan.status == "needs_attention" and not found:
        yield "the plan needs attention, but breaks no rule"
    admitted = new_plan.problems if new_plan.status == "needs_attention" else []
    named = {name for problem in admitted for name in (*problem.units, problem.trip) if name}
    for problem in found:
        if problem not in admitted:
            yield from [problem.message] * named.isdisjoint([*problem.units, problem.trip])
    corrected = corrected_units(RecoveryUnderTest(scenario, plan, disruptions, revised, new_plan))
    yield from whole_day_faults(scenario, plan, revised, new_plan, corrected)
