"""What a terminal shows of a finished plan: the service lost first, then its cost, its reasons and its orders."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from rsrp.reporting.reasons import Reasons
from rsrp.reporting.service_lost import service_lost
from services.cli.watching import standing
from shared.changes import Changes
from shared.clock import clock
from shared.decisions import in_words
from shared.figures import ServiceLost
from shared.orders import Order, by_place, minute, rows_of
from shared.plan import Plan
from shared.scenario import Scenario

SHOWN = 10
"""The most lines of any one list."""

CHANGE_WORDS = {"swaps": "with other units", "compositions": "with other types"}
"""For the lists of `Changes` whose names would mislead: on the terminal, a swap is only the solver's repair."""


def summary(scenario: Scenario, plan: Plan) -> str:
    """Only a first plan that loses nothing leads with its status."""
    search, figures, lost = plan.statistics, plan.figures, plan.service_lost or service_lost(scenario, plan)
    lines = [f"{plan.status}: {standing(plan.cost, plan.lower_bound, search.gap if search else None)}"]
    lines.insert(0 if plan.changes or lost.cancelled or lost.cut or lost.late else 1, service_in_words(lost))
    if whole := plan.recovery:
        bound = "" if whole.lower_bound is None else f", bound {whole.lower_bound:,.2f}"
        lines.append(f"whole cost {whole.whole_cost:,.2f}{bound}, with the service lost and the orders that change")
        if whole.countermands:
            lines.append(f"- it takes back {_counted(whole.countermands, 'order')} that people were told")
        lines += (f"- a limit of the search: {cap}" for cap in whole.caps)
    if figures:
        cover = f"{figures.seat_cover:.1%} of seat-km covered, " if _has_demand(scenario) else ""
        empty = f"{_counted(figures.empty_runs, 'empty run')}, " if figures.empty_runs else ""
        lines.append(
            f"{cover}{_counted(figures.units_used, 'unit')}, {empty}{_counted(figures.shunts, 'shunt')}, "
            f"{figures.end_of_day_short} short at night"
        )
    if search:
        lines.append(
            f"{search.seconds:.1f} s on {search.solver}: {search.nodes} nodes, {search.columns} columns, "
            f"{search.cuts} cuts, {search.swaps} swaps"
        )
    return "\n".join(
        [*lines, *_visits_and_decisions(plan), *_cancellations(scenario, plan), *_cuts(plan), *_problems(plan)]
    )


def what_changed(scenario: Scenario, changes: Changes) -> str:
    """How many changes there are of each kind, and the key figures before and after."""
    counts = [f"{n} {CHANGE_WORDS.get(name, name.replace('_', ' '))}" for name, n in changes.counts.items() if n]
    if not counts:
        return "no changes"
    before, after = changes.before, changes.after
    cover = f"seat cover {before.seat_cover:.1%} -> {after.seat_cover:.1%}, " if _has_demand(scenario) else ""
    return (
        f"changes: {', '.join(counts)}\n{cover}unit-km {before.unit_km:,.0f} -> {after.unit_km:,.0f}, "
        f"short at night {before.end_of_day_short} -> {after.end_of_day_short}"
    )


def next_orders(scenario: Scenario, orders: Sequence[Order], all_of_them: bool) -> str:
    """The most urgent orders, earliest first, or all of them under the heading of their station or depot."""
    rows = rows_of(orders)
    lines = [_counted(len(rows), "order")]
    if all_of_them:
        for heading, group in by_place(rows, scenario).items():
            lines += ["", heading, *(f"  {minute(row.time)} {row.text}" for row in group)]
        return "\n".join(lines)
    lines += (f"{minute(row.time)} {scenario.name_of(row.order.station)}: {row.text}" for row in rows[:SHOWN])
    if len(rows) > SHOWN:
        lines.append(f"and {len(rows) - SHOWN} more; --by-station prints them all, and --orders writes them")
    return "\n".join(lines)


def service_in_words(lost: ServiceLost) -> str:
    line = f"{lost.trips - lost.cancelled - lost.cut} of {lost.trips} trips run"
    if lost.cancelled or lost.cut:
        cut = f" in full, {lost.cut} cut short" if lost.cut else ""
        line += f"{cut}, {lost.cancelled} cancelled: {lost.lost_km:,.0f} of {lost.km:,.0f} km lost"
    return line + (f"; {lost.late} late, by up to {lost.greatest_delay_minutes:g} min" if lost.late else "")


def _visits_and_decisions(plan: Plan) -> Iterator[str]:
    if plan.visits:
        met = [visit for visit in plan.visits if visit.met]
        thrown_away = sum(visit.km_thrown_away for visit in met)
        yield f"{len(met)} of {len(plan.visits)} service orders met, {thrown_away:,.0f} km thrown away"
    yield from (f"- {visit.unit} misses its service: {visit.reason}" for visit in plan.visits if not visit.met)
    for outcome in plan.decisions:
        if outcome.state in ("followed", "missed"):  # Those that need attention are among the plan's problems.
            cost = "" if outcome.cost is None else f", and costs {outcome.cost:,.2f}"
            yield f"- {in_words(outcome.decision)} is {outcome.state}{cost}"


def _cancellations(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """The trips that are still to come and have no units, and those that a recovery has just withdrawn."""
    now, reasons = scenario.now or 0, Reasons(scenario, plan)
    idle = [trip for trip in scenario.trips if not (trip.optional or plan.trains[trip.id] or trip.departure < now)]
    found: list[tuple[int, str, str, str, str | None]] = [
        (trip.departure, trip.id, trip.origin, trip.destination, None) for trip in idle
    ]
    withdrawn = plan.changes.withdrawn if plan.changes else []
    found += [(each.departure, each.trip, each.origin, each.destination, each.reason) for each in withdrawn]
    for departure, trip, origin, destination, reason in sorted(found, key=lambda each: each[:2])[:SHOWN]:
        way = f"{scenario.name_of(origin)} {clock(departure)} to {scenario.name_of(destination)}"
        yield f"- {trip} ({way}) is {reason or f'cancelled: {reasons.why(trip)}'}"
    if len(found) > SHOWN:
        yield f"- and {len(found) - SHOWN} more, with their reasons in `rerail export --table compositions`"


def _cuts(plan: Plan) -> Iterator[str]:
    """By reason, since one blockage may cut a hundred trips."""
    by_reason = defaultdict[str, dict[str, None]](dict)
    for piece in plan.changes.shortened if plan.changes else []:
        by_reason[piece.reason or "cut short"][piece.trip.partition("@")[0]] = None
    reasons = sorted(by_reason, key=lambda reason: -len(by_reason[reason]))
    for reason in reasons[:SHOWN]:
        first, *others = by_reason[reason]
        yield f"- {first} and {len(others)} more are {reason}" if others else f"- {first} is {reason}"
    if len(reasons) > SHOWN:
        yield "- and more trips are cut short, with their reasons in the plan's `changes`"


def _problems(plan: Plan) -> Iterator[str]:
    """The first few, and the first of every other kind, so that no long list hides a warning."""
    first_of_kind = {problem.kind: problem for problem in reversed(plan.problems)}
    shown = [each for place, each in enumerate(plan.problems) if place < SHOWN or first_of_kind[each.kind] is each]
    yield from (f"- {problem.message}" for problem in shown)
    if len(shown) < len(plan.problems):
        yield f"- and {len(plan.problems) - len(shown)} more problems, listed in the plan"


def _has_demand(scenario: Scenario) -> bool:
    return any(trip.demand for trip in scenario.trips)


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"
