"""A recovery repairs what the news reaches and nothing else, and its control does not depend on the clock."""

import pytest

from rsrp import Options, recover, solve
from rsrp.reporting.comparison import compare
from rsrp.reporting.orders import orders_between
from rsrp.reporting.pieces import DayPieces
from shared import Scenario, read, verify_recovery
from tests.rsrp.revision.small_line import EXACT, delay, disruption, small_line
from tests.running import WEEKDAY


@pytest.fixture(scope="module")
def weekday():
    day = read(Scenario, WEEKDAY)
    return day, solve(day)


def failure(day, plan):
    unit = next(plan.trains[trip.id][0] for trip in day.trips if trip.departure < 20 * 3600 < trip.arrival)
    return [disruption("20:00", {"kind": "unit_failure", "unit": unit})]


@pytest.fixture(scope="module")
def wasteful():
    """The plan doubles the train of the 09:30 from D, though its seats are no longer wanted."""
    plan = solve(small_line(spares=1, changes={"w0930": {"demand": 200}}), EXACT)
    assert len(plan.trains["w0930"]) == 2
    day = small_line(spares=1, changes={"w0930": {"km": 300}})
    return day, plan


@pytest.mark.parametrize("options", [Options(), Options(time_limit=30, gap=0)], ids=["default", "thorough"])
def test_a_delay_that_is_absorbed_leaves_a_wasteful_plan_alone(wasteful, options):
    new = recover(*wasteful, [disruption("06:20", delay("e0630", 4))], options).plan
    assert (new.orders, len(new.trains["w0930"])) == ([], 2)
    assert [change.trip for change in new.changes.retimed] == ["e0630"]


@pytest.mark.parametrize("events", [[], [delay("e0630", 4)]], ids=["no news", "a delay"])
def test_improving_finds_what_the_news_does_not_reach(wasteful, events):
    news = [disruption("06:20", *events)]
    better, kept = (recover(*wasteful, news, improve=improve).plan for improve in (True, False))
    assert len(better.trains["w0930"]) == 1
    assert better.recovery.whole_cost < kept.recovery.whole_cost


def test_a_failed_unit_gets_a_few_orders_and_the_report_misses_none(weekday):
    """The report looks only at the trains that differ, so it is held against one that looks at all."""
    news = failure(*weekday)
    new = recover(*weekday, news)
    assert verify_recovery(*weekday, news, *new) == []
    assert 0 < len(new.plan.orders) <= 10
    assert "track" not in {order.kind for order in new.plan.orders}
    assert new.plan.orders == orders_between(*weekday, *new)
    assert new.plan.changes == compare(DayPieces(*weekday), DayPieces(*new))


def test_one_input_gives_one_plan_and_a_longer_search_no_worse(weekday):
    news = failure(*weekday)
    first, again = (recover(*weekday, news, Options(time_limit=limit), thorough=False).plan for limit in (60, 600))
    assert (first.trips, first.parking, first.orders) == (again.trips, again.parking, again.orders)
    longer = recover(*weekday, news, Options(time_limit=600)).plan
    assert first.recovery.lower_bound <= longer.recovery.whole_cost <= first.recovery.whole_cost


def test_a_plan_that_nothing_touches_keeps_its_proof(weekday):
    day, plan = weekday
    rest, new = recover(day, plan, [disruption("18:00")])
    assert new.orders == []
    assert new.cost - new.lower_bound == pytest.approx(plan.cost - plan.lower_bound, abs=0.01)
    assert new.lower_bound <= solve(rest).cost + 0.01
