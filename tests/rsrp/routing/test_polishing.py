"""Polishing only ever improves the plan, and gives the same plan whichever thread is quicker."""

import random

from benchmarks.synthetic import generate
from rsrp.routing.heuristics.construction.construct import Constructor
from rsrp.routing.heuristics.polishing.polisher import Polisher
from tests.rsrp.routing.days import trees
from tests.rsrp.routing.test_construction import relaxed


def costs_while_polishing(scenario):
    (tree,) = trees(scenario)
    relaxation, constructor = relaxed(tree), Constructor(tree.loop, 0)
    constructor.attempt(relaxation.costs, relaxation.flows)
    polisher, costs = Polisher(tree.loop, constructor, random.Random(0)), []
    for _ in range(6):
        polisher.turn(relaxation.costs, relaxation.flows)
        costs.append(tree.loop.best_cost)
    tree.effort.recall()
    return costs


def test_the_cost_only_falls_and_does_so_alike_every_time():
    scenario = generate("intercity-2", 2)
    costs = costs_while_polishing(scenario)
    assert costs == sorted(costs, reverse=True) == costs_while_polishing(scenario)
    assert costs[-1] < costs[0]


def test_a_fresh_start_replaces_the_best_plan_only_once_it_is_cheaper():
    (tree,) = trees(generate("intercity-2", 2))
    relaxation, constructor = relaxed(tree), Constructor(tree.loop, 0)
    constructor.attempt(relaxation.costs, relaxation.flows)
    polisher, costs = Polisher(tree.loop, constructor, random.Random(0)), [tree.loop.best_cost]
    polisher.start_afresh(lambda other: other.attempt(tree.master.network.cost, 0 * relaxation.flows))
    assert polisher.loop.best_cost > tree.loop.best_cost == costs[0]
    while polisher.loop is not tree.loop and len(costs) < 60:
        polisher.turn(relaxation.costs, relaxation.flows)
        costs.append(tree.loop.best_cost)
    tree.effort.recall()
    assert costs[-1] < min(costs[:-1]) == costs[0]
