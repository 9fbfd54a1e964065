"""GTFS-Realtime: one day's plan as feeds, and the one address that takes and serves for whichever days are running."""

from collections.abc import Callable
from contextlib import suppress
from email.utils import formatdate, parsedate_to_datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response

from services.api import versions
from services.api.bodies import body_of
from services.api.context import DayName, Terms, answer, service_of
from services.api.routes.disruptions import Threshold
from services.api.versions import Chosen, StoredPlan
from services.days.resources import MessageTaken
from services.days.running import running_days, sent_time, stamped, with_dates
from services.formats.gtfs_time import DAY
from services.formats.realtime import THRESHOLD_MINUTES
from services.formats.realtime.alerting import alerts_feed
from services.formats.realtime.message import LATEST_TIME, Message, day_start, decode_message, encode_feed, joined_feed
from services.formats.realtime.writing import plan_feed
from services.resources import UpdatesTaken
from services.store import reading
from services.store.connection import Store
from services.store.housekeeping import store_time
from services.store.refusals import StateConflict
from services.store.requests import realtime
from shared import InputError, Plan, Scenario
from shared.clock import seconds
from shared.validation.other_formats import refuse_other_formats

router = APIRouter(prefix="/v1", tags=["realtime"])

MEDIA_TYPES = {"protobuf": "application/x-protobuf", "json": "application/json"}
FEED: dict[str, Any] = {
    "response_class": Response,
    "responses": {
        200: {"content": {kind: {} for kind in MEDIA_TYPES.values()}},
        304: {"description": "The header's time is still that of `If-Modified-Since`."},
    },
}
MESSAGE_BODY = {"requestBody": {"required": True, "content": {kind: {} for kind in MEDIA_TYPES.values()}}}
CLOCK_SKEW = 300
"""Seconds by which a message's time may lie ahead of the store's clock."""

Form = Annotated[Literal["protobuf", "json"], Query(alias="format")]
At = Annotated[
    str | None,
    Query(description="HH:MM. By default the real time, but two days or more from the day, the plan's `now`."),
]
EveryTrip = Annotated[bool, Query(description="Also the trips that run as timetabled, for their units.")]
Writer = Callable[[Scenario, Plan, int | None], Message]
"""Makes one day's feed at a time of that day, or at its `now`."""


@router.get("/days/{day}/trip-updates", **FEED)
async def get_trip_updates(
    request: Request,
    day: DayName,
    stored: Chosen,
    form: Form = "protobuf",
    at: At = None,
    every_trip: EveryTrip = False,
) -> Response:
    """The cancelled, shortened, late and added trips of a plan, with their units, as GTFS-Realtime TripUpdates."""
    return await _of_one_day(request, day, stored, _trip_updates(every_trip), at, form)


@router.get("/days/{day}/alerts", **FEED)
async def get_alerts(
    request: Request, day: DayName, stored: Chosen, form: Form = "protobuf", at: At = None
) -> Response:
    """The blockages, closures and other restrictions of a plan, as GTFS-Realtime ServiceAlerts."""
    return await _of_one_day(request, day, stored, _alerts, at, form)


@router.get("/realtime/trip-updates", **FEED)
async def get_live_trip_updates(request: Request, form: Form = "protobuf", every_trip: EveryTrip = False) -> Response:
    """The TripUpdates of all days that are running now."""
    return await _of_the_running_days(request, _trip_updates(every_trip), form)


@router.get("/realtime/alerts", **FEED)
async def get_live_alerts(request: Request, form: Form = "protobuf") -> Response:
    """The ServiceAlerts of all days that are running now."""
    return await _of_the_running_days(request, _alerts, form)


@router.post(
    "/realtime",
    status_code=202,
    response_model=MessageTaken,
    responses={200: {"model": MessageTaken, "description": "The message tells nothing new."}},
    openapi_extra=MESSAGE_BODY,
)
async def post_realtime(request: Request, terms: Terms, delay_threshold: Threshold = THRESHOLD_MINUTES) -> Response:
    """Give a GTFS-Realtime message to the days that are running at its time. To send it again does no harm."""
    service, taken = service_of(request), {}
    names, message = await service.read(_addressed, await body_of(request, service.settings.max_disruption_bytes))
    for name in names:
        job, report = await service.change(name, realtime.post_message, message, delay_threshold, terms)
        facts = {"job_id": job.id, "disruption_id": job.disruption_id, "warnings": job.warnings} if job else {}
        taken[name] = UpdatesTaken.model_validate({"realtime": report, **facts})
    return answer(MessageTaken(days=taken), 202 if any(each.job_id for each in taken.values()) else 200)


