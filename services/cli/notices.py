"""What a terminal shows of a plan's workshop visits and decisions."""

from collections.abc import Iterator

from shared.decisions import in_words
from shared.plan import Plan


def notices(plan: Plan) -> Iterator[str]:
    if plan.visits:
        met = [visit for visit in plan.visits if visit.met]
        thrown_away = sum(visit.km_thrown_away for visit in met)
        yield f"{len(met)} of {len(plan.visits)} service orders met, {thrown_away:,.0f} km thrown away"
    yield from (f"- {visit.unit} misses its service: {visit.reason}" for visit in plan.visits if not visit.met)
    for outcome in plan.decisions:
        if outcome.state in ("followed", "missed"):  # Those that need attention are among the plan's problems.
            cost = "" if outcome.cost is None else f", and costs {outcome.cost:,.2f}"
            yield f"- {in_words(outcome.decision)} is {outcome.state}{cost}"
