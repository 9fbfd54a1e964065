"""Belief propagation gives a true bound that sees more than the LP, and plans that the depots have the units for."""

import numpy as np
import pytest

from benchmarks.synthetic import generate
from rsrp import Options, solve
from rsrp.routing.heuristics.construction.penalties import StockPenalties
from rsrp.routing.heuristics.portfolio import Portfolio
from rsrp.routing.heuristics.propagation.beliefs import Beliefs
from rsrp.routing.heuristics.propagation.factor_graph import FactorGraph
from rsrp.routing.heuristics.propagation.passing import pass_through
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.parking.depot_loop import park_swap_and_cut
from shared import verify
from shared.deadline import NEVER
from tests.rsrp.exhaustive import optimum
from tests.rsrp.random_scenarios import coupled_scenario, tiny_scenario
from tests.rsrp.routing.days import bench_of, day, trees, trip

COOLING = np.geomspace(0.3, 0.001, 80)


def at_the_root(tree):
    """The LP's bound, and beliefs that start from its prices, or None where it has given no bound."""
    master = tree.master
    master.seed(None)
    if not (master.relax(()) and master.root_prices):
        return master.bound, None
    return master.bound, Beliefs(FactorGraph(master.network, master.root_prices, np.arange(len(master.network.cost))))


@pytest.mark.parametrize("draw", [tiny_scenario, coupled_scenario])
def test_the_bound_starts_at_the_lps_and_never_passes_the_optimum(draw):
    compared = raised = 0
    for scenario in map(draw, range(100)):
        total, ascents = 0.0, 0
        for tree in trees(scenario):
            bound, beliefs = at_the_root(tree)
            if beliefs:
                assert beliefs.bound() >= bound - 1e-4, scenario.name
                beliefs.ascend(COOLING, NEVER)
                ascents, raised = ascents + 1, raised + (beliefs.bound() > bound + 0.1)
            total += (beliefs.bound() if beliefs else bound) - tree.master.network.tie_break
        if ascents and (best := optimum(scenario)) is not None:
            assert total <= best + 1e-4, scenario.name
            compared += 1
    assert compared >= 75 and raised > 0


def test_the_bound_is_true_under_the_prices_of_cuts_checkpoints_and_routes():
    compared = with_cuts = with_routes = 0
    for scenario in map(tiny_scenario, range(100)):
        if (best := optimum(scenario)) is None:
            continue
        total = 0.0
        for tree in trees(scenario):
            park_swap_and_cut(filter(None, Portfolio(tree).steps()))
            master, net = tree.master, tree.master.network
            master.bound, master.root_prices = 0.0, None
            if master.relax(()) and master.root_prices:
                beliefs = Beliefs(FactorGraph(net, master.root_prices, np.arange(len(net.cost))))
                beliefs.ascend(COOLING, NEVER)
                total += beliefs.bound() - net.tie_break
                with_cuts, with_routes = with_cuts + bool(tree.effort.cuts), with_routes + bool(master.routes)
        assert total <= best + 1e-4, scenario.name
        compared += total > 0
    assert compared >= 75 and with_cuts >= 10 and with_routes >= 10


def test_a_descent_has_the_units_for_its_trains_and_is_the_same_every_time():
    (tree,) = trees(generate("intercity-2", 2))
    bound, beliefs = at_the_root(tree)
    beliefs.ascend(COOLING[20:], NEVER)
    first, again = (beliefs.copy().descend(COOLING[:45], 1e5, 7, NEVER) for _ in range(2))
    assert (first == again).all() and not StockPenalties(tree.master.network, first).lacking.any()
    assert bound < beliefs.bound() < Circulation(tree.master.network, first).cost < 1.01 * bound


def test_seven_types_are_proven_within_one_per_cent_where_the_lp_alone_could_not():
    scenario = generate("intercity-7", 3)
    plan = solve(scenario, Options(time_limit=600, gap=0.01))
    assert (verify(scenario, plan), plan.status) == ([], "optimal")
    assert plan.cost > 1.01 * at_the_root(*trees(scenario))[0]
    assert len(pass_through.signatures) == 1, "compiled while solving"


def test_a_descent_that_breaks_only_a_units_km_is_handed_back_for_rerouting():
    trips = [trip("out", "PQ", "06:00", "07:00")]
    (tree,) = trees(day({"P1": (2, "A1"), "Q1": (2,)}, trips, {"A1": {"km_left": 5}}))
    net = tree.master.network
    flawed = bench_of(tree).constructor.adopt(Circulation.cheapest(net, net.cost).arcs, net.cost)
    assert (flawed.trains, len(flawed.over_limits), tree.loop.best) == ({"out": ["A1"]}, 1, None)
