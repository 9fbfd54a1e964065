"""Rerouting units: every draft is a valid plan at its stated cost, and the search finds what a sweep cannot."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

from benchmarks.synthetic import generate
from depot.feasibility.traffic import OUTSIDE, TrackEnd
from rsrp import Options, solve
from rsrp.routing.compiled.loading import load
from rsrp.routing.heuristics.construction.construct import Constructor
from rsrp.routing.heuristics.rerouting.exchange import solution_of
from rsrp.routing.heuristics.rerouting.open_edges import EDGE, FINISH, START, lay_edges
from rsrp.routing.heuristics.rerouting.search import Rerouter
from rsrp.routing.heuristics.rerouting.shortest_route import Labels, shortest_route
from rsrp.routing.heuristics.rerouting.slots import put_in
from rsrp.routing.heuristics.ruin_and_recreate import start_in
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.parking.depot_loop import offer_plan_in_force
from rsrp.routing.parking.depot_problem import Solution
from rsrp.routing.parking.min_deviation import RegionPlan
from rsrp.routing.publishing import finished_plan
from shared import verify
from shared.deadline import NEVER
from shared.maintenance import ServiceOrder
from shared.railway import PlannedMove
from tests.rsrp.exhaustive import optimum
from tests.rsrp.random_scenarios import coupled_scenario, hauled_scenario, maintained_scenario, tiny_scenario
from tests.rsrp.routing.days import day, in_force, trees, trip
from tests.running import ROOT


def with_orders(seed):
    """A tiny scenario in which it costs to depart from some orders to the depots."""
    scenario, dice = tiny_scenario(seed), np.random.default_rng(seed)
    types = [kind.id for kind in scenario.unit_types]
    moves = [
        PlannedMove(
            trip=each.id, way=way, types=list(dice.choice(types, dice.integers(1, 3))), surcharge=25 * (seed % 2)
        )
        for each in scenario.trips
        for way in ("in", "out")
        if dice.random() < 0.4
    ]
    return scenario.replace(planned_moves=moves, costs=scenario.costs.replace(changed_order=40))


def started(tree):
    """From a sweep that pays no heed to costs, so that there is much to improve."""
    net = tree.master.network
    Constructor(tree.loop, 0).attempt(1000 * np.random.default_rng(0).random(len(net.cost)), 0 * net.cost)
    if not (start := start_in(tree.loop)):
        return None
    rerouter = Rerouter(tree.master.ties, tree.loop.unit_limits, 0)
    rerouter.start_from(start)
    return rerouter


def plan_of(scenario, searches):
    answers = [RegionPlan(tree.loop.best.trains, tree.loop.best.stays) for tree in searches]
    return finished_plan(scenario, searches[0].loop.unit_limits, answers, 0, searches[0].effort)


@pytest.mark.parametrize("draw", [tiny_scenario, coupled_scenario, maintained_scenario, hauled_scenario, with_orders])
def test_every_draft_keeps_the_rules_and_knows_its_cost(draw):
    checked = 0
    for scenario in map(draw, range(90)):
        (tree, *others) = trees(scenario)
        if others or not (rerouter := started(tree)):
            continue
        for _ in range(6):
            rerouter.search(10, NEVER)
            if not (solution := solution_of(rerouter.draft)).over_limits and not solution.unparked:
                tree.loop.best, checked = solution, checked + 1
                assert verify(scenario, plan_of(scenario, [tree])) == [], scenario.name
                assert rerouter.cost == pytest.approx(solution.cost), scenario.name
    assert checked > 100


@pytest.mark.parametrize("draw", [tiny_scenario, coupled_scenario, hauled_scenario, with_orders])
def test_it_finds_the_optimum_of_most_tiny_days(draw):
    outcomes = []
    for scenario in map(draw, range(50)):
        (tree, *others) = trees(scenario)
        if not others and (rerouter := started(tree)):
            if found := rerouter.search(300, NEVER):
                tree.loop.keep_if_best(found)
            best = solve(scenario, Options(gap=0)).lower_bound if draw is with_orders else optimum(scenario)
            outcomes += [] if best is None else [tree.loop.best_cost == pytest.approx(best, abs=0.01)]
    assert sum(outcomes) >= 0.8 * len(outcomes) > 15


def test_a_route_keeps_within_its_km_and_takes_the_best_that_does():
    edges = np.zeros(6, dtype=EDGE)
    ways = [(START, 2, -50, 30), (START, 2, -20, 10), (START, 2, 0, 0), (2, FINISH, -45, 30), (2, FINISH, -30, 20)]
    edges[["tail", "head", "cost", "km"]] = [*ways, (2, FINISH, 5, 1)]
    room = Labels.for_places(3)
    found = {km: room.path[: shortest_route(edges, 3, km, 1.0, room)].tolist() for km in (60.0, 50.0, 45.0, 12.0, 0.5)}
    assert found == {60: [0, 3], 50: [0, 4], 45: [1, 3], 12: [1, 5], 0.5: []}


def test_units_change_trains_so_that_the_one_short_of_km_has_the_short_day():
    trips = [
        trip("long", "PQ", "06:00", "07:00", km=100, next="back"),
        trip("back", "QP", "07:10", "08:10", km=100),
        trip("short", "PP", "06:30", "07:30", km=40),
    ]
    scenario = day({"P1": (2, "A1"), "P2": (2, "A2"), "Q1": (2,)}, trips)
    plan = solve(scenario)
    (tired,), (fresh,) = plan.trains["long"], plan.trains["short"]
    units = [unit.replace(km_left=100) if unit.id == tired else unit for unit in scenario.units]
    (tree,) = trees(in_force(scenario, plan))
    offer_plan_in_force(tree.loop)
    limits = trees(scenario.replace(units=units))[0].loop.unit_limits
    rerouter = Rerouter(tree.master.ties, limits, 0)
    rerouter.start_from(tree.loop.best)
    assert rerouter.search(100, NEVER).trains == {"long": [fresh], "back": [fresh], "short": [tired]}


def test_thirty_units_short_of_km_run_every_train_of_a_through_day():
    scenario = generate("through-km30", 1)
    plan = solve(scenario, Options(time_limit=600, gap=0.25))
    assert (verify(scenario, plan), plan.status, plan.figures.cancelled) == ([], "optimal", 0)
    assert [len(kernel.signatures) for kernel in (lay_edges, shortest_route, put_in)] == [1] * 3, (
        "compiled while solving"
    )


def test_a_sweep_is_mended_even_when_the_time_is_up():
    """On its own it leaves this day without a valid plan."""
    load("rerouting")
    scenario = generate("through-km30", 1)
    plan = solve(scenario, Options(time_limit=0.01))
    assert (verify(scenario, plan), plan.status) == ([], "feasible")
    assert plan.figures.cancelled < 10


def test_a_solve_does_not_wait_for_the_compiler_and_the_next_has_no_need_to(tmp_path):
    script = "from rsrp.routing.compiled.loading import *; print(is_loaded_by('rerouting', Deadline(at=0)))"

    def is_loaded_at_once():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=ROOT, text=True).strip()

    assert is_loaded_at_once() == "False"
    patience = time.monotonic() + 120
    while not list(tmp_path.rglob("*add_up*.nbc")) and time.monotonic() < patience:
        time.sleep(0.2)
    assert is_loaded_at_once() == "True"


def test_a_unit_that_is_due_changes_to_the_train_that_ends_at_the_workshop():
    trips = [trip("to Q", "PQ", "06:00", "07:00"), trip("to R", "PR", "06:30", "07:30")]
    scenario = day({"P1": (2, "A1"), "P2": (2, "A2"), "Q1": (2,), "R1": (2,)}, trips)
    plan = solve(scenario)
    (due,) = plan.trains["to Q"]
    order = ServiceOrder(stations=["R"])
    units = [unit.replace(service=order) if unit.id == due else unit for unit in scenario.units]
    (tree,) = trees(in_force(scenario, plan).replace(units=units))
    offer_plan_in_force(tree.loop)
    rerouter = Rerouter(tree.master.ties, tree.loop.unit_limits, 0)
    rerouter.start_from(tree.loop.best)
    found = rerouter.search(100, NEVER)
    assert (tree.loop.best_cost - found.cost, found.trains["to R"]) == (scenario.costs.missed_service, [due])


def test_a_unit_that_found_no_track_is_given_a_route_that_has_one():
    trips = [trip("t", "PQ", "06:00", "06:30")]
    (tree,) = trees(day({"P1": (2, "A1"), "P2": (2, "E1"), "Q1": (1,)}, trips))
    circulation = Circulation.of_trains(tree.master.network, {"t": ["A1"]})
    moves = [[("A1", TrackEnd(0))], [("A1", TrackEnd(OUTSIDE))]]
    rerouter = Rerouter(tree.master.ties, tree.loop.unit_limits, 0)
    rerouter.start_from(Solution.of_moves(circulation, moves, tree.loop.unit_limits))
    found = rerouter.search(50, NEVER)
    assert (found.trains, found.unparked) == ({"t": ["E1"]}, 0)
