"""The one way to change a day: a transaction that lands whole, or is worked out again if another came first."""

import threading
import uuid
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import redis

from services.logs import log
from services.resources import Job, JobStatus, Version, compact, utc_now
from services.store import counters, events, layout, reading, replication, tickets, trouble
from services.store.connection import TIMEOUT_SECONDS, Store
from services.store.plans import stored as plans
from services.store.refusals import unknown_day
from services.store.replication import RECEIPT_SECONDS as RECEIPT_SECONDS
from services.store.state import DayState, Lane, lane_of

T = TypeVar("T")

_TURNS = [threading.Lock() for _ in range(64)]
"""The threads of one process take turns at a day, rather than undoing each other's transactions."""


class Edit:
    """Read from `store`, change `day` in place, and write anything else to `transaction`."""

    def __init__(self, store: Store, transaction: Store, name: str, state: bytes | None) -> None:
        self.store, self.transaction, self.name = store, transaction, name
        self.keys = layout.DayKeys(name)
        self.state = DayState.model_validate_json(state) if state else None
        self.time = utc_now()
        self.changed_jobs: list[Job] = []
        self.frees_memory = False
        """Set by a change that must land even when the store is full."""
        self.changes_the_day = True
        """Unset by a change that only records what follows from the day, which then keeps its `updated_at`."""
        self._as_read = state
        self._urgency_as_read = {lane: self.day.urgency(lane) for lane in self.day.lanes} if self.state else {}
        self._must_confirm = self._has_published = False

    @property
    def day(self) -> DayState:
        if self.state is None:
            raise unknown_day(self.name)
        return self.state

    def jobs(self, ids: Sequence[str]) -> list[Job]:
        """As they are with this edit's changes."""
        changed = {job.id: job for job in self.changed_jobs}
        return [changed.get(job.id, job) for job in reading.stored_jobs(self.store, ids)]

    def add(self, job: Job, packed_input: bytes) -> None:
        """Store a new job, and unless it is finished, put it at the back of its lane."""
        number = self.store.incr(layout.JOB_NUMBER)
        self.transaction.hset(layout.job(job.id), mapping={"number": number, "input": packed_input})
        for index in (layout.JOBS, self.keys.jobs):
            self.transaction.zadd(index, {job.id: number})
        self._save(job, number)
        if not job.finished:
            self.day.lanes.setdefault(lane_of(job), Lane()).jobs.append(job.id)

    def update(self, job: Job, **changes: Any) -> Job:
        self.transaction.zrem(layout.jobs_with(job.status), job.id)
        self.transaction.hdel(layout.job(job.id), "progress")
        changed = job.model_copy(update=changes)
        self._save(changed, int(self.store.hget(layout.job(job.id), "number") or 0))
        return changed

    def finish(self, job: Job, status: JobStatus, **changes: Any) -> Job:
        lane = self.day.lanes[lane_of(job)]
        lane.jobs.remove(job.id)
        if status == "cancelled":
            self.close_preview(job.id)
        if status in ("failed", "cancelled"):
            self.transaction.lrem(self.keys.log, 0, job.id)
        counters.count(self.transaction, f"jobs:{status}")
        return self.update(job, status=status, finished_at=self.time, **changes)

    def publish(self, version: Version, plan: plans.Packed) -> None:
        assert version.version == self.day.version + 1, "a plan may only follow the one that it was made from"
        plans.keep(self.transaction, self.keys.version(version.version), plan)
        self.transaction.rpush(self.keys.versions, compact(version))
        events.announce(self.transaction, "schedule", self.name, compact(version))
        self.day.newest, self.day.now, self.day.planned = version, version.now, True
        self._has_published = True

    def close_preview(self, job_id: str) -> None:
        """Take a what-if off the list of previews, if it is on it."""
        if self.day.preview(job_id):
            self.day.previews = {name: each for name, each in self.day.previews.items() if each.job != job_id}
            events.mention(self.transaction, "what-ifs", self.name)

    def confirm(self) -> None:
        """Have a change that only reads run again, too, if the day changed meanwhile."""
        self._must_confirm = True

    def commit(self, receipt: str | None = None) -> None:
        if self.state is not None and self.changes_the_day:
            self._queue_overtaken_previews()
            self._call_workers()
        if not len(self.transaction) and receipt:
            self.transaction.set(receipt, 1, ex=RECEIPT_SECONDS).execute()
            return
        if not len(self.transaction):
            # Not by an empty transaction, which a full store would refuse.
            if self._must_confirm and self.store.get(self.keys.state) != self._as_read:
                raise redis.WatchError
            return
        if self._has_published:
            events.mention(self.transaction, "orders", self.name, version=self.day.version)
        if self.state is not None and self.changes_the_day:
            self.day.format, self.day.updated_at = 2, self.time
            self.transaction.set(self.keys.state, self.day.model_dump_json())
            self.transaction.zadd(layout.DAYS, {self.name: self.time.timestamp()})
            (self.transaction.sadd if self.day.lanes else self.transaction.srem)(layout.BUSY_DAYS, self.name)
        if receipt:
            self.transaction.set(receipt, 1, ex=RECEIPT_SECONDS)
        if self.frees_memory:
            commands = [arguments for arguments, _ in self.transaction.command_stack]
            trouble.run_even_if_full(self.store, commands, unless_changed=(self.keys.state, self._as_read or b""))
        else:
            self.transaction.execute()
        for job in self.changed_jobs:
            fields = {"job_id": job.id, "day": job.day, "kind": job.kind, "version": job.version, "reason": job.reason}
            troubled = job.reason and job.status in ("queued", "failed")
            (log.warning if troubled else log.info)(f"job {job.status}", extra=fields)

    def _queue_overtaken_previews(self) -> None:
        for preview in self.day.previews.values():
            lane = self.day.lanes.get(preview.job)
            overtaken = (preview.solved_on, preview.held_changes) != (self.day.version, self.day.held_changes)
            if preview.solved_on and overtaken and not (lane and lane.jobs):
                self.update(self.jobs([preview.job])[0], status="queued", finished_at=None, finish_asked=False)
                self.day.lanes[preview.job] = Lane(jobs=[preview.job])

    def _call_workers(self) -> None:
        for name, lane in self.day.lanes.items():
            urgency = self.day.urgency(name)
            earlier = self._urgency_as_read.get(name, urgency)
            if lane.ticket and (earlier != urgency or not lane.jobs):
                tickets.withdraw(self.transaction, earlier, lane.ticket)
                lane.ticket = None
            if lane.jobs and not (lane.attempt or lane.ticket):
                lane.ticket = tickets.issue(self.store, self.transaction, urgency, self.name, name)
        self.day.lanes = {name: lane for name, lane in self.day.lanes.items() if lane.jobs}

    def _save(self, job: Job, number: int) -> None:
        self.transaction.hset(layout.job(job.id), "job", text := compact(job))
        self.transaction.zadd(layout.jobs_with(job.status), {job.id: number})
        events.announce(self.transaction, "job", self.name, text)
        self.changed_jobs.append(job)


