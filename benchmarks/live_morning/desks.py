"""What a dispatcher works with: the real service, or for a quicker look the same steps in one process."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from rsrp import orders_between, recover
from services.client import Client
from services.formats.realtime import read_disruption
from shared import Plan, Scenario
from shared.clock import clock
from shared.disruption import Disruption
from shared.orders import Order, fallen_due


class DayVersion(NamedTuple):
    scenario: Scenario
    plan: Plan


class Desk(Protocol):
    """Each method that may bring a new version returns once that is published."""

    newest: DayVersion

    def report(self, disruption: Disruption) -> None: ...
    def feed(self, message: bytes) -> None: ...
    def orders(self) -> Sequence[Order]: ...
    def confirm(self, orders: Sequence[Order]) -> None: ...
    def refuse(self, order: Order, reason: str, now: int) -> None: ...


class ServiceDesk:
    def __init__(self, client: Client, day: str, scenario: Scenario) -> None:
        self.client, self.day = client, day
        self._published(client.put_day(day, scenario).job_id)

    def report(self, disruption: Disruption) -> None:
        self._published(self.client.post_disruption(self.day, disruption).job_id)

    def feed(self, message: bytes) -> None:
        self._published(self.client.post_trip_updates(self.day, message).job_id)

    def orders(self) -> Sequence[Order]:
        return self.client.orders(self.day).orders

    def confirm(self, orders: Sequence[Order]) -> None:
        self.client.mark(self.day, [order.id for order in orders], "confirmed")

    def refuse(self, order: Order, reason: str, now: int) -> None:
        self._published(self.client.refuse(self.day, order.id, reason, now=clock(now)).job_id)

    def _published(self, job_id: str | None) -> None:
        if job_id:
            job = self.client.wait(job_id)
            assert job.status == "succeeded" and job.version, job
            self.newest = DayVersion(
                self.client.scenario(self.day, job.version), self.client.schedule(self.day, job.version)
            )


class LocalDesk:
    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.first = self.newest = DayVersion(scenario, plan)
        self.marks: dict[str, Order] = {}
        self._listed: list[Order] = []
        self._overdue: list[Order] = []

    def report(self, disruption: Disruption) -> None:
        self._overdue += fallen_due(self.orders(), disruption.now)
        self.newest = DayVersion(*recover(*self.newest, [disruption], told=list(self.marks.values())))
        self._listed = orders_between(*self.first, *self.newest, self.marks.values())

    def feed(self, message: bytes) -> None:
        disruption, _ = read_disruption(message, self.newest.scenario, plan=self.newest.plan)
        if disruption.events:
            self.report(disruption)

    def orders(self) -> Sequence[Order]:
        overdue = {order.id: order for order in self._overdue if order.id not in self.marks}
        return [*overdue.values(), *(self.marks.get(order.id, order) for order in self._listed)]

    def confirm(self, orders: Sequence[Order]) -> None:
        self.marks |= {order.id: order.replace(state="confirmed") for order in orders}

    def refuse(self, order: Order, reason: str, now: int) -> None:
        self.marks[order.id] = order.replace(state="refused", reason=reason)
        self.report(Disruption(now=now, events=[]))
