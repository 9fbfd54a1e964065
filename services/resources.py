"""What the API answers with, besides plans and scenarios. The store, the routes and the client share these types."""

import datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from services.formats.realtime import Report
from services.plausibility import InputWarning
from shared.clock import Clock
from shared.disruption import Disruption
from shared.figures import Figures, ServiceLost
from shared.plan import RecoveryFigures, Status
from shared.record import Record

JobStatus = Literal["queued", "running", "succeeded", "failed", "superseded", "cancelled"]
JobKind = Literal["plan", "disruption", "what_if"]
Role = Literal["read", "dispatch", "admin", "feed"]

DAY_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"


def utc_now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)


class Resource(BaseModel):
    """Immutable. Unknown fields are ignored, so that a client outlives the release that it came with."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, defer_build=True)


class Accepted(Resource):
    """The request is stored, and a job will work on it."""

    job_id: str
    disruption_id: str | None = None
    """The name by which the disruption can be withdrawn."""
    warnings: list[InputWarning] = Field(default_factory=list)


class UpdatesTaken(Resource):
    """What became of a GTFS-Realtime message. One that tells nothing new has no job."""

    job_id: str | None = None
    disruption_id: str | None = None
    realtime: Report
    warnings: list[InputWarning] = Field(default_factory=list)


class JobProgress(Resource):
    """How far a solve has come, or how it ended."""

    stage: str | None = None
    cost: float | None = None
    """Of the best valid plan so far."""
    lower_bound: float | None = None
    gap: float | None = None
    solve_seconds: float | None = None


class Job(JobProgress):
    """The work on one scenario, disruption or what-if."""

    id: str = Field(pattern=r"^[0-9a-f]{1,64}$")
    day: str
    kind: JobKind
    status: JobStatus = "queued"
    queue_position: int | None = None
    """While queued: 1 if its solve is the next to start."""
    disruption_id: str | None = None
    posted_by: str | None = None
    """The name of the key."""
    name: str | None = None
    """Of a preview, and of the disruption that was made of one."""
    previewed_by: str | None = None
    """Who posted the preview that this disruption was made of."""
    warnings: list[InputWarning] = Field(default_factory=list)
    version: int | None = None
    """The published plan that covers it."""
    proposed: bool = False
    """Its plan brought new orders, and became the day's proposal. It gets its `version` when that is published."""
    realtime: bool = False
    """Its disruption was read from a realtime message."""
    based_on: int | None = None
    """The version that its solve started from."""
    solved_on: int | None = None
    """The version on which the plan that a what-if now has was solved."""
    held_changes: int = 0
    """How often the day's unapproved disruptions had changed when its solve started."""
    superseded_by: str | None = None
    """The later job with which it was solved."""
    plan_status: Status | None = None
    reason: str | None = None
    """Why it failed or was cancelled, or why its last attempt did not finish."""
    attempts: int = 0
    time_limit: float = Field(gt=0, allow_inf_nan=False)
    target_gap: float = Field(ge=0, le=1)
    publish_within: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """Seconds from posting by which its best valid plan is published, if it named no time limit or gap."""
    thorough: bool = False
    """It named a time limit or gap, so its search goes on after the answer has settled."""
    empty_runs: bool = False
    """A first plan may have empty runs that the scenario does not list."""
    finish_asked: bool = False
    """Somebody asked for the best plan so far."""
    finish_asked_by: str | None = None
    created_at: AwareDatetime
    started_at: AwareDatetime | None = None
    finished_at: AwareDatetime | None = None
    wait_seconds: float | None = None
    """From posting to the first attempt."""

    @property
    def finished(self) -> bool:
        return self.status not in ("queued", "running")


class JobPage(Resource):
    jobs: list[Job]
    """Newest first."""
    next_cursor: int | None = None
    """Pass it as `cursor` for the next page; null on the last."""


class Version(Resource):
    """One published plan, in short."""

    day: str
    version: int
    published_at: AwareDatetime
    published_by: str | None = None
    """The key that approved, adopted, restored, finished or else posted it."""
    previewed_by: str | None = None
    name: str | None = None
    """Of the preview that it was."""
    restored_from: int | None = None
    undone: list[str] = Field(default_factory=list)
    """The ids of the disruptions that its restore took out of force."""
    kept: list[str] = Field(default_factory=list)
    """The ids of the later realtime messages that its restore kept. The next version has them again."""
    first_version: int | None = None
    """The first plan that it descends from."""
    warnings: list[InputWarning] = Field(default_factory=list)
    job_id: str
    disruptions: list[str] = Field(default_factory=list)
    """The ids of those that it is the first to cover."""
    now: Clock | None = None
    status: Status
    cost: float
    lower_bound: float | None = None
    gap: float | None = None
    figures: Figures | None = None
    figures_before: Figures | None = None
    """Those of the plan that it was made from, over the same hours."""
    recovery: RecoveryFigures | None = None
    service_lost: ServiceLost | None = None
    changes: dict[str, int] = Field(default_factory=dict)
    """How many of each kind; the plan lists them."""


class Versions(Resource):
    versions: list[Version]
    """Oldest first."""


class DaySummary(Resource):
    day: str
    name: str
    """The scenario's."""
    date: datetime.date | None = None
    timezone: str | None = None
    created_at: AwareDatetime
    updated_at: AwareDatetime
    waiting_jobs: int
    """Those not yet in the newest plan, what-ifs aside."""
    newest: Version | None = None
    approval: bool = False
    """A plan that brings new orders waits for approval."""
    has_proposal: bool = False


class Days(Resource):
    days: list[DaySummary]
    """The one that changed last comes first."""


class LoggedDisruption(Resource):
    id: str
    state: Literal["pending", "proposed", "applied", "withdrawn", "failed", "cancelled", "replaced"]
    """`replaced` if the day was begun again after it."""
    undone_by: int | None = None
    """The version whose restore took it out of force."""
    job: Job
    disruption: Disruption


class DisruptionLog(Resource):
    disruptions: list[LoggedDisruption]
    """Oldest first."""


class Caller(Resource):
    name: str | None
    """Of the key; null where the service asks for none."""
    role: Role


class FieldError(Resource):
    field: str
    cause: str


class ProblemDocument(Resource):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[FieldError] = Field(default_factory=list, exclude_if=lambda errors: not errors)


def compact(value: Record | Resource) -> bytes:
    return value.model_dump_json().encode()
