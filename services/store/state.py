"""The small record that says where a day stands."""

import datetime
import gzip
import hashlib
from enum import IntEnum
from typing import Literal, TypeVar

from pydantic import BaseModel, Field

from services.resources import DaySummary, Job, Version, compact
from shared.clock import Clock
from shared.record import Record

R = TypeVar("R", bound=Record)

MAIN = "main"
"""The lane that publishes. Each what-if has one of its own, named after its job."""


class Urgency(IntEnum):
    """The order in which lanes are served."""

    RECOVERY = 0
    WHAT_IF = 1
    OVERTAKEN_PREVIEW = 2
    FIRST_PLAN = 3


class Attempt(BaseModel):
    """One worker's try at some jobs. Only the holder of its ticket can finish them."""

    ticket: str
    jobs: list[str]
    finish_asked: bool = False


class Lane(BaseModel):
    """Jobs that are worked on in order, by one worker at a time."""

    jobs: list[str] = Field(default_factory=list)
    ticket: str | None = None
    """The RQ job that calls a worker to the lane, while it has none."""
    attempt: Attempt | None = None
    failures: int = 0
    """Attempts that have failed in a row."""
    failures_alone: int = 0
    """Those of them that held the first job only."""
    restarted: bool = False
    """An attempt at the first job was given up to take in later news, which may happen only once."""


class OpenPreview(BaseModel):
    job: str
    solved_on: int | None = None
    """The version that its last solve started from, if that found a plan."""
    held_changes: int = 0
    """The day's `held_changes` when that solve started."""


class OpenProposal(BaseModel):
    """The plan that waits for approval."""

    based_on: int
    held_changes: int
    """The day's `held_changes` when it was solved."""
    orders: list[str]
    """The ids of the orders that it brings."""
    solved_at: datetime.datetime

    @property
    def tag(self) -> str:
        return hashlib.blake2b(" ".join(sorted(self.orders)).encode(), digest_size=8).hexdigest()


class Approval(BaseModel):
    """Given while the proposal was being brought up to date. A plan with no orders but these is published."""

    orders: list[str]
    by: str | None


class DayState(BaseModel):
    format: Literal[1, 2] = 2
    """Format 1 lacks only fields that have defaults."""
    identity: str
    """Tells this day from a deleted one of the same name."""
    name: str
    date: datetime.date | None = None
    timezone: str | None = None
    created_at: datetime.datetime
    updated_at: datetime.datetime
    base_job: str
    """The job whose input is the day's scenario."""
    base_digest: str
    planned: bool = False
    """Whether the newest plan descends from that scenario."""
    now: Clock | None = None
    newest: Version | None = None
    lanes: dict[str, Lane] = Field(default_factory=dict)
    previews: dict[str, OpenPreview] = Field(default_factory=dict)
    """By name."""
    approval: bool = False
    """A plan that brings new orders waits as a proposal."""
    held: list[str] = Field(default_factory=list)
    """The jobs that have ended but are not in the newest plan: a proposal's, or a feed's after a restore. Every solve
    of the day takes them in."""
    held_changes: int = 0
    """How often the held disruptions have changed, which tells whether a plan was solved with the present ones."""
    proposal: OpenProposal | None = None
    approved: Approval | None = None
    refusal_job: str | None = None
    """The job that the latest refusal, or lifting of one, queued."""

    @property
    def version(self) -> int:
        return self.newest.version if self.newest else 0

    @property
    def waiting(self) -> list[str]:
        """The unfinished jobs that lead to the next version."""
        return self.lanes[MAIN].jobs if MAIN in self.lanes else []

    @property
    def unpublished(self) -> list[str]:
        """The jobs that the newest plan does not cover yet, oldest first."""
        return [*self.held, *self.waiting]

    def attempt(self, lane: str, ticket: str) -> Attempt | None:
        """The lane's attempt, if it is still this ticket's."""
        attempt = self.lanes[lane].attempt if lane in self.lanes else None
        return attempt if attempt and attempt.ticket == ticket else None

    def preview(self, job_id: str) -> OpenPreview | None:
        return next((each for each in self.previews.values() if each.job == job_id), None)

    def urgency(self, lane: str) -> Urgency:
        if lane == MAIN:
            return Urgency.FIRST_PLAN if self.waiting == [self.base_job] else Urgency.RECOVERY
        preview = self.preview(lane)
        return Urgency.OVERTAKEN_PREVIEW if preview and preview.solved_on else Urgency.WHAT_IF

    def summary(self, day: str) -> DaySummary:
        shown = ("name", "date", "timezone", "created_at", "updated_at", "newest", "approval")
        fields = {name: getattr(self, name) for name in shown}
        return DaySummary(day=day, waiting_jobs=len(self.waiting), has_proposal=bool(self.proposal), **fields)


def lane_of(job: Job) -> str:
    return job.id if job.kind == "what_if" else MAIN


def pack(record: Record) -> bytes:
    """Gzipped JSON."""
    return gzipped(compact(record))


def gzipped(document: bytes) -> bytes:
    return gzip.compress(document, compresslevel=3, mtime=0)


def unpack(kind: type[R], packed: bytes) -> R:
    return kind.model_validate_json(gzip.decompress(packed))
