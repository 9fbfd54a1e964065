"""A GTFS-Realtime message, which is held against the newest plan and the disruptions that wait."""

from services.formats.realtime import Report, read_disruption
from services.resources import Job
from services.store import reading
from services.store.editing import Edit
from services.store.requests import intake


def post_message(
    edit: Edit, message: bytes, threshold_minutes: float, terms: intake.JobTerms
) -> tuple[Job | None, Report]:
    """Queue what is news in it, if anything is. Raises `InputError`."""
    day, request = edit.day, f"trip-updates {intake.digest_of(message)}"
    scenario, plan = reading.newest(edit.store, edit.name, day)
    log = reading.disruption_log(edit.store, edit.name)
    pending = [disruption for job_id, disruption in log.items() if job_id in day.unpublished]
    disruption, report = read_disruption(
        message, scenario, pending, plan=plan, threshold_minutes=threshold_minutes, source="the body"
    )
    assert report
    job = intake.repeated(edit, terms, request)
    if disruption.events and not job:
        job = intake.queue_disruption(edit, disruption, terms, request)
    return job, report
