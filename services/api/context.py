"""What every route has at hand, and the parameters that several share."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Header, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from services.api.guard import require
from services.api.keys import Keyring
from services.api.notifier import Notifier
from services.dispatching import IfOverdue
from services.plausibility import InputWarning
from services.resources import DAY_NAME, Accepted, Caller, Job, Resource, Version, compact
from services.settings import LONGEST_SOLVE, Settings
from services.store.connection import Store
from services.store.editing import edit
from services.store.requests.intake import JobTerms
from services.store.requests.lateness import WhenPublished
from shared.clock import Clock
from shared.record import Record

T = TypeVar("T")

JSON = "application/json"


class ApiContext:
    def __init__(self, settings: Settings, store: Store, keyring: Keyring, inspected: bool = False) -> None:
        self.settings, self.store, self.keyring = settings, store, keyring
        self.notifier = Notifier(store, settings, inspected)
        self.answers: Counter[int] = Counter()
        """How often each HTTP status has been given."""

    async def read(self, reader: Callable[..., T], *arguments: Any) -> T:
        """Call a function of the store, off the event loop."""
        return await run_in_threadpool(reader, self.store, *arguments)

    async def change(self, day: str, change: Callable[..., T], *arguments: Any) -> T:
        """Make a change to a day in one transaction, off the event loop. It returns once the replicas have it too."""
        replicas = self.settings.replicas_needed
        return await run_in_threadpool(edit, self.store, day, lambda editing: change(editing, *arguments), replicas)


def service_of(request: Request) -> ApiContext:
    service: ApiContext = request.app.state.service
    return service


def caller_of(request: Request) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


async def _admins_only(request: Request) -> None:
    require(caller_of(request), "admin")


async def _terms(
    request: Request,
    time_limit: Annotated[float | None, Query(gt=0, le=LONGEST_SOLVE, description="Seconds for the solve.")] = None,
    gap: Annotated[float | None, Query(ge=0, le=1, description="The gap at which the solve may stop.")] = None,
    idempotency_key: Annotated[
        str | None, Header(max_length=255, description="The same key and body get the same job.")
    ] = None,
) -> JobTerms:
    settings = service_of(request).settings
    return JobTerms(
        posted_by=caller_of(request).name,
        time_limit=time_limit or settings.time_limit,
        gap=settings.gap if gap is None else gap,
        most_waiting=settings.max_waiting_jobs,
        idempotency_key=idempotency_key,
        publish_within=settings.publish_seconds if time_limit is None and gap is None else None,
        thorough=time_limit is not None or gap is not None,
        approval=settings.approval,
    )


PresentTime = Annotated[
    Clock | None, Query(description="The time of day, as HH:MM. By default the real time, on a day that is running.")
]


async def _when_published(
    now: PresentTime = None,
    if_overdue: Annotated[IfOverdue, Query(description="What to do if some of its orders are too late.")] = "warn",
) -> WhenPublished:
    return WhenPublished(now, if_overdue)


ADMINS_ONLY = [Depends(_admins_only)]
DayName = Annotated[str, Path(pattern=DAY_NAME, description="A name of your choice.", examples=["2026-03-02"])]
DayFilter = Annotated[str | None, Query(pattern=DAY_NAME, description="Only this day's.")]
EmptyRuns = Annotated[
    bool, Query(description="Let the first plan add empty runs. Its version's scenario then has them as trips.")
]
Terms = Annotated[JobTerms, Depends(_terms)]
When = Annotated[WhenPublished, Depends(_when_published)]


def answer(content: Resource | Record, status: int = 200, location: str | None = None) -> Response:
    return Response(compact(content), status, {"Location": location} if location else None, JSON)


def accepted(request: Request, job: Job, warnings: Iterable[InputWarning] = ()) -> Response:
    request.scope["job_id"] = job.id
    return answer(
        Accepted(job_id=job.id, disruption_id=job.disruption_id, warnings=[*job.warnings, *warnings]),
        202,
        f"/v1/jobs/{job.id}",
    )


def published_or_accepted(request: Request, result: Version | Job) -> Response:
    """The version if it could be published at once, and otherwise the job that is solved first."""
    if isinstance(result, Job):
        return accepted(request, result)
    request.scope["job_id"] = result.job_id
    return answer(result, location=f"/v1/days/{result.day}/schedules/{result.version}")
