"""The course of the morning, and what the dispatcher does in it."""

import random
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from benchmarks.live_morning.audit import MorningAudit
from benchmarks.live_morning.desks import Desk
from benchmarks.live_morning.feed import NoisyFeed
from shared import Scenario
from shared.disruption import Blockage, Disruption, Formation
from shared.orders import Order
from shared.rules.track_graph.graph import stations_of

MINUTE, TICK = 60, 30
BEGINS = (7 * 60 + 30) * MINUTE
NEWS_OF_THE_BLOCKAGE = {0: 60, 30: 100, 70: 70}
"""By the minute of the morning in which it is reported, the minute at which the blockage is then said to end."""
MINUTES = 90
AHEAD = 20 * MINUTE
"""The dispatcher confirms each order this long before it is due."""
REFUSED_SHARE, FORGOTTEN_SHARE = 0.03, 0.01
"""These shares of the orders for trains are refused in time, and are left until they are overdue and then refused."""
OTHER_UNIT_EVERY = 20 * MINUTE
"""This often, a train is found to have left a depot with another unit than it was given."""


class LiveMorning:
    def __init__(self, desk: Desk, seed: int) -> None:
        self.desk, self.feed, self.random, self.audit = desk, NoisyFeed(seed), random.Random(seed), MorningAudit()
        self.between = busiest_leg(desk.newest.scenario)
        self.orders: list[Order] = []
        self._forgotten: set[str] = set()
        self._formation_due = BEGINS + OTHER_UNIT_EVERY

    def play(self, minutes: int = MINUTES) -> MorningAudit:
        for now in range(BEGINS, BEGINS + minutes * MINUTE, TICK):
            self.tick(now)
        return self.audit

    def tick(self, now: int) -> None:
        if now % MINUTE == 0 and (until := NEWS_OF_THE_BLOCKAGE.get((now - BEGINS) // MINUTE)):
            event = Blockage(id="line", between=self.between, start=BEGINS, until=BEGINS + until * MINUTE)
            self._step(partial(self.desk.report, Disruption(now=now, events=[event])))
            self._dispatch(now)
        self._step(partial(self.desk.feed, self.feed.message(self.desk.newest, now)))
        if now >= self._formation_due and (formation := self._other_unit(now)):
            self._formation_due = now + OTHER_UNIT_EVERY
            self._step(partial(self.desk.report, Disruption(now=now, events=[formation])))
        self._dispatch(now)

    def _step(self, action: Callable[[], None], refusal: Order | None = None) -> None:
        old, began = self.desk.newest, time.perf_counter()
        action()
        if self.desk.newest is not old:
            self.audit.seconds.append(time.perf_counter() - began)
            self.orders = list(self.desk.orders())
            self.audit.note(old, self.desk.newest, self.orders, refusal)

    def _dispatch(self, now: int) -> None:
        """Confirm what is due soon. A refusal brings a new list, which is gone through in turn."""
        audit = self.audit
        while True:
            unmarked = (o for o in self.orders if o.state == "open" and o.id not in {*audit.confirmed, *audit.refused})
            due = [order for order in unmarked if order.time <= now + AHEAD]
            refusal = next((order for order in due if self._is_refused(order, now)), None)
            if agreed := [order for order in due if order is not refusal and order.id not in self._forgotten]:
                self.desk.confirm(agreed)
                audit.confirmed |= {order.id: order for order in agreed}
            if refusal is None:
                return
            audit.refused[refusal.id] = refusal
            reason = "it was not done" if refusal.id in self._forgotten else "no driver"
            self._step(partial(self.desk.refuse, refusal, reason, now), refusal)

    def _is_refused(self, order: Order, now: int) -> bool:
        """Only turns and depot moves are refused, and only those that are due in ten minutes or more."""
        if order.id in self._forgotten:
            return order.last_moment < now
        if order.kind not in ("turn", "fetch", "run_empty", "couple", "uncouple") or order.time < now + 10 * MINUTE:
            return False
        draw = self.random.random()
        if draw < FORGOTTEN_SHARE:
            self._forgotten.add(order.id)
        return FORGOTTEN_SHARE <= draw < FORGOTTEN_SHARE + REFUSED_SHARE

    def _other_unit(self, now: int) -> Formation | None:
        """A train that has just been fetched has a unit of the same type that the plan leaves in that depot."""
        scenario, plan = self.desk.newest
        standing = [
            stay for stay in plan.parking if stay.track and not stay.from_trip and (stay.departure or 1e9) > now
        ]
        for trip in (trip for trip in scenario.trips if now - 5 * MINUTE <= trip.departure < now):
            units = plan.trains[trip.id]
            for stay in standing if units and trip.id not in scenario.previous and not trip.optional else ():
                if stay.station == trip.origin and scenario.unit[stay.unit].type == scenario.unit[units[0]].type:
                    return Formation(trip=trip.id, units=[stay.unit, *units[1:]])
        return None


def busiest_leg(day: Scenario) -> list[str]:
    """The leg that the most lines share, and of those the one with the most trips."""
    legs = [(leg, trip.line) for trip in day.trips for leg in pairwise(stations_of(trip))]
    trips, lines = Counter(leg for leg, _ in legs), Counter(leg for leg, _ in set(legs))
    busiest = max(trips, key=lambda leg: (lines[leg], trips[leg], leg))
    return list(busiest)
