"""Published plans, the scenarios that they solve, and going back to one."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from services.api import polling, versions
from services.api.context import DayName, Terms, published_or_accepted, service_of
from services.api.description import NOT_MODIFIED
from services.resources import Version, Versions
from services.store import reading
from services.store.refusals import NotFound
from services.store.requests import restoring
from shared.plan import Plan
from shared.scenario import Scenario

router = APIRouter(prefix="/v1/days/{day}", tags=["schedules"], responses=NOT_MODIFIED)


@router.get("/schedule", response_model=Plan)
async def get_newest_schedule(request: Request, day: DayName, wait: polling.Wait = 0) -> Response:
    """With `wait`, the answer comes when there is a plan other than the one that `If-None-Match` names."""

    async def look() -> versions.StoredPlan | NotFound:
        try:
            return await service_of(request).read(versions.published, day)
        except NotFound as refusal:
            if refusal.code != "no-plan":
                raise
            return refusal

    def is_news(seen: versions.StoredPlan | NotFound) -> bool:
        return isinstance(seen, versions.StoredPlan) and not polling.has(request, seen.tag)

    newest = await polling.long_poll(request, day, wait, look, is_news)
    if isinstance(newest, NotFound):
        raise newest
    return await versions.document(request, newest, "plan")


@router.get("/schedules", response_model=Versions)
async def list_schedules(request: Request, day: DayName) -> Response:
    service = service_of(request)
    await service.read(reading.day, day)
    return polling.tagged(request, Versions(versions=await service.read(reading.versions, day)))


@router.get("/schedules/{version}", response_model=Plan)
async def get_schedule(request: Request, day: DayName, version: int) -> Response:
    return await versions.document(request, await service_of(request).read(versions.published, day, version), "plan")


@router.get("/schedules/{version}/scenario", response_model=Scenario)
async def get_scenario(request: Request, day: DayName, version: int) -> Response:
    """The scenario that this version solves. With the plan, it is all that `rerail check` and `recover` need."""
    stored = await service_of(request).read(versions.published, day, version)
    return await versions.document(request, stored, "scenario")


@router.post("/schedules/{version}/restore", response_model=Version)
async def restore_schedule(
    request: Request,
    day: DayName,
    version: int,
    terms: Terms,
    based_on: Annotated[
        int | None, Query(description="Refuse if the day has had news since this version, other than a feed's.")
    ] = None,
    keep_feed: Annotated[bool, Query(description="Apply the later realtime messages again.")] = True,
) -> Response:
    """Publish that version again as the newest, with its `now`. The disruptions since no longer apply, but a feed's."""
    restored = await service_of(request).change(day, restoring.restore, version, terms, based_on, keep_feed)
    return published_or_accepted(request, restored)
