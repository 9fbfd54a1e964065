"""What callers ask of a day. Each function is a change for `editing.edit`, so storing and queueing are one step."""

import hashlib
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from rsrp.revision import check_disruption
from services.formats.realtime.message import sent_at
from services.plausibility import InputWarning, clock_warnings, past_events
from services.resources import Job, JobKind, compact
from services.store import events, publishing, reading
from services.store.attempts import interrupt, release
from services.store.editing import Edit
from services.store.refusals import NotFound, Overloaded, StateConflict
from services.store.state import DayState, lane_of, pack
from shared.disruption import Disruption, Withdraw
from shared.rules.event_log import standing
from shared.scenario import Scenario


@dataclass(frozen=True)
class JobTerms:
    """Who asks for a job, and on what terms."""

    posted_by: str | None
    time_limit: float
    gap: float
    most_waiting: int
    idempotency_key: str | None = None
    publish_within: float | None = None
    thorough: bool = False
    approval: bool = False
    """The setting that a new day begins with."""


def begin_day(edit: Edit, scenario: Scenario, terms: JobTerms, replace: bool = False, empty_runs: bool = False) -> Job:
    """Queue a day's first plan. The same scenario again gets the same job; another must be told to `replace` it."""
    digest = digest_of(compact(scenario))
    request = f"plan {replace} {digest}{' with empty runs' if empty_runs else ''}"
    if earlier := repeated(edit, terms, request):
        return earlier
    if edit.state and not replace:
        if edit.day.base_digest != digest:
            advice = "post a disruption, use another name, or add ?replace=true to begin it again"
            raise StateConflict("day-exists", f"day {edit.name!r} has another scenario; {advice}")
        if edit.day.planned or edit.day.waiting:
            first = edit.jobs([edit.day.base_job])[0]
            if first.empty_runs != empty_runs:
                begun = f"day {edit.name!r} was begun {'with' if first.empty_runs else 'without'} empty runs"
                raise StateConflict("day-exists", f"{begun}; add ?replace=true to begin it again")
            return first
    job = new_job(edit, "plan", terms, empty_runs=empty_runs)
    if edit.state:
        unfinished = [job_id for lane in edit.day.lanes.values() for job_id in lane.jobs]
        cancel_all(edit, unfinished, f"the day was begun again by job {job.id}")
        publishing.let_go(edit, edit.jobs(edit.day.held), status="cancelled", reason="the day was begun again")
        publishing.drop_the_proposal(edit)
    kept = {"identity", "created_at", "newest", "approval"}
    edit.state = DayState.model_validate(
        {"identity": job.id, "created_at": edit.time, "updated_at": edit.time, "base_job": job.id}
        | {"approval": terms.approval}
        | {"base_digest": digest, **{name: getattr(scenario, name) for name in ("name", "date", "timezone", "now")}}
        | {name: value for name, value in edit.state or () if name in kept}
    )
    edit.transaction.delete(edit.keys.log)
    edit.add(job, pack(scenario))
    remember(edit, terms, request, job)
    events.announce(edit.transaction, "day", edit.name, compact(edit.day.summary(edit.name)))
    return job


def post_disruption(edit: Edit, disruption: Disruption, terms: JobTerms) -> Job:
    """Raises `InputError` for an event that cannot be applied to the day."""
    request = f"disruption {digest_of(compact(disruption))}"
    if earlier := repeated(edit, terms, request):
        return earlier
    return queue_disruption(edit, disruption, terms, request)


def queue_disruption(edit: Edit, disruption: Disruption, terms: JobTerms, request: str) -> Job:
    warnings = admit(edit, disruption, terms)
    job = new_job(edit, "disruption", terms, disruption.id, warnings=warnings, realtime=bool(sent_at(disruption)))
    edit.add(job, pack(disruption.replace(id=job.disruption_id)))
    edit.transaction.rpush(edit.keys.log, job.id)
    remember(edit, terms, request, job)
    return job


def solve_again(edit: Edit, terms: JobTerms, now: int | None = None) -> Job:
    """Queue a job that has no news. Its plan takes in the marks and the held disruptions, from `now` on."""
    _check_for_room(edit, terms)
    job = new_job(edit, "disruption", terms).model_copy(update={"disruption_id": None})
    edit.add(job, pack(Disruption(now=max(now or 0, edit.day.now or 0), events=[])))
    return job


def withdraw(edit: Edit, disruption_id: str, terms: JobTerms) -> Job:
    """Cancel a disruption that no plan covers yet, or else queue one that takes it back."""
    waiting = edit.day.waiting
    log = reading.disruption_log(edit.store, edit.name)
    job_id = next((job_id for job_id, each in log.items() if each.id == disruption_id), None)
    if job_id is None:
        for job in reversed(reading.jobs_of(edit.store, edit.name)):
            if job.disruption_id == disruption_id and job.status in ("cancelled", "failed"):
                return job
        raise NotFound("unknown-disruption", f"day {edit.name!r} has no disruption {disruption_id[:200]!r}")
    if job_id in waiting:
        return cancel(edit, job_id, terms.posted_by)
    if job_id in edit.day.held:
        interrupt(edit, "started again, without a withdrawn disruption")
        by = terms.posted_by or "request"
        publishing.let_go(edit, edit.jobs([job_id]), status="cancelled", reason=f"withdrawn by {by}")
        return solve_again(edit, terms)
    withdrawal = Withdraw(disruption=disruption_id)
    in_force = {each.id for each in standing(list(log.values()))}
    for other, each in log.items():
        if each.id in in_force and withdrawal in each.events:
            return edit.jobs([other])[0]
    return post_disruption(edit, Disruption(now=edit.day.now or 0, events=[withdrawal]), terms)


