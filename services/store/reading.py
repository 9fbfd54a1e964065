"""Reading days, jobs and plans."""

import gzip
from collections.abc import Sequence

from services.resources import DaySummary, Job, JobKind, JobPage, JobProgress, JobStatus, Version
from services.store import layout, tickets
from services.store.connection import Store
from services.store.plans import stored as plans
from services.store.plans.differences import split
from services.store.plans.scenario_text import read_scenario
from services.store.plans.stored import StoredPlan
from services.store.recent import Recent
from services.store.refusals import NotFound, unknown_day
from services.store.state import DayState, lane_of, unpack
from services.what_if import WhatIf
from shared.disruption import Disruption
from shared.plan import Plan
from shared.scenario import Scenario

SCANNED_AT_ONCE = 500

# A job's input never changes, so a process parses those of the days in use only once.
_SCENARIOS = Recent[Scenario](4)
_LOGS = Recent[dict[str, Disruption]](4)


def find_day(store: Store, name: str) -> DayState | None:
    state = store.get(layout.DayKeys(name).state)
    return DayState.model_validate_json(state) if state else None


def day(store: Store, name: str) -> DayState:
    if state := find_day(store, name):
        return state
    raise unknown_day(name)


def days(store: Store) -> list[DaySummary]:
    names = texts(store.zrevrange(layout.DAYS, 0, -1))
    states = store.mget([layout.DayKeys(name).state for name in names]) if names else []
    return [DayState.model_validate_json(raw).summary(name) for name, raw in zip(names, states, strict=True) if raw]


def versions(store: Store, name: str) -> list[Version]:
    return [Version.model_validate_json(each) for each in store.lrange(layout.DayKeys(name).versions, 0, -1)]


def version(store: Store, name: str, number: int) -> Version:
    if found := store.lindex(layout.DayKeys(name).versions, number - 1):
        return Version.model_validate_json(found)
    raise NotFound("unknown-version", f"day {name!r} has no version {number}")


def published(store: Store, name: str, number: int | None = None) -> StoredPlan:
    """A version, by default the newest."""
    state = day(store, name)
    if not state.version:
        raise NotFound("no-plan", f"day {name!r} has no plan yet; see job {state.base_job}")
    if number is not None and not 1 <= number <= state.version:
        raise NotFound("unknown-version", f"day {name!r} has versions 1 to {state.version}")
    return plans.version(store, name, number or state.version)


def tried(store: Store, name: str, job_id: str) -> StoredPlan:
    """The plan of a what-if."""
    found = job(store, job_id)
    if (found.day, found.kind) != (name, "what_if"):
        raise NotFound("unknown-job", f"day {name!r} has no what-if {job_id}")
    if found.version:
        return published(store, name, found.version)
    if found.status != "succeeded" and not found.solved_on:
        raise NotFound("no-plan", f"what-if {job_id} has no plan: it is {found.status}")
    return plans.find(store, name, layout.what_if(job_id), None, found.solved_on or found.based_on)


def proposed(store: Store, name: str) -> StoredPlan:
    """The plan that waits for approval."""
    if proposal := day(store, name).proposal:
        return plans.find(store, name, layout.DayKeys(name).proposal, None, proposal.based_on)
    raise NotFound("no-proposal", f"day {name!r} has no plan that waits for approval")


def job(store: Store, job_id: str) -> Job:
    """A job as callers see it, with its progress or its place in the queue."""
    stored, progress = store.hmget(layout.job(job_id), "job", "progress")
    if stored is None:
        raise unknown_job(job_id)
    return _live(store, Job.model_validate_json(stored), progress, {})


def stored_jobs(store: Store, ids: Sequence[str]) -> list[Job]:
    with store.pipeline(transaction=False) as reads:
        for job_id in ids:
            reads.hget(layout.job(job_id), "job")
        return [Job.model_validate_json(stored) for stored in reads.execute() if stored]


def jobs_of(store: Store, name: str) -> list[Job]:
    """Oldest first."""
    return stored_jobs(store, texts(store.zrange(layout.DayKeys(name).jobs, 0, -1)))


def jobs(
    store: Store, name: str | None, status: JobStatus | None, kind: JobKind | None, limit: int, cursor: int | None
) -> JobPage:
    index = layout.DayKeys(name).jobs if name else layout.jobs_with(status) if status else layout.JOBS
    found: list[Job] = []
    positions: dict[str, int] = {}
    below, last = f"({cursor}" if cursor else "+inf", None
    at_once = SCANNED_AT_ONCE if kind or (name and status) else limit + 1
    while numbered := store.zrevrangebyscore(index, below, "-inf", start=0, num=at_once, withscores=True):
        with store.pipeline(transaction=False) as reads:
            for job_id, _ in numbered:
                reads.hmget(layout.job(job_id.decode()), "job", "progress")
            for (_, number), (stored, progress) in zip(numbered, reads.execute(), strict=True):
                each = Job.model_validate_json(stored) if stored else None
                if each and status in (None, each.status) and kind in (None, each.kind):
                    if len(found) == limit:
                        return JobPage(jobs=found, next_cursor=last)
                    found.append(_live(store, each, progress, positions))
                    last = int(number)
        below = f"({int(numbered[-1][1])}"
    return JobPage(jobs=found)


def _live(store: Store, job: Job, progress: bytes | None, positions: dict[str, int]) -> Job:
    if job.status == "running" and progress:
        return job.model_copy(update=dict(JobProgress.model_validate_json(progress)))
    if job.status != "queued":
        return job
    name = lane_of(job)
    if (known := f"{job.day}/{name}") not in positions:
        state = find_day(store, job.day)
        lane = state.lanes.get(name) if state else None
        positions[known] = tickets.position(store, state.urgency(name), lane.ticket) if state and lane else 1
    return job.model_copy(update={"queue_position": positions[known]})


def job_input(store: Store, job_id: str) -> bytes:
    if found := store.hget(layout.job(job_id), "input"):
        return bytes(found)
    raise unknown_job(job_id)


def scenario_of(store: Store, job_id: str) -> Scenario:
    """The scenario that a first plan's job was given."""
    return _SCENARIOS.get_or_make(job_id, lambda: read_scenario(split(gzip.decompress(job_input(store, job_id)))))


def newest(store: Store, name: str, state: DayState) -> tuple[Scenario, Plan | None]:
    """The newest version, or the day's scenario while it has no plan."""
    if not state.planned:
        return scenario_of(store, state.base_job), None
    return plans.opened(store, plans.version(store, name, state.version))


def what_if_of(store: Store, job_id: str) -> WhatIf:
    """The input of a disruption's job or a what-if's."""
    return unpack(WhatIf, job_input(store, job_id))


def disruption_log(store: Store, name: str) -> dict[str, Disruption]:
    """By job id, oldest first: the disruptions that the newest plan covers, and those that wait."""
    known, ids = _LOGS.get(name) or {}, texts(store.lrange(layout.DayKeys(name).log, 0, -1))
    return _LOGS.put(name, {each: known.get(each) or what_if_of(store, each).disruption for each in ids})


def unknown_job(job_id: str) -> NotFound:
    return NotFound("unknown-job", f"there is no job {job_id[:80]!r}")


def texts(replies: Sequence[bytes]) -> list[str]:
    return [reply.decode() for reply in replies]
