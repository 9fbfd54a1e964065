"""Plans that need no LP: they are valid, they run the trains of hard days, and their bound is true."""

import math

import numpy as np
import pytest

from benchmarks.synthetic import generate
from rsrp import Options, solve
from rsrp.routing.effort import OutOfTime
from rsrp.routing.heuristics.beam import BeamSearch
from rsrp.routing.heuristics.construction.construct import Constructor
from rsrp.routing.heuristics.portfolio import Portfolio
from rsrp.routing.heuristics.stacks import NumberedStacks
from rsrp.routing.master.problem import MasterProblem
from rsrp.routing.network.lagrangian import Lagrangian
from rsrp.routing.parking.min_deviation import with_min_deviation
from rsrp.routing.publishing import finished_plan
from rsrp.solve import route_and_park
from shared import verify
from shared.deadline import NEVER
from tests.rsrp.exhaustive import optimum
from tests.rsrp.random_scenarios import coupled_scenario, hauled_scenario, tiny_scenario
from tests.rsrp.routing.days import bench_of, day, trees, trip


def relaxed(tree):
    relaxation = Lagrangian(tree.master.network, tree.master.ties)
    relaxation.ascend(100, NEVER)
    return relaxation


def swept(tree):
    relaxation = relaxed(tree)
    Constructor(tree.loop, 0).attempt(relaxation.costs, relaxation.flows)


def beamed(tree):
    BeamSearch(bench_of(tree)).run(0)


def plan_by(method, scenario):
    searches = trees(scenario)
    for tree in searches:
        method(tree)
    if all(tree.loop.best for tree in searches):
        answers = [with_min_deviation(tree.loop.best, tree.effort) for tree in searches]
        return finished_plan(scenario, searches[0].loop.unit_limits, answers, 0, searches[0].effort)
    return None


@pytest.mark.parametrize("draw", [tiny_scenario, coupled_scenario, hauled_scenario])
def test_sweeps_are_valid_and_the_lagrangian_bound_is_true(draw):
    solvable = found = 0
    for scenario in map(draw, range(60)):
        plan, best = plan_by(swept, scenario), optimum(scenario)
        if best is not None:
            assert sum(relaxed(tree).bound for tree in trees(scenario)) <= best + 0.01, scenario.name
        if plan:
            assert not verify(scenario, plan), scenario.name
        solvable, found = solvable + (best is not None), found + (plan is not None)
    assert found >= 0.8 * solvable


def test_a_beam_wider_than_a_tiny_day_is_nearly_always_exact():
    plain = [each for each in map(tiny_scenario, range(90)) if not any(tree.loop.limited for tree in trees(each))]
    pairs = [(plan_by(beamed, each), best) for each in plain if (best := optimum(each)) is not None]
    assert sum(plan is not None and plan.cost == pytest.approx(best) for plan, best in pairs) >= 0.85 * len(pairs) > 20


def test_a_beam_digs_a_unit_out_of_a_one_track_depot():
    trips = [
        trip("first", "PQ", "06:00", "06:30", demand=100),
        trip("full", "PQ", "07:00", "07:30", demand=100, km=100),
        trip("back", "QP", "08:00", "08:30", demand=50),
    ]
    plan = plan_by(beamed, day({"P1": (9, "A1", "E1"), "Q1": (9,)}, trips))
    assert plan.trains == {"first": ["E1"], "full": ["A1"], "back": ["A1"]}


def test_units_enter_beside_their_own_type_and_leave_only_from_the_front():
    stacks = NumberedStacks(np.array([2.0, 1.0]))
    tracks = np.array([[stacks.number_of([0]), stacks.number_of([0, 1])]] * 2)
    after, fits = stacks.enter(tracks, np.array([1, 0]), np.array([3.0, 4.0]))
    assert (after[0].tolist(), fits.tolist()) == ([stacks.number_of([0]), stacks.number_of([0, 1, 1])], [True, False])
    after, able = stacks.leave(tracks[:, 1:], np.array([1, 0]))
    assert (after[0].tolist(), able.tolist()) == ([stacks.number_of([0])], [True, False])


@pytest.fixture
def no_lp_ends(monkeypatch):
    def never(master):
        master.effort.deadline = master.effort.deadline.within(0)
        raise OutOfTime

    monkeypatch.setattr(MasterProblem, "_solve", never)


@pytest.mark.parametrize(("kind", "seed"), [("through-short", 1), ("intercity-7", 2), ("dividing", 2)])
def test_a_hard_day_runs_all_its_trains_though_no_lp_ever_ends(kind, seed, no_lp_ends):
    scenario = generate(kind, seed)
    plan = solve(scenario, Options(time_limit=600))
    assert (verify(scenario, plan), plan.figures.cancelled) == ([], 0)
    assert kind == "dividing" or plan.cost <= 1.25 * plan.lower_bound


def test_a_line_whose_units_are_all_short_of_km_runs_most_of_its_trains_without_an_lp(no_lp_ends):
    whole = generate("weekday", 1)
    trips, units = [each for each in whole.trips if each.line == "A"], [u.replace(km_left=450) for u in whole.units]
    scenario = whole.replace(trips=trips, units=units)
    plan = solve(scenario, Options(time_limit=600))
    assert not verify(scenario, plan)
    assert plan.figures.cancelled < len(trips) / 4


def test_a_unit_that_runs_out_of_km_is_relieved_on_the_way():
    hours = range(6, 14)
    trips = [
        trip(f"t{at}", "QP" if at % 2 else "PQ", f"{at:02}:00", f"{at:02}:40", max_units=2, reverses=True)
        | ({"next": f"t{at + 1}"} if at + 1 in hours else {})
        for at in hours
    ]
    scenario = day({"P1": (4, "A1"), "Q1": (4, "A2")}, trips, {"A1": {"km_left": 40}})
    plan = plan_by(swept, scenario)
    assert (verify(scenario, plan), plan.figures.cancelled, plan.trains["t13"]) == ([], 0, ["A2"])


def test_suggested_types_are_the_first_plan():
    scenario = day({"P1": (2, "A1"), "P2": (1, "E1"), "Q1": (3,)}, [trip("t", "PQ", "06:00", "07:00")])
    tree = trees(scenario)[0]
    next(Portfolio(tree, {"t": ["A"]}).steps())
    assert (tree.loop.best_cost, tree.master.rounds) == (10, 0)
    assert math.isclose(route_and_park(scenario, Options(), start={"t": ["A"]}).cost, 6)
