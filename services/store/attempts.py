"""What workers do to a day: take jobs, keep their lease, and publish or give the jobs back.

A lane names the one ticket whose holder may finish its jobs. A worker that was given up for lost finds another ticket
there, and whatever it has solved is dropped.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass

from services.resources import Job, JobProgress, compact
from services.settings import Settings
from services.store import counters, events, layout, publishing, reading, tickets
from services.store.connection import Store
from services.store.editing import Edit
from services.store.plans import stored as plans
from services.store.publishing import gap_of
from services.store.state import MAIN, Attempt, Lane, Urgency, pack
from shared.disruption import Disruption
from shared.plan import Plan

WHOLE_RETRIES = 1
"""A burst that fails is tried this often again before it is halved to find the job at fault."""


@dataclass(frozen=True)
class Claim:
    """A worker's hold on a lane."""

    day: str
    lane: str
    ticket: str


@dataclass(frozen=True)
class Batch:
    jobs: list[Job]
    base_job: str
    version: int
    """The newest when the batch was taken."""
    planned: bool
    held: Sequence[str] = ()
    """The jobs whose disruptions the newest version does not have yet, and which are solved with these."""
    approval: bool = False
    """The plan is for the main lane of a day that asks for approval."""
    has_proposal: bool = False
    approved: Sequence[str] = ()
    """The ids of the new orders that a dispatcher has approved already."""


@dataclass(frozen=True)
class Solved:
    plan: Plan
    """It has its `version` if it is to be published."""
    now: int | None
    seconds: float
    packed: plans.Packed
    new_orders: Sequence[str] = ()
    """The ids of the orders that it brings, where the day asks for approval."""
    without_the_held: bool = False
    """It only passes on delays, ahead of the proposal that waits."""


def take(edit: Edit, claim: Claim, settings: Settings) -> Batch | None:
    """Start on the lane's waiting jobs, unless it has none or another worker has them."""
    lane = edit.state.lanes.get(claim.lane) if edit.state else None
    if lane is None or lane.attempt:
        return None
    alone = lane.jobs[0] == edit.day.base_job or lane.failures_alone
    size = 1 if alone else max(1, len(lane.jobs) >> max(0, lane.failures - WHOLE_RETRIES))
    jobs = [_started(edit, job) for job in edit.jobs(lane.jobs[:size])]
    lane.ticket, lane.attempt = None, Attempt(ticket=claim.ticket, jobs=lane.jobs[:size])
    lane.attempt.finish_asked = any(job.finish_asked for job in jobs)
    _extend_lease(edit.transaction, claim, settings)
    day = edit.day
    approval = day.approval and claim.lane == MAIN and jobs[-1].kind != "plan" and day.planned
    # Once the proposal is approved, no delay is passed on ahead of it.
    waits, approved = bool(day.proposal and not day.approved), day.approved.orders if day.approved else []
    return Batch(jobs, day.base_job, day.version, day.planned, list(day.held), approval, waits, approved)


def _started(edit: Edit, job: Job) -> Job:
    waited = job.wait_seconds
    if waited is None:
        waited = round(max(0.0, (edit.time - job.created_at).total_seconds()), 3)
        counters.observe(edit.transaction, "wait_seconds", waited)
    return edit.update(
        job,
        status="running",
        stage="revising" if job.kind != "plan" else "reading",
        attempts=job.attempts + 1,
        based_on=edit.day.version if edit.day.planned else None,
        held_changes=edit.day.held_changes,
        started_at=edit.time,
        wait_seconds=waited,
    )


def renew(store: Store, claim: Claim, progress: JobProgress | None, settings: Settings) -> None:
    """Give a sign of life, with any news of the solve."""
    _extend_lease(store, claim, settings)

    def report(transaction: Store) -> None:
        day = reading.find_day(transaction, claim.day)
        if progress and day and (attempt := day.attempt(claim.lane, claim.ticket)):
            last = reading.stored_jobs(store, attempt.jobs[-1:])
            transaction.multi()
            for job_id in attempt.jobs:
                transaction.hset(layout.job(job_id), "progress", compact(progress))
            for job in last:
                events.announce(transaction, "job", claim.day, compact(job.model_copy(update=dict(progress))))

    if progress:
        store.transaction(report, layout.DayKeys(claim.day).state)


def _extend_lease(store: Store, claim: Claim, settings: Settings) -> None:
    store.set(layout.lease(claim.ticket), 1, px=round(settings.lease_seconds * 1000))


