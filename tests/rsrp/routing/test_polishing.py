"""Polishing only ever improves the plan, and gives the same plan whichever thread is quicker."""

from benchmarks.synthetic import generate
from rsrp.routing.heuristics.construction.construct import Constructor
from rsrp.routing.heuristics.parameters import PARAMETERS
from rsrp.routing.heuristics.polishing import Polishing
from tests.rsrp.routing.days import bench_of, trees


def polishing_a_sweep():
    (tree,) = trees(generate("intercity-2", 2))
    bench = bench_of(tree)
    bench.constructor.attempt(*bench.guide)
    return Polishing(bench)


def costs_while(polishing, goes_on):
    costs = [polishing.bench.loop.best_cost]
    while goes_on(len(costs)):
        polishing.run(PARAMETERS.turn)
        costs.append(polishing.bench.loop.best_cost)
    polishing.bench.effort.recall()
    return costs


def test_the_cost_only_falls_and_does_so_alike_every_time():
    """Subproblems are limited by counted work alone, so this holds on a machine of any speed."""
    costs, again = (costs_while(polishing_a_sweep(), lambda turn: turn <= 6) for _ in range(2))
    assert costs == sorted(costs, reverse=True) == again
    assert costs[-1] < costs[0]


def test_a_restart_replaces_the_best_plan_only_once_it_is_cheaper():
    polishing = polishing_a_sweep()
    bench, (other,) = polishing.bench, trees(polishing.network.scenario)
    Constructor(other.loop, 0).attempt(bench.network.cost, 0 * bench.network.cost)
    bench.latest_descent, polishing.failures = other.loop.best.circulation.arcs, len(bench.network.trips)
    polishing.run(PARAMETERS.turn)
    assert polishing.loop.best_cost == other.loop.best_cost > bench.loop.best_cost
    costs = costs_while(polishing, lambda turn: polishing.loop is not bench.loop and turn < 60)
    assert costs[-1] < min(costs[:-1]) == costs[0]
