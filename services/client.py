"""A typed client for Rerail's HTTP API. docs/api.md shows its use."""

import json
import time
import uuid
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self

import httpx

from rsrp.reporting.km_left import KmReport
from rsrp.revision import Day
from services.days.resources import FeedStatus, MessageTaken
from services.decisions import Decisions, NextDay
from services.dispatching import IfOverdue, Logbook, LogEntry, Proposal
from services.orders import MarkedOrder, OrderList
from services.resources import (
    Accepted,
    Days,
    DaySummary,
    DisruptionLog,
    Job,
    JobKind,
    JobPage,
    JobStatus,
    LoggedDisruption,
    UpdatesTaken,
    Version,
    Versions,
)
from services.transport import (
    POLL_SECONDS,
    RETRY_SECONDS,
    Json,
    ServiceError,
    Transport,
    day_path,
    given,
    messages_in,
    segment,
)
from services.views import DepotView, TripView, UnitView
from services.what_if import Preview, Previews, WhatIf
from shared.decisions import Decision, Outcome
from shared.disruption import Disruption
from shared.orders import OrderState
from shared.plan import Plan
from shared.scenario import Scenario

__all__ = ["Client", "ServerEvent", "ServiceError"]


class ServerEvent(NamedTuple):
    id: str
    kind: str
    data: dict[str, Any]


