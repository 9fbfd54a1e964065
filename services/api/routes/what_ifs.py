"""What-ifs: solve without publishing, look at the result, and adopt it."""

from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from services.api import polling, versions
from services.api.bodies import events_in
from services.api.context import DayName, Terms, When, accepted, caller_of, published_or_accepted, service_of
from services.api.description import NOT_MODIFIED, json_body
from services.resources import Accepted, Version
from services.store import reading
from services.store.connection import Store
from services.store.dispatch.lists import countermands_among
from services.store.plans.stored import plan_of
from services.store.refusals import NotFound
from services.store.requests import what_ifs
from services.what_if import Preview, Previews, WhatIf
from shared.plan import Plan
from shared.scenario import Scenario

router = APIRouter(prefix="/v1/days/{day}/what-ifs", tags=["what-ifs"])


@router.post("", status_code=202, response_model=Accepted, openapi_extra=json_body(WhatIf))
async def post_what_if(request: Request, day: DayName, terms: Terms) -> Response:
    """Queue a solve of the newest plan with these events and prices. Nothing is published."""
    what_if = await events_in(request, WhatIf)
    return accepted(request, await service_of(request).change(day, what_ifs.post, what_if, terms))


@router.get("", response_model=Previews, responses=NOT_MODIFIED)
async def list_previews(request: Request, day: DayName) -> Response:
    """The named what-ifs that are neither adopted nor discarded, with the figures to compare them by."""
    return polling.tagged(request, await service_of(request).read(_previews, day))


@router.get("/{job_id}/schedule", response_model=Plan, responses=NOT_MODIFIED)
async def get_what_if_schedule(request: Request, day: DayName, job_id: str) -> Response:
    return await versions.document(request, await service_of(request).read(versions.tried, day, job_id), "plan")


@router.get("/{job_id}/scenario", response_model=Scenario, responses=NOT_MODIFIED)
async def get_what_if_scenario(request: Request, day: DayName, job_id: str) -> Response:
    return await versions.document(request, await service_of(request).read(versions.tried, day, job_id), "scenario")


@router.delete("/{job_id}", status_code=204)
async def discard_what_if(request: Request, day: DayName, job_id: str) -> None:
    """Stop its solve, and take it off the list."""
    await service_of(request).change(day, what_ifs.discard, job_id, caller_of(request).name)


@router.post(
    "/{job_id}/adopt",
    response_model=Version,
    responses={202: {"model": Accepted, "description": "It was stale or overdue, and is solved again."}},
)
async def adopt_what_if(
    request: Request,
    day: DayName,
    job_id: str,
    terms: Terms,
    when: When,
    solved_on: Annotated[int | None, Query(description="The job's `solved_on` when its plan was looked at.")] = None,
    if_stale: Annotated[Literal["refuse", "solve"], Query(description="What to do if the day moved on.")] = "refuse",
) -> Response:
    """Publish the what-if's plan as the next version."""
    adopted = await service_of(request).change(day, what_ifs.adopt, job_id, terms, solved_on, if_stale == "solve", when)
    return published_or_accepted(request, adopted)


def _previews(store: Store, day: str) -> Previews:
    state, found = reading.day(store, day), []
    for job in (reading.job(store, each.job) for each in state.previews.values()):
        preview = Preview(job=job, what_if=reading.what_if_of(store, job.id), current=False)
        with suppress(NotFound):  # It has no plan yet, or no longer.
            figures, late = _figures(store, versions.tried(store, day, job.id)), what_ifs.lateness(store, job)
            counts = {"takes_back": countermands_among(late.orders), "overdue": late.overdue}
            preview = preview.model_copy(update=figures | counts | {"current": what_ifs.is_current(state, job)})
        found.append(preview)
    return Previews(version=state.version, what_ifs=found)


@lru_cache(maxsize=64)
def _figures(store: Store, stored: versions.StoredPlan) -> dict[str, object]:
    plan = plan_of(store, stored)
    changes = plan.changes.counts if plan.changes else {}
    return {"figures": plan.figures, "recovery": plan.recovery, "service_lost": plan.service_lost, "changes": changes}
