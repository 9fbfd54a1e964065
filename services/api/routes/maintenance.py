"""The units by km left, and the next day."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from rsrp.reporting.km_left import KmReport, km_report
from rsrp.tomorrow import Tomorrow, next_day
from services.api import polling, versions
from services.api.bodies import scenario_in
from services.api.context import DayName, EmptyRuns, Terms, answer, caller_of, service_of
from services.api.description import NOT_MODIFIED, json_body
from services.api.guard import require
from services.api.versions import Chosen
from services.decisions import NextDay
from services.resources import DAY_NAME
from services.store import reading
from services.store.connection import Store
from services.store.refusals import StateConflict
from services.store.requests import intake
from shared.errors import InputError
from shared.scenario import Scenario

router = APIRouter(prefix="/v1/days/{day}", tags=["maintenance and decisions"])

OPTIONAL_SCENARIO = {"requestBody": json_body(Scenario)["requestBody"] | {"required": False}}


@router.get("/km-left", response_model=KmReport, responses=NOT_MODIFIED)
async def get_km_left(request: Request, stored: Chosen) -> Response:
    """The units by the km that they have left at night, with where each is headed."""
    report = await service_of(request).read(lambda store: km_report(*versions.opened(store, stored)))
    return polling.tagged(request, report)


@router.post("/next-day", status_code=202, response_model=NextDay, openapi_extra=OPTIONAL_SCENARIO)
async def begin_next_day(
    request: Request,
    day: DayName,
    terms: Terms,
    name: Annotated[str, Query(pattern=DAY_NAME, description="The name of the new day.", examples=["2026-03-03"])],
    replace: Annotated[bool, Query(description="Begin that day again if it exists. Takes `admin`.")] = False,
    empty_runs: EmptyRuns = False,
) -> Response:
    """Begin a day where this one's newest plan ends. A scenario in the body gives it another timetable."""
    if replace:
        require(caller_of(request), "admin")
    if name == day:
        raise InputError.at("name", "should differ from today's")
    service = service_of(request)
    has_body = int(request.headers.get("content-length", 0)) or "transfer-encoding" in request.headers
    scenario, notes = await service.read(_tomorrow, day, await scenario_in(request) if has_body else None)
    job = await service.change(name, intake.begin_day, scenario, terms, replace, empty_runs)
    request.scope["job_id"] = job.id
    return answer(NextDay(job_id=job.id, day=name, notes=notes), 202, f"/v1/jobs/{job.id}")


def _tomorrow(store: Store, day: str, timetable: Scenario | None) -> Tomorrow:
    if reading.day(store, day).unpublished:
        cause = "has jobs or a proposal that may change how it ends; ask again when they have ended"
        raise StateConflict("day-busy", f"day {day!r} {cause}")
    return next_day(*versions.opened(store, versions.published(store, day)), timetable)
