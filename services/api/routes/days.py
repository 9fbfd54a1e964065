"""Days: begin, list, delete, export and import."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from services.api.bodies import body_of, scenario_in
from services.api.context import ADMINS_ONLY, DayName, EmptyRuns, Terms, accepted, answer, caller_of, service_of
from services.api.description import NOT_MODIFIED, json_body
from services.api.guard import require
from services.api.polling import tagged
from services.plausibility import fleet_warnings
from services.resources import Accepted, Days, DaySummary
from services.settings import Settings
from services.store import housekeeping, reading
from services.store.connection import Store
from services.store.editing import edit
from services.store.requests import archive, intake
from services.what_if import WhatIf
from shared.disruption import Disruption
from shared.rules.event_log import base_timetable
from shared.rules.track_graph.graph import graph_of
from shared.scenario import Scenario

router = APIRouter(prefix="/v1/days", tags=["days"])

BYTES = {"schema": {"type": "string", "format": "binary"}}
ZIP = {"application/zip": BYTES}
ZIP_BODY = {"requestBody": {"required": True, "content": ZIP | {"application/octet-stream": BYTES}}}
REVISED_GROWTH = 4
"""A revised scenario, with its history, is at most this many times the size of the one that was put."""


@router.get("", response_model=Days, responses=NOT_MODIFIED)
async def list_days(request: Request) -> Response:
    return tagged(request, Days(days=await service_of(request).read(reading.days)))


@router.put("/{day}", status_code=202, response_model=Accepted, openapi_extra=json_body(Scenario))
async def put_day(
    request: Request,
    day: DayName,
    terms: Terms,
    replace: Annotated[bool, Query(description="Begin the day again; its versions stay. Takes `admin`.")] = False,
    empty_runs: EmptyRuns = False,
) -> Response:
    """Store a scenario and queue its first plan. The same scenario again gets the same job, and another a 409."""
    if replace:
        require(caller_of(request), "admin")
    scenario, service = await scenario_in(request), service_of(request)
    job = await service.change(day, intake.begin_day, scenario, terms, replace, empty_runs)
    await service.read(_get_ready_for_news, job.id)
    return accepted(request, job, fleet_warnings(scenario.unit_types))


def _get_ready_for_news(store: Store, job_id: str) -> None:
    """Do now what the check of the day's first disruption would have to wait for."""
    graph_of(base_timetable(reading.scenario_of(store, job_id)))
    for kind in (Disruption, WhatIf):
        kind.model_rebuild()


@router.get("/{day}", response_model=DaySummary, responses=NOT_MODIFIED)
async def get_day(request: Request, day: DayName) -> Response:
    return tagged(request, (await service_of(request).read(reading.day, day)).summary(day))


@router.delete("/{day}", status_code=204, dependencies=ADMINS_ONLY)
async def delete_day(request: Request, day: DayName) -> None:
    """Remove the day with its plans, disruptions and jobs. Takes `admin`."""
    await service_of(request).change(day, housekeeping.delete_day)


@router.get("/{day}/export", response_class=Response, responses={200: {"content": ZIP}}, dependencies=ADMINS_ONLY)
async def export_day(request: Request, day: DayName) -> Response:
    """The whole day as a ZIP file. Takes `admin`."""
    service = service_of(request)
    manifest = await service.read(edit, day, archive.manifest_of)  # It writes nothing, so it needs no replica.
    content = await service.read(archive.write_archive, day, manifest, *_limits(service.settings))
    headers = {"Content-Disposition": f'attachment; filename="{day}.zip"'}
    return Response(content, headers=headers, media_type="application/zip")


@router.post(
    "/{day}/import",
    status_code=201,
    response_model=DaySummary,
    dependencies=ADMINS_ONLY,
    openapi_extra=ZIP_BODY,
)
async def import_day(request: Request, day: DayName, terms: Terms) -> Response:
    """Create a day from an export, after checking its plans. Takes `admin`."""
    service = service_of(request)
    most_bytes, largest_document = _limits(service.settings)
    checked = await run_in_threadpool(archive.read_archive, await body_of(request, most_bytes), largest_document)
    return answer(await service.change(day, archive.create_day, checked, terms), 201, f"/v1/days/{day}")


def _limits(settings: Settings) -> tuple[int, int]:
    """The most bytes of an export, and of one file in it."""
    return settings.max_archive_bytes, REVISED_GROWTH * settings.max_scenario_bytes