def deliver(edit: Edit, claim: Claim, result: Solved, settings: Settings) -> bool:
    """Publish or propose the plan, or keep it if it is a what-if's. False if the jobs are no longer this worker's."""
    attempt = edit.state and edit.state.attempt(claim.lane, claim.ticket)
    if not attempt:
        return False
    jobs, plan = edit.jobs(attempt.jobs), result.plan
    ending = JobProgress(cost=plan.cost, lower_bound=plan.lower_bound, gap=gap_of(plan), solve_seconds=result.seconds)
    outcome = dict(ending) | {"plan_status": plan.status, "reason": None}
    if claim.lane == MAIN:
        outcome |= _publish_or_propose(edit, jobs, result)
    else:
        plans.keep(edit.transaction, key := layout.what_if(claim.lane), result.packed)
        edit.transaction.pexpire(key, max(1, round(settings.what_if_hours * 3_600_000)))
        outcome["solved_on"] = jobs[-1].based_on
    if preview := edit.day.preview(claim.lane):
        preview.solved_on, preview.held_changes = jobs[-1].based_on, jobs[-1].held_changes
    for job in jobs[:-1]:
        edit.finish(job, "superseded", superseded_by=jobs[-1].id, **outcome)
    edit.finish(jobs[-1], "succeeded", **outcome)
    edit.day.lanes[claim.lane] = Lane(jobs=edit.day.lanes[claim.lane].jobs)
    if result.without_the_held:
        _bring_the_proposal_up_to_date(edit, jobs[-1])
    _count_solve(edit.transaction, result)
    return True


def _publish_or_propose(edit: Edit, jobs: list[Job], result: Solved) -> dict[str, object]:
    """The result is what the jobs then say of it."""
    day, approved = edit.day, edit.day.approved
    if result.without_the_held:
        edit.publish(publishing.summary_of(edit, jobs, result.plan, result.now), result.packed)
    elif result.plan.version:
        by = {"published_by": approved.by} if approved else {}
        summary = publishing.summary_of(edit, [*edit.jobs(day.held), *jobs], result.plan, result.now, **by)
        publishing.publish_with_the_held(edit, summary, result.packed)
    else:
        publishing.propose(edit, jobs, result.packed, list(result.new_orders))
        return {"proposed": True}
    return {"version": day.version}


def _bring_the_proposal_up_to_date(edit: Edit, like: Job) -> None:
    """Queue a job with no news, behind which the next solve takes in the held jobs again."""
    terms = {name: getattr(like, name) for name in ("day", "kind", "time_limit", "target_gap", "publish_within")}
    job = Job(id=uuid.uuid4().hex, created_at=edit.time, **terms)
    edit.add(job, pack(Disruption(now=edit.day.now or 0, events=[])))
    events.mention(edit.transaction, "proposal", edit.name)


def _count_solve(transaction: Store, result: Solved) -> None:
    counters.observe(transaction, "solve_seconds", result.seconds)
    if (gap := gap_of(result.plan)) is not None:
        counters.observe(transaction, "gap", gap)
    if result.plan.statistics:
        counters.count(transaction, "cuts", result.plan.statistics.cuts)


def hand_back(edit: Edit, claim: Claim) -> None:
    """Queue the jobs again, through no fault of theirs."""
    if edit.state and edit.state.attempt(claim.lane, claim.ticket):
        release(edit, edit.day.lanes[claim.lane])


def start_again(edit: Edit, claim: Claim) -> None:
    """Queue the jobs again, to be solved with those that have come since."""
    if edit.state and edit.state.attempt(claim.lane, claim.ticket):
        edit.day.lanes[claim.lane].restarted = True
        release(edit, edit.day.lanes[claim.lane], "started again, to take in later news")


def fail(edit: Edit, claim: Claim, reason: str, settings: Settings, for_good: bool = False) -> None:
    """Count a failed attempt. A job fails only by what it did alone; `for_good` if trying again cannot help."""
    attempt = edit.state and edit.state.attempt(claim.lane, claim.ticket)
    if not attempt:
        return
    lane, alone = edit.day.lanes[claim.lane], len(attempt.jobs) == 1
    counters.count(edit.transaction, "failed_attempts")
    lane.failures = max(lane.failures + 1, WHOLE_RETRIES + 1 if for_good else 0)
    lane.failures_alone += alone
    if alone and (for_good or lane.failures_alone >= settings.max_attempts):
        tried = "" if for_good else f"given up after {lane.failures_alone} attempts: "
        job = edit.finish(edit.jobs(attempt.jobs)[0], "failed", stage=None, reason=tried + reason)
        if claim.lane == MAIN and not job.disruption_id and for_good:
            # The job had no news of its own, so the held ones are at fault, and would fail every later job too.
            publishing.let_go(edit, edit.jobs(edit.day.held), status="failed", reason=reason)
            publishing.drop_the_proposal(edit)
        edit.day.lanes[claim.lane] = Lane(jobs=lane.jobs)
        if preview := edit.day.preview(claim.lane):
            preview.solved_on = None
    else:
        release(edit, lane, reason)


def release(edit: Edit, lane: Lane, reason: str | None = None, but: str | None = None) -> None:
    """End the lane's attempt, and let its jobs wait again."""
    assert lane.attempt
    for job in edit.jobs([job_id for job_id in lane.attempt.jobs if job_id != but]):
        edit.update(job, status="queued", stage=None, reason=reason)
    lane.attempt = None


def interrupt(edit: Edit, reason: str) -> None:
    """End the main lane's attempt, if it has one, since what it started from has changed."""
    if (lane := edit.day.lanes.get(MAIN)) and lane.attempt:
        release(edit, lane, reason)


def is_forsaken(store: Store, urgency: Urgency, lane: Lane) -> bool:
    """Has the lane's worker fallen silent, or was its ticket taken by one that never started?"""
    if lane.attempt:
        return not store.exists(layout.lease(lane.attempt.ticket))
    return not tickets.is_queued(store, urgency, lane.ticket)
