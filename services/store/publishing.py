"""What becomes of a solved plan: it is published as the next version, or waits as the day's proposal."""

from collections.abc import Sequence
from typing import Any

from services.resources import Job, Version
from services.store import events
from services.store.editing import Edit
from services.store.lineage import first_version
from services.store.plans import stored as plans
from services.store.state import OpenProposal
from shared.plan import Plan
from shared.scenario import Scenario


def summary_of(edit: Edit, jobs: Sequence[Job], plan: Plan, now: int | None, **fields: Any) -> Version:
    """The summary of the next version, which covers these jobs."""
    day, number = edit.day, edit.day.version + 1
    previewed = next((job for job in reversed(jobs) if job.name or job.previewed_by), jobs[-1])
    finishers = [job.finish_asked_by for job in jobs if job.finish_asked]
    return Version(
        day=edit.name,
        version=number,
        published_at=edit.time,
        published_by=finishers[-1] if finishers else previewed.posted_by,
        previewed_by=previewed.previewed_by,
        name=previewed.name,
        first_version=first_version(edit.store, edit.name, day.version) if day.planned else number,
        job_id=jobs[-1].id,
        disruptions=[job.disruption_id for job in jobs if job.disruption_id],
        now=now,
        status=plan.status,
        cost=plan.cost,
        lower_bound=plan.lower_bound,
        gap=gap_of(plan),
        figures=plan.figures,
        figures_before=plan.changes.before if plan.changes else None,
        recovery=plan.recovery,
        service_lost=plan.service_lost,
        changes=plan.changes.counts if plan.changes else {},
    ).model_copy(update=fields)


def gap_of(plan: Plan) -> float | None:
    return plan.statistics.gap if plan.statistics else None


def as_next_version(edit: Edit, scenario: Scenario, plan: Plan, base: int | None = None) -> plans.Packed:
    number = edit.day.version + 1
    return plans.packed(edit.store, edit.name, scenario, plan.replace(version=number), base or plans.base_for(number))


def publish_with_the_held(edit: Edit, summary: Version, plan: plans.Packed) -> None:
    """Publish a plan that covers all the held jobs, and so leaves nothing to approve."""
    edit.publish(summary, plan)
    for job in edit.jobs(edit.day.held):
        if job.version is None:
            edit.update(job, version=summary.version, plan_status=summary.status)
    drop_the_proposal(edit)
    edit.day.held = []


def propose(edit: Edit, jobs: Sequence[Job], plan: plans.Packed, orders: list[str]) -> None:
    """Keep the plan for approval, in place of any earlier proposal, and hold its jobs."""
    day = edit.day
    day.held += [job.id for job in jobs]
    day.held_changes += any(job.disruption_id for job in jobs)
    day.proposal = OpenProposal(based_on=day.version, held_changes=day.held_changes, orders=orders, solved_at=edit.time)
    day.approved = None
    plans.keep(edit.transaction, edit.keys.proposal, plan)
    events.mention(edit.transaction, "proposal", edit.name)


def drop_the_proposal(edit: Edit) -> None:
    if edit.day.proposal:
        edit.transaction.delete(edit.keys.proposal)
        events.mention(edit.transaction, "proposal", edit.name)
    edit.day.proposal = edit.day.approved = None


def let_go(edit: Edit, jobs: Sequence[Job], **ending: Any) -> None:
    """Take held jobs out of the day. One that an earlier version covered keeps its status."""
    for job in jobs:
        edit.day.held.remove(job.id)
        edit.transaction.lrem(edit.keys.log, 0, job.id)
        if job.version is None:
            edit.update(job, **ending)
    edit.day.held_changes += bool(jobs)
