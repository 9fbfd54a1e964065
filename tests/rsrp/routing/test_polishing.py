"""Polishing only ever improves the plan, and gives the same plan whichever thread is quicker."""

from benchmarks.synthetic import generate
from rsrp.routing.heuristics.parameters import PARAMETERS
from rsrp.routing.heuristics.polishing import Polishing
from tests.rsrp.routing.days import bench_of, trees


def costs_while_polishing_a_sweep():
    (tree,) = trees(generate("intercity-2", 2))
    bench = bench_of(tree)
    bench.constructor.attempt(*bench.guide)
    polishing, costs = Polishing(bench), []
    for _ in range(6):
        polishing.run(PARAMETERS.turn)
        costs.append(tree.loop.best_cost)
    tree.effort.recall()
    return costs


def test_the_cost_only_falls_and_does_so_alike_every_time():
    """Subproblems are limited by counted work alone, so this is true on a machine of any speed."""
    costs = costs_while_polishing_a_sweep()
    assert costs == sorted(costs, reverse=True) == costs_while_polishing_a_sweep()
    assert costs[-1] < costs[0]
