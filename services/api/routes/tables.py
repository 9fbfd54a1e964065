"""A plan's output tables, as downloads."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from services.api import order_lists, versions
from services.api.context import DayName, service_of
from services.api.order_lists import Filter, Since
from services.api.versions import Chosen
from services.formats.outputs import MEDIA_TYPES, Download, Format, TableName, output_table
from services.store.connection import Store

router = APIRouter(prefix="/v1/days/{day}/tables", tags=["views"])


@router.get(
    "/{table}", response_class=Response, responses={200: {"content": {kind: {} for kind in MEDIA_TYPES.values()}}}
)
async def download_table(
    request: Request,
    day: DayName,
    stored: Chosen,
    table: TableName,
    only: Filter,
    since: Since = None,
    form: Annotated[Format, Query(alias="format")] = "csv",
    depot: Annotated[str | None, Query(description="For the shunting list: only this depot.")] = None,
) -> Response:
    """Unit diagrams, trip compositions, the shunting list, changes or km left; or the orders, filtered and marked."""

    def make(store: Store) -> Download:
        orders = order_lists.filtered(store, day, stored, since, only).orders if table == "orders" else None
        return output_table(*versions.opened(store, stored), table, form, depot, orders)

    download = await service_of(request).read(make)
    headers = {"Content-Disposition": f'attachment; filename="{download.file_name}"'}
    return Response(download.content, headers=headers, media_type=download.media_type)
