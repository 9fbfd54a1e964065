"""Server-sent events."""

import json
import math
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from itertools import groupby
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import StreamingResponse
from redis import RedisError

from services.api import versions
from services.api.context import ApiContext, DayFilter, service_of
from services.api.notifier import rung
from services.api.order_lists import order_list
from services.orders import OrderList
from services.store import events, replication
from services.store.connection import Store
from services.store.refusals import NotFound
from shared.errors import InputError

router = APIRouter(tags=["events"])

KEEP_ALIVE_SECONDS = 15
EVENT_ID = r"^([0-9]{1,18}-[0-9]{1,18})?$"


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/v1/events", response_class=EventStream)
async def stream_events(
    request: Request,
    day: DayFilter = None,
    last_event_id: Annotated[str, Header(pattern=EVENT_ID, description="Go on after this event.")] = "",
    wait: Annotated[float | None, Query(ge=0, description="End the stream after this many seconds.")] = None,
) -> EventStream:
    """Jobs, plans, orders and days as they change. `reset` says that some events were missed: read the state anew."""
    service = service_of(request)
    service.notifier.check_for_room()
    resumes = bool(last_event_id) and await service.read(events.is_kept, last_event_id)
    cursor = last_event_id if resumes else await service.read(events.newest_id)
    reset = "event: reset\ndata: {}\n" if last_event_id and not resumes else ""

    async def stream() -> AsyncIterator[str]:
        yield f"retry: 1000\nid: {cursor}\n{reset}\n"
        with suppress(RedisError):  # The stream ends, and the caller resumes when the store is back.
            async for text in _following(service, day, cursor, math.inf if wait is None else wait):
                if not _key_still_holds(request):
                    return
                yield text

    return EventStream(stream(), headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"})


async def _following(service: ApiContext, day: str | None, cursor: str, seconds: float) -> AsyncIterator[str]:
    spoke = time.monotonic()
    deadline = spoke + seconds
    with service.notifier.bell(day) as bell:
        while not service.notifier.closing:
            page = await service.read(events.after, cursor)
            # The last event that was sent may have been trimmed away, or lost with a master that had not passed it on.
            if page and not await service.read(events.is_kept, cursor):
                yield "event: reset\ndata: {}\n\n"
            cursor = page[-1].id if page else cursor
            wanted = [event for event in page if day in (None, event.day)]
            if (needed := service.settings.replicas_needed) and any(event.kind != "job" for event in wanted):
                await service.read(replication.confirm_the_event, cursor, needed)
            if wanted or time.monotonic() - spoke > KEEP_ALIVE_SECONDS:
                spoke = time.monotonic()
                async for text in _messages(service, wanted):
                    yield text
                if not wanted:
                    yield f": still here\nid: {cursor}\n\n"
            if len(page) < events.PAGE:
                if time.monotonic() >= deadline:
                    return
                await rung(bell, deadline - time.monotonic())


async def _messages(service: ApiContext, page: Iterable[events.StoredEvent]) -> AsyncIterator[str]:
    for are_orders, run in groupby(page, key=lambda event: event.kind == "orders"):
        if not are_orders:
            yield "".join(map(_message, run))
            continue
        for event in run:
            if listed := await service.read(_newest_orders, event):
                yield _message(event._replace(data=listed.model_dump_json()))


def _newest_orders(store: Store, event: events.StoredEvent) -> OrderList | None:
    """The stored event only names a version. One that has been overtaken is left out, since the next has it all."""
    with suppress(NotFound, InputError):
        newest = versions.published(store, event.day)
        if newest.version == json.loads(event.data)["version"]:
            return order_list(store, event.day, newest)
    return None


def _message(event: events.StoredEvent) -> str:
    return f"id: {event.id}\nevent: {event.kind}\ndata: {event.data}\n\n"


def _key_still_holds(request: Request) -> bool:
    keyring = service_of(request).keyring
    return not keyring.required or keyring.holder(request.headers.get("authorization", "")) is not None
