"""The resource-constrained shortest path, against trying every path."""

import math
import random

import numpy as np
import pytest

from rsrp.routing.pricing.labels import PricedEdges, cheapest_routes


def random_edges(seed):
    dice = random.Random(seed)
    ends = sorted(tuple(sorted(dice.sample(range(7), 2))) for _ in range(16))

    def column(*choices):
        return np.array([dice.choice(choices) for _ in ends], dtype=float)

    tail, head = np.array(ends).T
    prices = column(-2, 0, 1, 3, 5, math.inf), column(0, 2, math.inf), column(-1, 1, math.inf)
    return PricedEdges(tail, head, column(0, 1, 2, 4), *prices, column(2, 4, 7))


def price(edges, path):
    fits = edges.km[path].sum() <= edges.allowance[path[-1]]
    return edges.begin[path[0]] + edges.cost[path].sum() + edges.finish[path[-1]] if fits else math.inf


@pytest.mark.parametrize("seed", range(60))
def test_the_first_route_is_the_cheapest_within_its_km(seed):
    edges = random_edges(seed)
    paths = [[edge] for edge in range(len(edges.tail))]
    for path in paths:
        paths += [[*path, edge] for edge in np.flatnonzero(edges.tail == edges.head[path[-1]])]
    best, below = min(price(edges, path) for path in paths), seed % 5
    found = list(cheapest_routes(edges, below))
    assert [cost for cost, _ in found[:1]] == ([best] if best < below else [])
    assert all(cost == price(edges, path) < below and list(path) in paths for cost, path in found)