def _addressed(store: Store, body: bytes) -> tuple[list[str], bytes]:
    """The days that a message is for, and the message with a date on each trip if there are several."""
    refuse_other_formats(body, "the body")
    message = decode_message(body, "the body")
    if not 0 < (sent := sent_time(message)) < LATEST_TIME:
        raise InputError.at("header.timestamp", "should give the message's time in seconds since 1970", "the body")
    if (ahead := sent - store_time(store)) > CLOCK_SKEW:
        raise InputError.at("header.timestamp", f"lies {ahead / 60:,.0f} minutes in the future", "the body")
    if not (days := running_days(store, sent)):
        advice = "a day needs a date and a timezone, and /v1/feed says when the next one begins"
        raise StateConflict("no-running-day", f"no day is running at {formatdate(sent, usegmt=True)}; {advice}")
    if len(days) > 1:
        scenarios = {name: reading.scenario_of(store, job) for name, job in days.items()}
        body = with_dates(message, scenarios).SerializePartialToString()
    return list(days), body


def _trip_updates(every_trip: bool) -> Writer:
    return lambda scenario, plan, at: plan_feed(scenario, plan, at, every_trip)


def _alerts(scenario: Scenario, _plan: Plan, at: int | None) -> Message:
    return alerts_feed(scenario, at)


async def _of_one_day(
    request: Request, day: str, stored: StoredPlan, write: Writer, at: str | None, form: str
) -> Response:
    """Only a feed at the real time can be asked for `If-Modified-Since`: any other header stands still."""
    try:
        asked = None if at is None else seconds(at)
    except ValueError as error:
        raise InputError.at("at", str(error)) from None

    def make(store: Store) -> Response:
        scenario, plan = versions.opened(store, stored)
        start, end = day_start(scenario, ""), max((trip.arrival for trip in scenario.trips), default=0)
        if asked is not None or not start - 2 * DAY < store_time(store) < start + end + 2 * DAY:
            return _feed(write(scenario, plan, asked), form)
        second, _ = stamped(store, f"{day}?{request.url.query}"[:300], lambda _: stored.tag)
        return _unchanged(request, second) or _feed(write(scenario, plan, second - start), form)

    return await service_of(request).read(make)


async def _of_the_running_days(request: Request, write: Writer, form: str) -> Response:
    def newest(store: Store, second: int) -> dict[str, StoredPlan]:
        states = ((name, reading.find_day(store, name)) for name in running_days(store, second))
        return {name: versions.published(store, name) for name, state in states if state and state.version}

    def make(store: Store) -> Response:
        second, plans = stamped(store, "/", lambda second: newest(store, second))
        if unchanged := _unchanged(request, second):
            return unchanged
        opened = {name: versions.opened(store, stored) for name, stored in plans.items()}
        feeds = {name: write(day, plan, second - day_start(day, "")) for name, (day, plan) in opened.items()}
        return _feed(joined_feed(feeds, second), form)

    return await service_of(request).read(make)


def _feed(message: Message, form: str) -> Response:
    headers = _validators(message.header.timestamp)
    return Response(encode_feed(message, as_json=form == "json"), headers=headers, media_type=MEDIA_TYPES[form])


def _unchanged(request: Request, second: int) -> Response | None:
    with suppress(ValueError):  # A date that cannot be read is ignored, as HTTP asks.
        if parsedate_to_datetime(request.headers.get("if-modified-since", "")).timestamp() == second:
            return Response(status_code=304, headers=_validators(second))
    return None


def _validators(second: int) -> dict[str, str]:
    return {"Last-Modified": formatdate(second, usegmt=True), "Cache-Control": "private, no-cache"}
