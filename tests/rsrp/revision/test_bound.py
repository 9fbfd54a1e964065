"""The bound on the whole cost is true before it is capped at the plan's own cost, and it is close."""

import random

import pytest

from benchmarks.random_disruptions import Mishaps
from rsrp import recover, solve
from rsrp.revision.bound.whole_day import least_whole_cost
from rsrp.revision.revising import Revision
from shared import Scenario, read
from shared.clock import clock
from tests.rsrp.revision.small_line import EXACT, disruption, small_line
from tests.running import WEEKDAY


def bound(day, plan, news):
    revision = Revision(day, plan, [news])
    return least_whole_cost(revision.turns, revision.fleet)


@pytest.mark.parametrize("seed", range(12))
def test_no_recovery_of_a_random_day_costs_less_than_its_bound(seed):
    """The plan in force was made for other demand, so there is much to gain from changing its trains."""
    dice = random.Random(seed)
    day = small_line(spares=dice.randint(0, 2))
    prices = {"missing_seat_km": [0.02, 0.2], "shunt": [5, 50], "delay_minute": [1, 200], "changed_turn": [0, 10, 100]}
    day = day.replace(costs=day.costs.replace(**{name: dice.choice(some) for name, some in prices.items()}))
    planned, day = (
        day.replace(trips=[trip.replace(demand=dice.choice([50, 200, 300])) for trip in day.trips]) for _ in range(2)
    )
    plan, now = solve(planned), 60 * dice.randint(6 * 60, 8 * 60)
    window = {"between": list(dice.choice(["BC", "AC", "AD"])), "from": clock(now), "until": clock(now + 1800)}
    single_track = disruption(clock(now), {"kind": "single_track", **window})
    news = Mishaps(seed).draw(day, now) if seed % 2 else single_track
    best = recover(day, plan, [news], improve=True).plan
    assert best.status != "needs_attention"
    assert bound(day, plan, news) <= best.recovery.whole_cost + 0.01


def test_the_bound_knows_what_it_costs_to_change_a_train():
    day, news = read(Scenario, WEEKDAY), disruption("09:00")
    plan = solve(day)
    cost = recover(day, plan, [news], improve=True).plan.recovery.whole_cost
    assert 0.85 * cost < bound(day, plan, news) <= cost


def test_the_bound_knows_that_trains_take_turns_on_a_single_track():
    day = small_line(spares=1)
    plan = solve(day, EXACT)
    news = disruption("06:50", {"kind": "single_track", "between": ["B", "C"], "from": "07:00", "until": "09:00"})
    calm, best = (recover(day, plan, [each]).plan.recovery for each in (disruption("06:50"), news))
    assert best.delay_minutes > 0
    assert bound(day, plan, news) - bound(day, plan, disruption("06:50")) == pytest.approx(
        best.delay_minutes * day.costs.per_delay_minute, rel=0.5
    )
    assert calm.whole_cost < bound(day, plan, news) <= best.whole_cost
