"""Finding the plan that a request means: the newest, an earlier version, a what-if's or the proposal's."""

from typing import Annotated

from fastapi import Depends, Query, Request, Response

from services.api import polling
from services.api.context import DayName, service_of
from services.store.plans.stored import Part, StoredPlan, gzipped_document, opened
from services.store.reading import proposed, published, tried
from shared.errors import InputError

__all__ = ["Chosen", "StoredPlan", "document", "opened", "proposed", "published", "tried"]


async def _chosen(
    request: Request,
    day: DayName,
    version: Annotated[int | None, Query(description="A published version, in place of the newest.")] = None,
    what_if: Annotated[str | None, Query(description="A what-if's job id, in place of a version.")] = None,
    proposal: Annotated[bool, Query(description="The plan that waits for approval, in place of a version.")] = False,
) -> StoredPlan:
    if (version is not None) + (what_if is not None) + proposal > 1:
        raise InputError.at("proposal" if proposal else "what_if", "give only one of version, what_if and proposal")
    if proposal:
        return await service_of(request).read(proposed, day)
    if what_if is None:
        return await service_of(request).read(published, day, version)
    return await service_of(request).read(tried, day, what_if)


Chosen = Annotated[StoredPlan, Depends(_chosen)]


async def document(request: Request, stored: StoredPlan, part: Part) -> Response:
    if polling.has(request, stored.tag):
        return polling.not_modified(stored.tag)
    return polling.as_stored(request, stored.tag, await service_of(request).read(gzipped_document, stored, part))
