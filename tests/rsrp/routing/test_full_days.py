"""Days of a real railway's size: they solve, they solve alike every time, and stopping early still gives a plan."""

import subprocess
import sys

import pytest

from benchmarks.synthetic.kinds import generate
from rsrp import Options, solve
from rsrp.solve import route_and_park
from shared import InputError, Scenario, read, verify
from tests.rsrp.routing.days import day, exactly, in_force, trip
from tests.running import WEEKDAY


@pytest.fixture(scope="module")
def weekday():
    return read(Scenario, WEEKDAY)


def test_the_bundled_day_reaches_the_composition_models_optimum(weekday):
    plan = exactly(weekday)
    assert plan.cost == pytest.approx(74337.01)
    assert {"master", "pricing", "parking", "verifying"} <= set(plan.statistics.stage_seconds)
    assert sum(route.km for route in plan.routes) == pytest.approx(plan.figures.unit_km)


@pytest.mark.parametrize(("kind", "seed"), [("weekday-tight-a", 2), ("weekday-triple", 4), ("weekday-km8", 3)])
def test_hard_days_are_proven_and_repeat(kind, seed):
    scenario = generate(kind, seed)
    first, second = (exactly(scenario, gap=0.001, time_limit=200) for _ in range(2))
    assert (first.trips, first.parking, first.lower_bound) == (second.trips, second.parking, second.lower_bound)


def test_a_plan_in_force_that_cannot_be_bettered_is_kept_to_the_track(weekday):
    before = exactly(weekday)
    after = exactly(in_force(weekday, before), seed=5)
    assert after.trips == before.trips
    assert set(after.parking) == set(before.parking)


def test_stopping_at_once_still_gives_a_verified_plan(weekday):
    plan = solve(weekday, should_stop=lambda: True)
    assert (plan.status, verify(weekday, plan)) == ("feasible", [])
    assert plan.lower_bound <= 74337.01


def test_an_earlier_run_of_highs_on_two_threads_does_no_harm():
    script = f"""
import highspy, rsrp, shared
highs = highspy.Highs()
highs.setOptionValue("threads", 2)
highs.addVariable(0, 1)
highs.run()
plan = rsrp.solve(shared.read(shared.Scenario, {str(WEEKDAY)!r}), rsrp.Options(solver="highs"))
print(plan.status, plan.figures.cancelled)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "optimal 0"


def test_progress_closes_in_on_the_plan(weekday):
    seen = []
    plan = solve(weekday, on_progress=seen.append)
    assert [each.seconds for each in seen] == sorted(each.seconds for each in seen)
    assert (seen[-1].cost, seen[-1].lower_bound) == pytest.approx((plan.cost, plan.lower_bound))


def test_five_types_in_two_families_with_four_units_a_train():
    whole = generate("five-types", 1)
    line = [each for each in whole.trips if each.line == "A" and each.departure < 10 * 3600]
    ids = {each.id for each in line}
    scenario = whole.replace(trips=[each if each.next in ids else each.replace(next=None) for each in line])
    plan = solve(scenario, Options(gap=0.02, time_limit=200))
    assert (plan.status, verify(scenario, plan)) == ("optimal", [])
    assert max(len(train.units) for train in plan.trips) > 2


def many_types(count, trips):
    types = [{"id": chr(ord("A") + at), "length_m": 1, "seats": 1, "cost_per_km": 1} for at in range(count)]
    return day({"P1": (999, *(f"{kind['id']}{at}" for kind in types for at in range(8)))}, trips, unit_types=types)


def test_too_many_compositions_are_refused_naming_the_trip():
    with pytest.raises(InputError, match=r"trips\[0\] \(long\): could run with more than 1500 compositions"):
        solve(many_types(12, [trip("long", "PP", "06:00", "07:00", max_units=8)]))


def test_too_many_changes_are_refused_with_the_limit():
    trips = [trip(f"t{at}", "PP", "06:00", "07:00", max_units=4) for at in range(4000)]
    with pytest.raises(InputError, match="more than 4,000,000 changes of composition"):
        solve(many_types(5, trips))


def test_a_budget_of_work_stops_every_run_at_the_same_step():
    scenario, states = generate("intercity-2", 2), ([], [])
    first, second = (
        route_and_park(scenario, Options(time_limit=600), has_enough=lambda state: seen.append(state) or state.work > 1)  # noqa: B023
        for seen in states
    )
    assert states[0] == states[1] and states[0][0].is_starting
    assert (first.trips, first.status, verify(scenario, first)) == (second.trips, "feasible", [])
