"""A plan that waits for a person grows old: by the time that it is published, some of its orders may be too late."""

import datetime
from typing import NamedTuple

from services.dispatching import IfOverdue
from services.orders import MarkedOrder
from services.plausibility import InputWarning
from services.resources import utc_now
from services.store import reading
from services.store.connection import Store
from services.store.dispatch import lists
from services.store.plans.stored import StoredPlan
from services.store.refusals import StateConflict
from shared.orders import minute


class WhenPublished(NamedTuple):
    """What a caller who publishes a waiting plan says about the time."""

    now: int | None = None
    if_overdue: IfOverdue = "warn"


class Lateness(NamedTuple):
    clock: int
    orders: list[MarkedOrder]
    """The plan's new orders, with `overdue` set on those whose last moment is before `clock`."""

    @property
    def overdue(self) -> int:
        return sum(order.overdue for order in self.orders)

    def warnings(self, if_overdue: IfOverdue) -> list[InputWarning]:
        """Raises `StateConflict` in place of a warning, if the caller has asked for that."""
        if not self.overdue:
            return []
        fact = f"At {minute(self.clock)}, {self.overdue} of the plan's {len(self.orders)} new orders are overdue"
        if if_overdue == "refuse":
            raise StateConflict("overdue-orders", f"{fact}; add ?if_overdue=solve to solve it again from that time")
        advice = "Mark each as confirmed if it was done, or else as refused, and the plan is put right."
        return [InputWarning(kind="overdue-orders", field="now", message=f"{fact}. {advice}")]


def lateness_of(
    store: Store, stored: StoredPlan, asked: tuple[int, datetime.datetime], now: int | None = None
) -> Lateness:
    """`asked` is a time of the day with the real time at which it held.

    The clock is `now` if that is given, or the real time on a running day. Otherwise it has gone on from `asked`.
    """
    day, real = reading.day(store, stored.day), utc_now()
    if now is None:
        now = (
            lists.real_time(reading.scenario_of(store, day.base_job), real)
            or asked[0] + int((real - asked[1]).total_seconds() // 60) * 60
        )
    clock = max(now, day.now or 0)
    return Lateness(clock, [each.replace(overdue=each.last_moment < clock) for each in lists.new_orders(store, stored)])
