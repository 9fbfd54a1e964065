"""Approval: on a day that asks for it, a plan that brings new orders is published only when a dispatcher says so."""

from services.dispatching import DaySettings, Proposal
from services.resources import DaySummary, Job, Version, compact
from services.store import events, publishing, reading
from services.store.attempts import interrupt
from services.store.connection import Store
from services.store.dispatch import lists, logbook
from services.store.editing import Edit
from services.store.plans import stored as plans
from services.store.refusals import StateConflict
from services.store.requests import intake
from services.store.requests.intake import JobTerms
from services.store.requests.lateness import Lateness, WhenPublished, lateness_of
from services.store.state import Approval, DayState


def change_settings(edit: Edit, settings: DaySettings, terms: JobTerms) -> DaySummary:
    """When approval is turned off, the proposal that waits is solved again and published."""
    day = edit.day
    if settings.approval != day.approval:
        day.approval = settings.approval
        if day.planned:
            interrupt(edit, "started again, with the day's new settings")
        if day.proposal and not day.waiting:
            intake.solve_again(edit, terms)
        logbook.note(edit, "settings", terms.posted_by, f"turned approval {'on' if day.approval else 'off'}")
        events.announce(edit.transaction, "day", edit.name, compact(day.summary(edit.name)))
    return day.summary(edit.name)


def describe(store: Store, name: str) -> Proposal:
    while True:
        day, stored = reading.day(store, name), reading.proposed(store, name)
        if day.proposal and day.proposal == reading.day(store, name).proposal:  # The plan is this proposal's.
            break
    (scenario, plan), late = plans.opened(store, stored), _lateness(store, day, stored)
    return Proposal(
        day=name,
        tag=day.proposal.tag,
        based_on=day.proposal.based_on,
        now=scenario.now,
        current=_is_current(day),
        approved=day.approved is not None,
        disruptions=[job.disruption_id for job in reading.stored_jobs(store, day.held) if job.disruption_id],
        orders=late.orders,
        takes_back=lists.countermands_among(late.orders),
        overdue=late.overdue,
        status=plan.status,
        figures=plan.figures,
        recovery=plan.recovery,
        service_lost=plan.service_lost,
        changes=plan.changes.counts if plan.changes else {},
    )


def approve(edit: Edit, terms: JobTerms, tag: str | None, when: WhenPublished) -> Version | Job:
    """Publish the proposal. If it has to be solved again first, the job that does so publishes it."""
    day, request = edit.day, f"approve {tag}"
    if earlier := intake.repeated(edit, terms, request):
        return reading.version(edit.store, edit.name, earlier.version) if earlier.version else earlier
    stored = reading.proposed(edit.store, edit.name)
    assert day.proposal
    if tag not in (None, day.proposal.tag):
        raise StateConflict("proposal-changed", "the proposal has other orders than when you read it; read it again")
    late = _lateness(edit.store, day, stored, when.now)
    too_late = bool(late.overdue) and when.if_overdue == "solve"
    warnings = late.warnings(when.if_overdue)
    # A refusal that waits may be of one of the proposal's own orders.
    if too_late or not _is_current(day) or day.refusal_job in day.waiting:
        day.approved = Approval(orders=day.proposal.orders, by=terms.posted_by)
        interrupt(edit, "started again, with the proposal approved")
        job = intake.solve_again(edit, terms, late.clock if too_late else None)
        intake.remember(edit, terms, request, job)
        events.mention(edit.transaction, "proposal", edit.name)
        logbook.note(edit, "approve", terms.posted_by, f"approved {_orders(late)}, to be solved again first")
        return job
    (scenario, plan), jobs = plans.opened(edit.store, stored), edit.jobs(day.held)
    version = publishing.summary_of(edit, jobs, plan, scenario.now, published_by=terms.posted_by, warnings=warnings)
    interrupt(edit, "started again, on the approved plan")
    publishing.publish_with_the_held(edit, version, publishing.as_next_version(edit, scenario, plan))
    intake.remember(edit, terms, request, jobs[-1])
    logbook.note(edit, "approve", terms.posted_by, f"approved {_orders(late)} as version {version.version}")
    return version


def _is_current(day: DayState) -> bool:
    proposal = day.proposal
    return bool(proposal and (proposal.based_on, proposal.held_changes) == (day.version, day.held_changes))


def _lateness(store: Store, day: DayState, stored: plans.StoredPlan, now: int | None = None) -> Lateness:
    assert day.proposal
    return lateness_of(store, stored, (plans.opened(store, stored)[0].now or 0, day.proposal.solved_at), now)


def _orders(late: Lateness) -> str:
    return f"a proposal with {len(late.orders)} new order{'s' * (len(late.orders) != 1)}"
