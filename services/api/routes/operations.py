"""Health, readiness, metrics, and who the caller is."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from services.api.context import answer, caller_of, service_of
from services.api.guard import require_readable
from services.api.metrics import exposition
from services.resources import Caller, Resource
from services.store import replication, trouble
from services.store.housekeeping import live_workers

router = APIRouter(tags=["operations"])


class Health(Resource):
    status: Literal["ok"] = "ok"


class Readiness(Health):
    workers: int
    """With none, jobs are accepted and wait."""


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def get_health() -> Health:
    """The API process answers, whatever the store does."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
async def get_readiness(request: Request) -> Readiness:
    """The store answers too, takes writes and has its replicas, and the keys can be read."""
    require_readable(service_of(request).keyring)
    await service_of(request).read(trouble.probe, trouble.PLAN_BYTES)
    await service_of(request).read(replication.require, service_of(request).settings.replicas_needed)
    return Readiness(workers=await service_of(request).read(live_workers))


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    service = service_of(request)
    content = await service.read(exposition, service.answers.copy(), service.settings)
    return Response(content, media_type="text/plain; version=0.0.4; charset=utf-8")


@router.get("/v1/me", response_model=Caller)
async def get_caller(request: Request) -> Response:
    """The name and role of the key."""
    return answer(caller_of(request))
