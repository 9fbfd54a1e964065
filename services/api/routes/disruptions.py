"""Disruptions: post, list and withdraw."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from services.api.bodies import disruption_in
from services.api.context import DayName, Terms, accepted, answer, caller_of, service_of
from services.api.description import NOT_MODIFIED, json_body
from services.api.guard import require
from services.api.polling import tagged
from services.formats.realtime import THRESHOLD_MINUTES
from services.resources import Accepted, DisruptionLog, Job, LoggedDisruption, UpdatesTaken
from services.store import reading
from services.store.connection import Store
from services.store.requests import intake, realtime
from shared.disruption import Disruption
from shared.rules.event_log import standing

router = APIRouter(prefix="/v1/days/{day}/disruptions", tags=["disruptions"])

Threshold = Annotated[
    float, Query(ge=0, le=24 * 60, description="Minutes by which a realtime message must move a delay to count.")
]


@router.post(
    "",
    status_code=202,
    response_model=Accepted | UpdatesTaken,
    responses={200: {"model": UpdatesTaken, "description": "A realtime message that tells nothing new."}},
    openapi_extra=json_body(Disruption),
)
async def post_disruption(
    request: Request, day: DayName, terms: Terms, delay_threshold: Threshold = THRESHOLD_MINUTES
) -> Response:
    """Check a disruption against the day, store it and queue its job. A bad event leaves the day as it was.

    The body may also be a GTFS-Realtime message, as protobuf or JSON.
    """
    service, body = service_of(request), await disruption_in(request)
    if isinstance(body, Disruption):
        require(caller_of(request), "dispatch")
        return accepted(request, await service.change(day, intake.post_disruption, body, terms))
    job, report = await service.change(day, realtime.post_message, body, delay_threshold, terms)
    if job is None:
        return answer(UpdatesTaken(realtime=report))
    request.scope["job_id"] = job.id
    taken = UpdatesTaken(job_id=job.id, disruption_id=job.disruption_id, realtime=report, warnings=job.warnings)
    return answer(taken, 202, f"/v1/jobs/{job.id}")


@router.get("", response_model=DisruptionLog, responses=NOT_MODIFIED)
async def list_disruptions(request: Request, day: DayName) -> Response:
    """Every disruption that was accepted for the day, and what became of it."""
    return tagged(request, await service_of(request).read(_log, day))


@router.delete("/{disruption_id:path}", status_code=202, response_model=Accepted)
async def withdraw_disruption(request: Request, day: DayName, disruption_id: str, terms: Terms) -> Response:
    """Take a disruption back. If no plan covers it yet its own job is cancelled; otherwise a new job replans."""
    return accepted(request, await service_of(request).change(day, intake.withdraw, disruption_id, terms))


def _log(store: Store, day: str) -> DisruptionLog:
    held = set(reading.day(store, day).held)
    jobs = [job for job in reading.jobs_of(store, day) if job.disruption_id and (job.kind != "what_if" or job.version)]
    log, restores = reading.disruption_log(store, day), [each for each in reading.versions(store, day) if each.undone]
    published = {job.id for job in jobs if job.version and job.id not in held}
    in_force = {each.id for each in standing([log[job_id] for job_id in log if job_id in published])}

    def undone_by(job: Job) -> int | None:
        since = (each for each in restores if each.published_at >= (job.finished_at or job.created_at))
        undoing = [each.version for each in since if job.disruption_id in each.undone]
        return undoing[-1] if undoing and job.id not in log else None

    def state(job: Job) -> str:
        if job.id in held:
            return "proposed" if job.proposed and not job.version else "pending"
        if not job.version:
            return job.status if job.finished else "pending"
        if job.id not in log:
            return "withdrawn" if undone_by(job) else "replaced"
        return "applied" if job.disruption_id in in_force else "withdrawn"

    def entry(job: Job) -> LoggedDisruption:
        facts = {"id": job.disruption_id, "state": state(job), "undone_by": undone_by(job), "job": job}
        disruption = log.get(job.id) or reading.what_if_of(store, job.id).disruption
        return LoggedDisruption.model_validate(facts | {"disruption": disruption})

    return DisruptionLog(disruptions=list(map(entry, jobs)))
