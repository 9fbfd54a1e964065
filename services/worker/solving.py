"""From a batch to a plan that is ready to be stored. Nothing here writes to the store."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from redis import RedisError

import rsrp
from rsrp.recovery import Recovery, recover, solve_with_empty_runs
from rsrp.reporting.service_lost import service_lost
from services.settings import Settings
from services.store import reading
from services.store.attempts import Batch, Solved
from services.store.connection import Store, follow_the_master
from services.store.dispatch import lists, marks
from services.store.plans import stored as plans
from services.what_if import WhatIf
from services.worker.pace import due_after
from shared.disruption import Delay, Event, Withdraw
from shared.plan import Plan
from shared.scenario import Scenario

T = TypeVar("T")

RETRY_SECONDS = 0.5
REVISING = rsrp.Progress(stage="revising", seconds=0, cost=None, lower_bound=None, nodes=0, columns=0, cuts=0)


class BatchSolve:
    """It reads all that it needs at the start, so that the search goes on if the store is away for a while."""

    def __init__(self, store: Store, batch: Batch, settings: Settings) -> None:
        self.store, self.batch, last = store, batch, batch.jobs[-1]
        self.day = last.day
        self.options = rsrp.Options(time_limit=last.time_limit, gap=last.target_gap, solver=settings.solver)
        self.held = [reading.what_if_of(store, job_id) for job_id in batch.held]
        self.news = [reading.what_if_of(store, job.id) for job in batch.jobs if job.kind != "plan"]
        self.told = list(marks.marked(store, self.day).values())
        self.stored = plans.version(store, self.day, batch.version) if batch.planned else None
        self.in_force: tuple[Scenario, Plan | None] = (
            plans.opened(store, self.stored) if self.stored else (reading.scenario_of(store, batch.base_job), None)
        )
        self.empty_runs = not batch.planned and reading.job(store, batch.base_job).empty_runs

    def run(self, on_progress: Callable[[rsrp.Progress], None], should_stop: Callable[[], bool]) -> Solved:
        self._on_progress, self._should_stop, self._began = on_progress, should_stop, time.monotonic()
        if self.batch.approval and self.batch.has_proposal and _are_delays_apart(self.news, self.held):
            ahead = self._solve(self.news)
            if not self._new_orders(ahead):
                return self._packed(ahead, [], without_the_held=True)
        whole = self._solve([*self.held, *self.news])
        return self._packed(whole, self._new_orders(whole))

    def _solve(self, reports: Sequence[WhatIf]) -> Recovery:
        scenario, plan = self.in_force
        # A disruption also finds no plan if the day's first job was cancelled or failed.
        in_force = Recovery(scenario, plan) if plan else self._first_plan(scenario)
        if not reports:
            return in_force._replace(plan=in_force.plan.replace(service_lost=service_lost(*in_force)))
        self._on_progress(REVISING)
        holds = [each.max_hold_minutes for each in reports if each.max_hold_minutes is not None]
        return recover(
            *in_force,
            [each.disruption for each in _worth_logging(reports)],
            self.options,
            told=self.told,
            costs={name: price for each in reports for name, price in each.costs.items()},
            max_hold_minutes=holds[-1] if holds else None,
            improve=any(each.improve for each in reports),
            thorough=self.batch.jobs[-1].thorough,
            wanted_within=due_after(self.batch),
            on_progress=self._on_progress,
            should_stop=self._should_stop,
        )

    def _first_plan(self, scenario: Scenario) -> Recovery:
        note, stop = self._on_progress, self._should_stop
        if self.empty_runs:
            return solve_with_empty_runs(scenario, self.options, on_progress=note, should_stop=stop)
        return Recovery(scenario, rsrp.solve(scenario, self.options, on_progress=note, should_stop=stop))

    def _new_orders(self, found: Recovery) -> list[str]:
        if not (self.batch.approval and (stored := self.stored)):
            return []
        return self._patiently(lambda: lists.new_order_ids(self.store, stored, *found))

    def _packed(self, found: Recovery, new_orders: list[str], without_the_held: bool = False) -> Solved:
        batch, seconds = self.batch, round(time.monotonic() - self._began, 3)
        publishes = batch.jobs[-1].kind != "what_if" and set(new_orders) <= set(batch.approved)
        plan = found.plan.replace(version=batch.version + 1 if publishes else None)
        base = plans.base_for(batch.version + 1) if publishes else batch.version
        packed = self._patiently(lambda: plans.packed(self.store, self.day, found.scenario, plan, base))
        return Solved(plan, found.scenario.now, seconds, packed, new_orders, without_the_held)

    def _patiently(self, read: Callable[[], T]) -> T:
        return when_the_store_is_there(self.store, read, self._should_stop)


def when_the_store_is_there(store: Store, act: Callable[[], T], sign_of_life: Callable[[], object] = bool) -> T:
    while True:
        try:
            return act()
        except RedisError:
            sign_of_life()
            time.sleep(RETRY_SECONDS)
            follow_the_master(store)


def _are_delays_apart(news: Sequence[WhatIf], held: Sequence[WhatIf]) -> bool:
    """Is the news only delays, of trips that no held disruption names? Then it can be applied before those."""
    waiting = [event for each in held for event in each.events]
    named = {trip for event in waiting for trip in _trips_of(event)}
    events = [event for each in news for event in each.events]
    only_delays = all(each.events for each in news) and all(isinstance(event, Delay) for event in events)
    reaches_back = any(isinstance(event, Withdraw) for event in waiting)
    return only_delays and not reaches_back and named.isdisjoint(trip for each in events for trip in _trips_of(each))


def _trips_of(event: Event) -> list[str]:
    """The ids of the timetabled or extra trips that an event names."""
    named = [getattr(event, "trip", None), *getattr(event, "trips", ())]
    return [(trip if isinstance(trip, str) else trip.id).partition("@")[0] for trip in named if trip]


def _worth_logging(reports: Sequence[WhatIf]) -> list[WhatIf]:
    """A job that only has the day solved again leaves no entry in the scenario's history, unless it moves the clock."""
    latest = max(reports, key=lambda each: (each.now or 0, bool(each.id)))
    return [each for each in reports if each.id or each is latest]


def seconds_allowed(batch: Batch) -> float:
    last = batch.jobs[-1]
    solves_twice = (batch.approval and batch.has_proposal) or not (batch.planned or last.kind == "plan")
    return last.time_limit * (2 if solves_twice else 1)