class Client(Transport):
    """A method for each route."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def put_day(
        self,
        day: str,
        scenario: Scenario | Json,
        *,
        replace: bool = False,
        time_limit: float | None = None,
        empty_runs: bool = False,
    ) -> Accepted:
        query = {"replace": replace, "time_limit": time_limit, "empty_runs": empty_runs}
        return self._post_job("PUT", day_path(day), scenario, None, **query)

    def post_disruption(
        self,
        day: str,
        disruption: Disruption | Json,
        *,
        idempotency_key: str | None = None,
        time_limit: float | None = None,
    ) -> Accepted:
        return self._post_job("POST", day_path(day, "disruptions"), disruption, idempotency_key, time_limit=time_limit)

    def post_trip_updates(
        self, day: str, message: bytes, *, delay_threshold: float | None = None, time_limit: float | None = None
    ) -> UpdatesTaken:
        """A GTFS-Realtime message, as protobuf or JSON. The answer has no job if the message tells nothing new."""
        headers = {"Content-Type": "application/octet-stream", "Idempotency-Key": uuid.uuid4().hex}
        query, path = given(delay_threshold=delay_threshold, time_limit=time_limit), day_path(day, "disruptions")
        request = self._http.build_request("POST", path, content=message, headers=headers, params=query)
        return UpdatesTaken.model_validate_json(self._send(request).content, extra="ignore")

    def trip_updates(
        self,
        day: str,
        version: int | None = None,
        *,
        format: str = "protobuf",
        at: str | None = None,
        every_trip: bool = False,
    ) -> bytes:
        """The plan as a GTFS-Realtime TripUpdates feed, in `protobuf` or `json`."""
        query = given(version=version, format=format, at=at, every_trip=every_trip)
        return self._send(self._http.build_request("GET", day_path(day, "trip-updates"), params=query)).content

    def alerts(self, day: str, version: int | None = None, *, format: str = "protobuf", at: str | None = None) -> bytes:
        """The plan's restrictions as a GTFS-Realtime ServiceAlerts feed."""
        query = given(version=version, format=format, at=at)
        return self._send(self._http.build_request("GET", day_path(day, "alerts"), params=query)).content

    def post_realtime(self, message: bytes, *, delay_threshold: float | None = None) -> MessageTaken:
        """Give a GTFS-Realtime message to whichever days are running."""
        query, headers = given(delay_threshold=delay_threshold), {"Idempotency-Key": uuid.uuid4().hex}
        request = self._http.build_request("POST", "/v1/realtime", content=message, headers=headers, params=query)
        return MessageTaken.model_validate_json(self._send(request).content, extra="ignore")

    def realtime(self, feed: str = "trip-updates", *, format: str = "protobuf") -> bytes:
        """The `trip-updates` or the `alerts` of the days that are running."""
        request = self._http.build_request("GET", f"/v1/realtime/{segment(feed)}", params={"format": format})
        return self._send(request).content

    def put_feed(self, archive: bytes, **options: Any) -> FeedStatus:
        """A GTFS zip, with any tables in it, to begin each day from. `options` are the route's, such as `begins`."""
        request = self._http.build_request("PUT", "/v1/feed", content=archive, params=given(**options))
        return FeedStatus.model_validate_json(self._send(request).content)

    def feed(self) -> FeedStatus:
        return self._ask(FeedStatus, "GET", "/v1/feed")

    def delete_feed(self) -> None:
        self._send(self._http.build_request("DELETE", "/v1/feed"))

    def withdraw(self, day: str, disruption_id: str) -> Accepted:
        return self._ask(Accepted, "DELETE", day_path(day, "disruptions", disruption_id))

    def what_if(self, day: str, what_if: WhatIf | Disruption | Json, *, time_limit: float | None = None) -> Accepted:
        return self._post_job("POST", day_path(day, "what-ifs"), what_if, None, time_limit=time_limit)

    def what_if_schedule(self, day: str, job_id: str) -> Plan:
        return self._ask(Plan, "GET", day_path(day, "what-ifs", job_id, "schedule"))

    def previews(self, day: str) -> list[Preview]:
        return self._ask(Previews, "GET", day_path(day, "what-ifs")).what_ifs

    def discard(self, day: str, job_id: str) -> None:
        self._send(self._http.build_request("DELETE", day_path(day, "what-ifs", job_id)))

    def adopt(self, day: str, job_id: str, *, solved_on: int | None = None, now: str | None = None) -> Version:
        """If some of its orders are overdue at `now`, the version has a warning."""
        return self._ask(Version, "POST", day_path(day, "what-ifs", job_id, "adopt"), solved_on=solved_on, now=now)

    def adopt_or_solve(self, day: str, job_id: str, *, solved_on: int | None = None) -> Job:
        """Adopt a what-if, or if it is stale, post it as a disruption. The job is the one that publishes it."""
        path = day_path(day, "what-ifs", job_id, "adopt")
        return self.job(self._ask(Accepted, "POST", path, solved_on=solved_on, if_stale="solve").job_id)

    def set_approval(self, day: str, approval: bool) -> DaySummary:
        request = self._keyed("PUT", day_path(day, "settings"), {"approval": approval}, None)
        return DaySummary.model_validate_json(self._send(request).content)

    def proposal(self, day: str) -> Proposal:
        return self._ask(Proposal, "GET", day_path(day, "proposal"))

    def approve(
        self, day: str, tag: str | None = None, *, now: str | None = None, if_overdue: IfOverdue = "warn"
    ) -> Job:
        """Approve the proposal. The job is the one that has published it, or that solves it again first."""
        request = self._keyed(
            "POST", day_path(day, "proposal", "approve"), None, None, tag=tag, now=now, if_overdue=if_overdue
        )
        return self.job(Accepted.model_validate_json(self._send(request).content).job_id)

    def log(self, day: str, *, after: int = 0) -> list[LogEntry]:
        return self._ask(Logbook, "GET", day_path(day, "log"), after=after).entries

    def restore(
        self,
        day: str,
        version: int,
        *,
        based_on: int | None = None,
        idempotency_key: str | None = None,
        keep_feed: bool = True,
    ) -> Version:
        path = day_path(day, "schedules", version, "restore")
        request = self._keyed("POST", path, None, idempotency_key, based_on=based_on, keep_feed=keep_feed)
        return Version.model_validate_json(self._send(request).content, extra="ignore")

    def job(self, job_id: str, *, wait: float = 0) -> Job:
        return self._ask(Job, "GET", f"/v1/jobs/{segment(job_id)}", wait=min(wait, POLL_SECONDS))

    def wait(self, job_id: str, *, timeout: float = 600) -> Job:
        """The job once it has ended, in whatever way. Raises `TimeoutError`."""
        deadline = time.monotonic() + timeout
        while not (job := self.job(job_id, wait=max(0, deadline - time.monotonic()))).finished:
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {job_id} is still {job.status} after {timeout:g} s")
        return job

    def cancel(self, job_id: str) -> Job:
        return self._ask(Job, "POST", f"/v1/jobs/{segment(job_id)}/cancel")

    def finish(self, job_id: str) -> Job:
        """Have the job publish its best plan so far."""
        return self._ask(Job, "POST", f"/v1/jobs/{segment(job_id)}/finish")

    def jobs(
        self, *, day: str | None = None, status: JobStatus | None = None, kind: JobKind | None = None
    ) -> Iterator[Job]:
        """Newest first, through all pages."""
        cursor = None
        while True:
            page = self._ask(JobPage, "GET", "/v1/jobs", day=day, status=status, kind=kind, cursor=cursor)
            yield from page.jobs
            if (cursor := page.next_cursor) is None:
                return

    def days(self) -> list[DaySummary]:
        return self._ask(Days, "GET", "/v1/days").days

    def versions(self, day: str) -> list[Version]:
        return self._ask(Versions, "GET", day_path(day, "schedules")).versions

    def disruptions(self, day: str) -> list[LoggedDisruption]:
        return self._ask(DisruptionLog, "GET", day_path(day, "disruptions")).disruptions

    def schedule(self, day: str, version: int | None = None) -> Plan:
        return self._ask(
            Plan, "GET", day_path(day, "schedule") if version is None else day_path(day, "schedules", version)
        )

    def scenario(self, day: str, version: int) -> Scenario:
        return self._ask(Scenario, "GET", day_path(day, "schedules", version, "scenario"))

    def orders(
        self,
        day: str,
        *,
        since: int | None = None,
        station: str | None = None,
        line: str | None = None,
        unit: str | None = None,
        state: OrderState | None = None,
        overdue: bool | None = None,
    ) -> OrderList:
        only = {"station": station, "line": line, "unit": unit, "state": state, "overdue": overdue}
        return self._ask(OrderList, "GET", day_path(day, "orders"), since=since, **only)

    def mark(
        self, day: str, ids: str | Iterable[str], state: OrderState, *, since: int | None = None, by: str | None = None
    ) -> list[MarkedOrder]:
        """Mark one order or many."""
        return self._marked(day, ids, {"state": state, "by": by}, since=since).orders

    def refuse(
        self,
        day: str,
        ids: str | Iterable[str],
        reason: str | None = None,
        *,
        by: str | None = None,
        now: str | None = None,
    ) -> OrderList:
        """Say that orders cannot be carried out, or were not. The answer's `job_id` plans without them."""
        return self._marked(day, ids, {"state": "refused", "reason": reason, "by": by}, now=now)

    def _marked(self, day: str, ids: str | Iterable[str], fields: Json, **query: Any) -> OrderList:
        marking = {"ids": [ids] if isinstance(ids, str) else list(ids), **fields}
        request = self._keyed("POST", day_path(day, "orders", "marks"), marking, None, **query)
        return OrderList.model_validate_json(self._send(request).content, extra="ignore")

    def whole_day(self, day: str, version: int | None = None) -> Day:
        return self._ask(Day, "GET", day_path(day, "whole-day"), version=version)

    def unit(self, day: str, unit: str, version: int | None = None) -> UnitView:
        return self._ask(UnitView, "GET", day_path(day, "units", unit), version=version)

    def trip(self, day: str, trip: str, version: int | None = None) -> TripView:
        return self._ask(TripView, "GET", day_path(day, "trips", trip), version=version)

    def depot(self, day: str, station: str, version: int | None = None) -> DepotView:
        return self._ask(DepotView, "GET", day_path(day, "depots", station), version=version)

    def table(
        self, day: str, table: str, version: int | None = None, *, format: str = "csv", depot: str | None = None
    ) -> bytes:
        """The file of an output table, such as `diagrams` or `orders`, as `csv` or `xlsx`."""
        query = given(version=version, format=format, depot=depot)
        return self._send(self._http.build_request("GET", day_path(day, "tables", table), params=query)).content

    def decide(self, day: str, decision: Decision | Json, *, now: str | None = None) -> Accepted:
        return self._post_job("POST", day_path(day, "decisions"), decision, None, now=now)

    def lift(self, day: str, decision_id: str, *, now: str | None = None) -> Accepted:
        request = self._keyed("DELETE", day_path(day, "decisions", decision_id), None, None, now=now)
        return Accepted.model_validate_json(self._send(request).content)

    def decisions(self, day: str, version: int | None = None) -> list[Outcome]:
        return self._ask(Decisions, "GET", day_path(day, "decisions"), version=version).decisions

    def km_left(self, day: str, version: int | None = None) -> KmReport:
        return self._ask(KmReport, "GET", day_path(day, "km-left"), version=version)

    def next_day(
        self, day: str, name: str, timetable: Scenario | Json | None = None, *, empty_runs: bool = False
    ) -> NextDay:
        request = self._keyed("POST", day_path(day, "next-day"), timetable, None, name=name, empty_runs=empty_runs)
        return NextDay.model_validate_json(self._send(request).content)

    def export_day(self, day: str) -> bytes:
        return self._send(self._http.build_request("GET", day_path(day, "export"))).content

    def import_day(self, day: str, archive: bytes) -> DaySummary:
        headers = {"Content-Type": "application/zip"}
        request = self._http.build_request("POST", day_path(day, "import"), content=archive, headers=headers)
        return DaySummary.model_validate_json(self._send(request).content)

    def events(self, day: str | None = None, *, after: str = "") -> Iterator[ServerEvent]:
        """Events for ever, from now or from the one `after`. A broken stream is resumed where it broke."""
        while True:
            headers = {"Last-Event-ID": after} if after else {}
            request = self._http.build_request("GET", "/v1/events", params=given(day=day), headers=headers)
            response = self._send(request, stream=True)
            try:
                for fields in messages_in(response):
                    after = fields.get("id", after)
                    if "data" in fields:
                        yield ServerEvent(after, fields["event"], json.loads(fields["data"]))
            except httpx.TransportError:
                time.sleep(RETRY_SECONDS)
            finally:
                response.close()
