"""What people decide: whether a day's plans need approval, the plan that waits for it, and the log of who did what."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from services.api import polling, versions
from services.api.bodies import record_in
from services.api.context import DayName, Terms, When, answer, published_or_accepted, service_of
from services.api.description import NOT_MODIFIED, json_body
from services.dispatching import DaySettings, Logbook, Proposal
from services.resources import Accepted, DaySummary, Version
from services.store import reading
from services.store.dispatch import logbook
from services.store.requests import proposals
from shared.plan import Plan
from shared.scenario import Scenario

router = APIRouter(prefix="/v1/days/{day}", tags=["approval"])


@router.put("/settings", response_model=DaySummary, openapi_extra=json_body(DaySettings))
async def put_settings(request: Request, day: DayName, terms: Terms) -> Response:
    """Say whether a plan that brings new orders waits for approval."""
    settings = await record_in(request, DaySettings)
    return answer(await service_of(request).change(day, proposals.change_settings, settings, terms))


@router.get("/proposal", response_model=Proposal, responses=NOT_MODIFIED)
async def get_proposal(request: Request, day: DayName) -> Response:
    """The plan that waits for approval, with the orders that it would bring."""
    return polling.tagged(request, await service_of(request).read(proposals.describe, day))


@router.get("/proposal/schedule", response_model=Plan, responses=NOT_MODIFIED)
async def get_proposal_schedule(request: Request, day: DayName) -> Response:
    return await versions.document(request, await service_of(request).read(versions.proposed, day), "plan")


@router.get("/proposal/scenario", response_model=Scenario, responses=NOT_MODIFIED)
async def get_proposal_scenario(request: Request, day: DayName) -> Response:
    return await versions.document(request, await service_of(request).read(versions.proposed, day), "scenario")


@router.post(
    "/proposal/approve",
    response_model=Version,
    responses={202: {"model": Accepted, "description": "It is solved again, and published unless it has more orders."}},
)
async def approve_proposal(
    request: Request,
    day: DayName,
    terms: Terms,
    when: When,
    tag: Annotated[str | None, Query(max_length=64, description="The proposal's `tag` when it was read.")] = None,
) -> Response:
    """Publish the proposal as the next version."""
    return published_or_accepted(request, await service_of(request).change(day, proposals.approve, terms, tag, when))


@router.get("/log", response_model=Logbook, responses=NOT_MODIFIED)
async def get_log(
    request: Request,
    day: DayName,
    after: Annotated[int, Query(ge=0, le=2**53, description="Only the entries with a higher `number`.")] = 0,
) -> Response:
    """The marks, approvals, adoptions, restores and changes of settings, with who made each and when."""
    service = service_of(request)
    await service.read(reading.day, day)
    return polling.tagged(request, Logbook(entries=await service.read(logbook.entries, day, after)))
