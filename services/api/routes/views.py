"""Views of a plan: the whole day, the events in force, and one unit, trip or depot."""

from collections.abc import Callable
from functools import lru_cache

from fastapi import APIRouter, Request, Response

from rsrp.revision import Day, active_events, whole_day
from services import views
from services.api import editions, polling
from services.api.description import NOT_MODIFIED
from services.api.editions import Chosen, Edition
from services.api.service import service_of
from services.store.connection import Store
from services.store.refusals import NotFound
from services.store.state import pack
from shared.plan import Plan
from shared.scenario import Scenario

router = APIRouter(prefix="/v1/days/{day}", tags=["views"], responses=NOT_MODIFIED)


@router.get("/whole-day", response_model=Day)
async def get_whole_day(request: Request, edition: Chosen) -> Response:
    """Every trip and stay of the day, past and future joined."""
    if polling.has(request, edition.tag):
        return polling.not_modified(edition.tag)
    return polling.as_stored(request, edition.tag, await service_of(request).read(_packed_day, edition))


@router.get("/active-events", response_model=views.ActiveEvents)
async def get_active_events(request: Request, edition: Chosen) -> Response:
    """The events that still bear on the day at the plan's `now`."""

    def look(store: Store) -> views.ActiveEvents:
        scenario, _ = editions.opened(store, edition)
        return views.ActiveEvents(version=edition.version, now=scenario.now, events=active_events(scenario))

    return polling.tagged(request, await service_of(request).read(look))


@router.get("/units/{unit:path}", response_model=views.UnitView)
async def get_unit(request: Request, edition: Chosen, unit: str) -> Response:
    return await _view(request, edition, views.unit_view, "unit", unit)


@router.get("/trips/{trip:path}", response_model=views.TripView)
async def get_trip(request: Request, edition: Chosen, trip: str) -> Response:
    return await _view(request, edition, views.trip_view, "trip", trip)


@router.get("/depots/{station:path}", response_model=views.DepotView)
async def get_depot(request: Request, edition: Chosen, station: str) -> Response:
    return await _view(request, edition, views.depot_view, "depot", station)


async def _view(
    request: Request,
    edition: Edition,
    view: Callable[[Scenario, Plan, Day, str], views.View | None],
    what: str,
    of: str,
) -> Response:
    found = await service_of(request).read(
        lambda store: view(*editions.opened(store, edition), _day(store, edition), of)
    )
    if found is None:
        raise NotFound(f"unknown-{what}", f"the day has no {what} {of[:200]!r}")
    return polling.tagged(request, found)


@lru_cache(maxsize=4)
def _day(store: Store, edition: Edition) -> Day:
    return whole_day(*editions.opened(store, edition))


@lru_cache(maxsize=32)
def _packed_day(store: Store, edition: Edition) -> bytes:
    return pack(_day(store, edition))
