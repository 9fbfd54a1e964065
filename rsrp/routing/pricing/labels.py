"""The resource-constrained shortest path: best-first label setting over an acyclic network, with km as the resource."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shared.lp import Floats, Ints


class PricedEdges(NamedTuple):
    """Edges in the order of their tails, whose numbers are below those of their heads.

    A route pays `begin` of its first edge, `cost` of each, and `finish` of its last, whose `allowance` its km must not
    exceed. An infinite price rules that use out.
    """

    tail: Ints
    head: Ints
    km: Floats
    cost: Floats
    begin: Floats
    finish: Floats
    allowance: Floats


Label = tuple[int, "Label | None"]
"""An edge, and the label that it extends."""

_DONE = -1


def cheapest_routes(edges: PricedEdges, below: float) -> Iterator[tuple[float, Ints]]:
    """Routes that cost less than `below`, each as its cost and its edges. The first is the cheapest of all."""
    floor = np.minimum(edges.cost, 0).sum() + edges.begin.min(initial=np.inf) + edges.finish.min(initial=np.inf)
    useful = np.flatnonzero(np.maximum(edges.cost, 0) + floor < below)
    if len(useful):
        for cost, label in _search(PricedEdges._make(column[useful] for column in edges), below):
            yield cost, useful[_edges_of(label)]


def _search(edges: PricedEdges, below: float) -> Iterator[tuple[float, Label]]:
    """Labels are taken in the order of their cost plus the cheapest way to finish if km were free.

    So those at one place come cheapest first, and a later one is dominated unless it has run fewer km.
    """
    tail, head, km, cost, begin, finish, allowance = (column.tolist() for column in edges)
    places, most_km = int(edges.head.max()) + 1, float(edges.allowance.max())
    rest = _cheapest_finishes(places, tail, head, cost, finish)
    first = np.searchsorted(edges.tail, np.arange(places + 1)).tolist()
    fewest_km = [math.inf] * places
    heap: list[tuple[float, float, int, int, float, Label]] = []
    pushed = 0

    def extend(edge: int, paid: float, run: float, before: Label | None) -> None:
        nonlocal pushed
        paid, run, place = paid + cost[edge], run + km[edge], head[edge]
        pushed -= 1  # Among equals the newest goes first, which reaches an end soonest.
        if run <= allowance[edge] and paid + finish[edge] < below:
            heapq.heappush(heap, (paid + finish[edge], -1.0, pushed, _DONE, paid, (edge, before)))
        if run <= most_km and run < fewest_km[place] and paid + rest[place] < below:
            heapq.heappush(heap, (paid + rest[place], run, pushed, place, paid, (edge, before)))

    for edge in np.flatnonzero(np.isfinite(edges.begin)).tolist():
        extend(edge, begin[edge], 0.0, None)
    while heap:
        estimate, run, _, place, paid, label = heapq.heappop(heap)
        if place == _DONE:
            yield estimate, label
        elif run < fewest_km[place]:
            fewest_km[place] = run
            for edge in range(first[place], first[place + 1]):
                extend(edge, paid, run, label)


def _cheapest_finishes(
    places: int, tail: list[int], head: list[int], cost: list[float], finish: list[float]
) -> list[float]:
    rest = [math.inf] * places
    for start, end, price, last in zip(reversed(tail), reversed(head), reversed(cost), reversed(finish), strict=True):
        onward = rest[end]
        price += last if last < onward else onward  # Twice as fast as `min`, in the hottest loop of pricing.
        if price < rest[start]:
            rest[start] = price
    return rest


def _edges_of(label: Label | None) -> list[int]:
    edges = []
    while label:
        edge, label = label
        edges.append(edge)
    return edges[::-1]
