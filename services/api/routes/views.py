"""Views of a plan: the whole day, the events in force, and one unit, trip or depot."""

from collections.abc import Callable
from functools import lru_cache

from fastapi import APIRouter, Request, Response

from rsrp.revision import Day, active_events, whole_day
from services import views
from services.api import polling, versions
from services.api.context import service_of
from services.api.description import NOT_MODIFIED
from services.api.versions import Chosen, StoredPlan
from services.store.connection import Store
from services.store.refusals import NotFound
from services.store.state import pack
from shared.plan import Plan
from shared.scenario import Scenario

router = APIRouter(prefix="/v1/days/{day}", tags=["views"], responses=NOT_MODIFIED)


@router.get("/whole-day", response_model=Day)
async def get_whole_day(request: Request, stored: Chosen) -> Response:
    """Every trip and stay of the day, past and future joined."""
    if polling.has(request, stored.tag):
        return polling.not_modified(stored.tag)
    return polling.as_stored(request, stored.tag, await service_of(request).read(_packed_day, stored))


@router.get("/active-events", response_model=views.ActiveEvents)
async def get_active_events(request: Request, stored: Chosen) -> Response:
    """The events that still bear on the day at the plan's `now`."""

    def look(store: Store) -> views.ActiveEvents:
        scenario, _ = versions.opened(store, stored)
        return views.ActiveEvents(version=stored.version, now=scenario.now, events=active_events(scenario))

    return polling.tagged(request, await service_of(request).read(look))


@router.get("/units/{unit:path}", response_model=views.UnitView)
async def get_unit(request: Request, stored: Chosen, unit: str) -> Response:
    return await _view(request, stored, views.unit_view, "unit", unit)


@router.get("/trips/{trip:path}", response_model=views.TripView)
async def get_trip(request: Request, stored: Chosen, trip: str) -> Response:
    return await _view(request, stored, views.trip_view, "trip", trip)


@router.get("/depots/{station:path}", response_model=views.DepotView)
async def get_depot(request: Request, stored: Chosen, station: str) -> Response:
    return await _view(request, stored, views.depot_view, "depot", station)


async def _view(
    request: Request,
    stored: StoredPlan,
    view: Callable[[Scenario, Plan, Day, str], views.View | None],
    what: str,
    of: str,
) -> Response:
    found = await service_of(request).read(lambda store: view(*versions.opened(store, stored), _day(store, stored), of))
    if found is None:
        raise NotFound(f"unknown-{what}", f"the day has no {what} {of[:200]!r}")
    return polling.tagged(request, found)


@lru_cache(maxsize=2)
def _day(store: Store, stored: StoredPlan) -> Day:
    return whole_day(*versions.opened(store, stored))


@lru_cache(maxsize=8)
def _packed_day(store: Store, stored: StoredPlan) -> bytes:
    return pack(_day(store, stored))
