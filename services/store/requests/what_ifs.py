"""What-ifs: posting, discarding and adopting. One that has a name is a preview, which `Edit` keeps up to date."""

from dataclasses import replace

from services.plausibility import InputWarning
from services.resources import Job, Version, compact
from services.store import publishing, reading
from services.store.connection import Store
from services.store.dispatch import logbook
from services.store.editing import Edit
from services.store.plans import stored as plans
from services.store.refusals import StateConflict
from services.store.requests import intake
from services.store.requests.intake import JobTerms
from services.store.requests.lateness import Lateness, WhenPublished, lateness_of
from services.store.state import DayState, OpenPreview, pack
from services.what_if import WhatIf

MOST_PREVIEWS = 8
"""Each is solved again for every version."""


def post(edit: Edit, what_if: WhatIf, terms: JobTerms) -> Job:
    request = f"what-if {intake.digest_of(compact(what_if))}"
    if earlier := intake.repeated(edit, terms, request):
        return earlier
    if not edit.day.planned:
        raise StateConflict("no-plan", f"day {edit.name!r} has no plan yet to try a what-if on")
    what_if = what_if.replace(now=edit.day.now or 0) if what_if.now is None else what_if
    warnings = intake.admit(edit, what_if.disruption, terms)
    job = intake.new_job(edit, "what_if", terms, what_if.id, name=what_if.name, warnings=warnings)
    if what_if.name:
        if namesake := edit.day.previews.get(what_if.name):
            discard(edit, namesake.job, terms.posted_by)
        if len(edit.day.previews) >= MOST_PREVIEWS:
            raise StateConflict("too-many-previews", f"day {edit.name!r} has {MOST_PREVIEWS} previews; discard one")
        edit.day.previews[what_if.name] = OpenPreview(job=job.id)
    edit.add(job, pack(what_if.replace(id=job.disruption_id)))
    intake.remember(edit, terms, request, job)
    return job


def discard(edit: Edit, job_id: str, by: str | None) -> None:
    if not _job(edit, job_id).finished:
        intake.cancel(edit, job_id, by)
    edit.close_preview(job_id)


def is_current(day: DayState, job: Job) -> bool:
    """Does the what-if's plan follow from all that the day knows?"""
    follows = (job.based_on, job.held_changes) == (day.version, day.held_changes)
    return job.status == "succeeded" and follows and day.planned and not day.waiting


def lateness(store: Store, job: Job, now: int | None = None) -> Lateness:
    asked = reading.what_if_of(store, job.id).now or 0, job.created_at
    return lateness_of(store, reading.tried(store, job.day, job.id), asked, now)


def adopt(
    edit: Edit, job_id: str, terms: JobTerms, seen: int | None, solve_if_stale: bool, when: WhenPublished
) -> Version | Job:
    """Publish a what-if's plan as it is, if it is current, and the one that was solved on version `seen`."""
    day, job = edit.day, _job(edit, job_id)
    if job.version:
        return reading.version(edit.store, edit.name, job.version)
    if job.superseded_by:
        return intake.job_of(edit, job.superseded_by)
    if is_current(day, job) and seen in (None, job.based_on):
        late = lateness(edit.store, job, when.now)
        if late.overdue and when.if_overdue == "solve":
            return _post_again(edit, job, terms, late.clock)
        return _publish(edit, job, terms.posted_by, late.warnings(when.if_overdue))
    if solve_if_stale and job.status not in ("failed", "cancelled"):
        return _post_as_a_disruption(edit, job, terms)
    if not (job.status == "succeeded" or (job.solved_on and not job.finished)):
        raise StateConflict("no-plan", f"what-if {job_id} has no plan to adopt: it is {job.status}")
    solved_on = seen or job.solved_on or job.based_on
    since = f"version {day.version} is published" if solved_on != day.version else "the day has had other news"
    advice = "look at it when it is solved again" if day.preview(job_id) else "post it again"
    raise StateConflict(
        "stale-what-if", f"it was solved on version {solved_on}, and {since}; {advice}, or add ?if_stale=solve"
    )


def _publish(edit: Edit, job: Job, by: str | None, warnings: list[InputWarning]) -> Version:
    scenario, plan = plans.opened(edit.store, reading.tried(edit.store, edit.name, job.id))
    facts = {"published_by": by, "previewed_by": job.posted_by, "warnings": warnings}
    version = publishing.summary_of(edit, [*edit.jobs(edit.day.held), job], plan, scenario.now, **facts)
    publishing.publish_with_the_held(edit, version, publishing.as_next_version(edit, scenario, plan))
    edit.transaction.rpush(edit.keys.log, job.id)
    edit.close_preview(job.id)
    edit.update(job, version=version.version)
    logbook.note(edit, "adopt", by, f"adopted {_called(job)} as version {version.version}")
    return version


def _post_again(edit: Edit, tried: Job, terms: JobTerms, now: int) -> Job:
    """The same what-if from a later time. Its orders will be other ones, so it is to be looked at and adopted anew."""
    job = post(edit, reading.what_if_of(edit.store, tried.id).replace(now=now), replace(terms, idempotency_key=None))
    edit.update(_job(edit, tried.id), superseded_by=job.id)
    return job


def _post_as_a_disruption(edit: Edit, tried: Job, terms: JobTerms) -> Job:
    what_if = reading.what_if_of(edit.store, tried.id)
    warnings = intake.admit(edit, what_if.disruption, terms)
    origin = {"name": tried.name, "previewed_by": tried.posted_by}
    job = intake.new_job(edit, "disruption", terms, what_if.id, warnings=warnings, **origin)
    discard(edit, tried.id, terms.posted_by)
    edit.update(_job(edit, tried.id), superseded_by=job.id)
    edit.add(job, pack(what_if))
    edit.transaction.rpush(edit.keys.log, job.id)
    logbook.note(edit, "adopt", terms.posted_by, f"adopted {_called(tried)}, to be solved again first")
    return job


def _called(job: Job) -> str:
    return f"the preview {job.name!r}" if job.name else "a what-if"


def _job(edit: Edit, job_id: str) -> Job:
    job = intake.job_of(edit, job_id)
    if job.kind != "what_if":
        raise reading.unknown_job(job_id)
    return job
