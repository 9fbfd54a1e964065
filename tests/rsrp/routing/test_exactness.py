"""The solver finds the true optimum, and never claims a bound above it."""

import json
from itertools import product

import pytest

from rsrp import Options, solve
from shared import Scenario, read, verify
from tests.rsrp.exhaustive import optimum
from tests.rsrp.random_scenarios import coupled_scenario, hauled_scenario, tiny_scenario
from tests.rsrp.routing.days import day, exactly, trees, trip
from tests.running import TINY

KNOWN = json.loads((TINY / "expected.json").read_text())


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("name", KNOWN)
def test_known_optima_on_both_back_ends(name, solver):
    plan = exactly(read(Scenario, TINY / f"{name}.json"), solver=solver)
    assert plan.cost == pytest.approx(KNOWN[name]["optimum"])
    assert plan.lower_bound == pytest.approx(plan.cost)
    assert plan.statistics.solver == solver


@pytest.mark.parametrize("name", KNOWN)
def test_the_pure_form_agrees(name):
    plan = exactly(read(Scenario, TINY / f"{name}.json"), price_every_unit=True)
    assert plan.cost == pytest.approx(KNOWN[name]["optimum"])
    assert plan.statistics.columns > 0


@pytest.mark.parametrize(
    ("draw", "seed"),
    [*product([tiny_scenario, coupled_scenario], range(140)), *product([hauled_scenario], range(45))],
)
def test_random_scenarios_match_exhaustive_search(draw, seed):
    scenario = draw(seed)
    best, bounds = optimum(scenario), []
    options = Options(gap=0, solver="gurobi" if seed % 7 == 3 else "highs", price_every_unit=seed % 5 == 4)
    plan = solve(scenario, options, on_progress=lambda progress: bounds.append(progress.lower_bound))
    if best is None:
        assert (plan.status, plan.lower_bound) == ("needs_attention", None)
        assert verify(scenario, plan)[0] in plan.problems
    else:
        assert (plan.status, verify(scenario, plan)) == ("optimal", [])
        assert plan.cost == pytest.approx(best)
        assert max(plan.lower_bound, *filter(None, [0.1, *bounds])) <= best + 0.1


@pytest.mark.parametrize("checks", [3, 10, 30, 100])
@pytest.mark.parametrize("name", ["tiny-35", "tiny-54", "tiny-58", "tiny-68"])
def test_the_bound_is_true_wherever_the_search_is_stopped(name, checks):
    scenario, asked = read(Scenario, TINY / f"{name}.json"), iter(range(checks))
    plan = solve(scenario, Options(gap=0, solver="highs"), should_stop=lambda: next(asked, None) is None)
    assert bool(verify(scenario, plan)) == (plan.status == "needs_attention")
    assert (plan.lower_bound or 0) <= KNOWN[name]["optimum"] + 1e-3
    assert plan.status != "optimal" or plan.cost == pytest.approx(KNOWN[name]["optimum"])


@pytest.mark.parametrize("name", ["tiny-10", "tiny-59", "tiny-73"])
def test_a_wide_gap_is_met_with_a_true_bound(name):
    plan = exactly(read(Scenario, TINY / f"{name}.json"), gap=0.5)
    assert plan.lower_bound - 1e-3 <= KNOWN[name]["optimum"] <= plan.cost <= 1.5 * plan.lower_bound + 0.01


def test_the_km_of_a_type_prove_cancellations_before_any_route_is_priced():
    trips = [trip(f"t{hour}", "PP", f"{hour:02}:00", f"{hour:02}:30") for hour in range(6, 12)]
    scenario = day({"P1": (2, "A1"), "P2": (2, "A2")}, trips, {"A1": {"km_left": 10}, "A2": {"km_left": 30}})
    (tree,) = trees(scenario)
    tree.master.seed(None)
    assert (tree.master.relax(()).bound, tree.master.routes) == (pytest.approx(2 * 10_000 + 40, abs=0.1), None)