def edit(store: Store, day: str, change: Callable[[Edit], T], replicas: int = 0) -> T:
    """Run `change`, again if need be, until what it read was still true when its writes landed.

    With `replicas`, it returns only when that many have the day as the change left it. That holds too for a change that
    writes nothing, such as a repeated request, since the first one may have ended before any replica had it.
    """
    if not replicas:
        return _in_turn(store, day, change, None)
    replication.require(store, replicas)
    result = _in_turn(store, day, change, receipt := layout.receipt(uuid.uuid4().hex))
    replication.confirm(store, receipt, replicas)
    return result


def _in_turn(store: Store, day: str, change: Callable[[Edit], T], receipt: str | None) -> T:
    turn = _TURNS[hash(day) % len(_TURNS)]
    if not turn.acquire(timeout=2 * TIMEOUT_SECONDS):
        raise redis.TimeoutError("earlier changes to the day have not been answered")
    try:
        while True:
            try:
                return _try(store, day, change, receipt)
            except redis.WatchError as error:
                # redis-py reports a lost connection so too. The writes may then have landed, and must not be repeated.
                if isinstance(error.__context__, redis.ConnectionError | redis.TimeoutError):
                    raise error.__context__ from None
    finally:
        turn.release()


def _try(store: Store, day: str, change: Callable[[Edit], T], receipt: str | None) -> T:
    key = layout.DayKeys(day).state
    with store.pipeline() as transaction:
        transaction.watch(key)
        editing = Edit(store, transaction, day, state := transaction.get(key))
        transaction.multi()
        try:
            result = change(editing)
        except Exception as error:
            # Jobs are read after the state. If the day changed in between, they may disagree, and that proves nothing.
            if not isinstance(error, redis.RedisError) and store.get(key) != state:
                raise redis.WatchError from None
            raise
        editing.commit(receipt)
        return result
