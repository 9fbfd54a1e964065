"""Orders: what people must do now, and what they have been told."""

from fastapi import APIRouter, Request, Response

from services.api import order_lists, polling, versions
from services.api.bodies import record_in
from services.api.context import DayName, PresentTime, Terms, answer, service_of
from services.api.description import NOT_MODIFIED, json_body
from services.api.order_lists import Filter, Since
from services.api.versions import Chosen
from services.orders import Marking, OrderList
from services.resources import utc_now
from services.store.dispatch import lists
from services.store.requests import marking

router = APIRouter(prefix="/v1/days/{day}/orders", tags=["orders"])


@router.get("", response_model=OrderList, responses=NOT_MODIFIED)
async def list_orders(request: Request, day: DayName, stored: Chosen, only: Filter, since: Since = None) -> Response:
    """What people must now do otherwise than in version `since`, earliest first, and the countermands that are due."""
    return polling.tagged(request, await service_of(request).read(order_lists.filtered, day, stored, since, only))


@router.post("/marks", response_model=OrderList, openapi_extra=json_body(Marking))
async def mark_orders(
    request: Request, day: DayName, stored: Chosen, terms: Terms, since: Since = None, now: PresentTime = None
) -> Response:
    """Mark one order or many as sent, confirmed or refused, or as open again. All are marked, or none.

    Name the plan whose list was read, if that is not the newest. After a refusal the answer has a `job_id`.
    """
    service, asked = service_of(request), await record_in(request, Marking)
    chosen = await service.read(order_lists.orders_named, day, stored, since, asked.ids)
    if now is None:
        now = await service.read(lambda store: lists.real_time(versions.opened(store, stored)[0], utc_now()))
    marked = await service.change(day, marking.mark, chosen, asked, terms, now)
    request.scope["job_id"] = marked.job_id
    return answer(marked)
