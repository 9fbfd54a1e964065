"""The GTFS feed that the service begins its days from."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from services.api.bodies import body_of
from services.api.context import ADMINS_ONLY, answer, caller_of, service_of
from services.api.routes.days import ZIP_BODY
from services.days import dates, feed
from services.days.resources import BEGINS, HOUR_OF_DAY, FeedOptions, FeedStatus
from services.store.connection import Store
from services.store.housekeeping import store_time

router = APIRouter(prefix="/v1/feed", tags=["day after day"])


async def _options(
    begins: Annotated[str, Query(pattern=HOUR_OF_DAY, description="HH:MM; from 12:00, the evening before.")] = BEGINS,
    route: Annotated[list[str] | None, Query(description="Only these routes, by id or name.")] = None,
    agency: Annotated[list[str] | None, Query(description="Only these agencies, by id or name.")] = None,
    route_type: Annotated[list[int] | None, Query(description="These types in place of the rail types.")] = None,
    min_turn: Annotated[float, Query(ge=0, le=600, description="The least minutes to turn at a terminal.")] = 5,
    encoding: Annotated[str | None, Query(description="Of files that are not Unicode, such as cp1250.")] = None,
) -> FeedOptions:
    chosen = {"route": route or [], "agency": agency or [], "route_type": route_type or []}
    return FeedOptions.model_validate({"begins": begins, "min_turn": min_turn, "encoding": encoding, **chosen})


@router.put("", response_model=FeedStatus, dependencies=ADMINS_ONLY, openapi_extra=ZIP_BODY)
async def put_feed(
    request: Request,
    options: Annotated[FeedOptions, Depends(_options)],
    keep_tables: Annotated[bool, Query(description="Keep each earlier table that this zip does not replace.")] = True,
) -> Response:
    """Begin each service day from this GTFS zip, which may also hold tables such as `fleet.csv` and `depots.csv`."""
    service = service_of(request)
    content = await body_of(request, service.settings.max_archive_bytes)

    def put(store: Store) -> FeedStatus:
        now, replicas = store_time(store), service.settings.replicas_needed
        notes = feed.put_feed(store, content, options, keep_tables, caller_of(request).name, now, replicas)
        return dates.status(store, now).model_copy(update={"notes": notes})

    return answer(await service.read(put))


@router.get("", response_model=FeedStatus)
async def get_feed(request: Request) -> Response:
    """When the next day begins, how long the feed lasts, and a `warning` if somebody must see to it."""
    return answer(await service_of(request).read(lambda store: dates.status(store, store_time(store))))


@router.delete("", status_code=204, dependencies=ADMINS_ONLY)
async def delete_feed(request: Request) -> Response:
    """Begin no more days. Those that have been begun stay."""
    await service_of(request).read(dates.forget_the_feed)
    return Response(status_code=204)