def cancel(edit: Edit, job_id: str, by: str | None) -> Job:
    """Stop a job. Those that were being solved with it are solved again without it."""
    job = job_of(edit, job_id)
    if job.status == "cancelled":
        return job
    if job.finished:
        advice = "; withdraw its disruption instead" if (job.version or job.proposed) and job.disruption_id else ""
        raise StateConflict("job-finished", f"job {job_id} has ended as {job.status}{advice}")
    lane = edit.day.lanes[lane_of(job)]
    if lane.attempt and job_id in lane.attempt.jobs:
        release(edit, lane, but=job_id)
    if lane.jobs[0] == job_id:
        lane.failures, lane.failures_alone, lane.restarted = 0, 0, False
    return edit.finish(job, "cancelled", reason=f"cancelled by {by or 'request'}")


def finish_early(edit: Edit, job_id: str, by: str | None) -> Job:
    """Have a job's solve end with the best plan so far."""
    job = job_of(edit, job_id)
    if job.status in ("failed", "cancelled"):
        raise StateConflict("job-finished", f"job {job_id} has ended as {job.status}")
    if job.finished or job.finish_asked:
        return job
    attempt = edit.day.lanes[lane_of(job)].attempt
    if attempt and job_id in attempt.jobs:
        attempt.finish_asked = True
    return edit.update(job, finish_asked=True, finish_asked_by=by)


def job_of(edit: Edit, job_id: str) -> Job:
    for job in edit.jobs([job_id]):
        if job.day == edit.name:
            return job
    raise reading.unknown_job(job_id)


def new_job(edit: Edit, kind: JobKind, terms: JobTerms, disruption_id: str | None = None, **fields: Any) -> Job:
    job_id = uuid.uuid4().hex
    return Job(
        id=job_id,
        day=edit.name,
        kind=kind,
        disruption_id=None if kind == "plan" else disruption_id or job_id,
        posted_by=terms.posted_by,
        time_limit=terms.time_limit,
        target_gap=terms.gap,
        publish_within=terms.publish_within if kind == "disruption" else None,
        thorough=terms.thorough,
        created_at=edit.time,
        **fields,
    )


def admit(edit: Edit, disruption: Disruption, terms: JobTerms) -> list[InputWarning]:
    """Refuse a disruption that the day cannot take, and say what looks like a slip in one that it can."""
    _check_for_room(edit, terms)
    day, log = edit.day, reading.disruption_log(edit.store, edit.name)
    base = reading.scenario_of(edit.store, day.base_job)
    check_disruption(base, disruption, list(log.values()))
    clocks = [day.now, *(log[job_id].now for job_id in day.unpublished if job_id in log)]

    def newest() -> Scenario:
        return reading.newest(edit.store, edit.name, day)[0]

    return slips_in(edit, disruption, max(filter(None, clocks), default=None), newest)


def _check_for_room(edit: Edit, terms: JobTerms) -> None:
    if sum(len(lane.jobs) for lane in edit.day.lanes.values()) >= terms.most_waiting:
        raise Overloaded("too-many-jobs", f"day {edit.name!r} already has {terms.most_waiting} unfinished jobs")


def slips_in(edit: Edit, disruption: Disruption, now: int | None, newest: Callable[[], Scenario]) -> list[InputWarning]:
    base = reading.scenario_of(edit.store, edit.day.base_job)
    return [*clock_warnings(base, now, disruption.now, edit.time), *past_events(base, newest, now, disruption)]


def cancel_all(edit: Edit, job_ids: Sequence[str], reason: str) -> None:
    """For whole lanes, or one that no worker has."""
    for job in edit.jobs(job_ids):
        edit.finish(job, "cancelled", reason=reason)


def repeated(edit: Edit, terms: JobTerms, request: str) -> Job | None:
    """The job that this idempotency key already has."""
    known = terms.idempotency_key and edit.store.hget(edit.keys.idempotency, digest_of(terms.idempotency_key.encode()))
    if not known:
        return None
    job_id, earlier = known.decode().split(" ", 1)
    if earlier != request:
        raise StateConflict(
            "idempotency-key-reused", f"this Idempotency-Key was used for another request, job {job_id}"
        )
    return job_of(edit, job_id)


def remember(edit: Edit, terms: JobTerms, request: str, job: Job) -> None:
    if terms.idempotency_key:
        edit.transaction.hset(edit.keys.idempotency, digest_of(terms.idempotency_key.encode()), f"{job.id} {request}")


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
