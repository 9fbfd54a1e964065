"""Request bodies: read up to a limit, and validated by the same readers as files."""

from typing import TypeVar

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from services.api.context import service_of
from services.api.problems import HttpProblem
from services.formats.realtime import is_trip_updates
from services.what_if import WhatIf
from shared.disruption import Disruption
from shared.errors import InputError
from shared.files import decode, parse
from shared.record import Record
from shared.scenario import Scenario

R = TypeVar("R", bound=Record)
D = TypeVar("D", Disruption, WhatIf)

SMALL_BYTES = 2048
"""A body up to this size is parsed sooner than it is handed to a thread."""


async def body_of(request: Request, most_bytes: int) -> bytes:
    """Refused by its stated length if it has one, and otherwise as soon as too much has come."""
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HttpProblem(415, "encoded-body", "send the body uncompressed", {"Accept-Encoding": "identity"})
    too_large = HttpProblem(413, "body-too-large", f"the body may have {most_bytes:,} bytes")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise too_large
    return bytes(body)


async def scenario_in(request: Request) -> Scenario:
    settings = service_of(request).settings
    body = await body_of(request, settings.max_scenario_bytes)
    return await run_in_threadpool(_record, Scenario, body, "trips", settings.max_trips)


async def events_in(request: Request, kind: type[D]) -> D:
    settings = service_of(request).settings
    body = await body_of(request, settings.max_disruption_bytes)
    return await run_in_threadpool(_record, kind, body, "events", settings.max_events)


async def record_in(request: Request, kind: type[R]) -> R:
    body = await body_of(request, service_of(request).settings.max_disruption_bytes)
    return await run_in_threadpool(lambda: parse(kind, decode(body, "the body")))


async def disruption_in(request: Request) -> Disruption | bytes:
    """A disruption, or the bytes of a GTFS-Realtime message, whose meaning depends on the day."""
    settings = service_of(request).settings
    body = await body_of(request, settings.max_disruption_bytes)

    def read() -> Disruption | bytes:
        return body if is_trip_updates(body) else _record(Disruption, body, "events", settings.max_events)

    return read() if len(body) <= SMALL_BYTES else await run_in_threadpool(read)


def _record(kind: type[R], body: bytes, items: str, most: int) -> R:
    data = decode(body, "the body")
    listed = data.get(items) if isinstance(data, dict) else None
    if isinstance(listed, list) and len(listed) > most:
        raise InputError.at(items, f"has {len(listed):,} items, and may have {most:,}")
    return parse(kind, data)
