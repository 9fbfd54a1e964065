"""The resource-constrained shortest path: label setting over an acyclic network, with km as the resource."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache

import numpy as np

from shared.deadline import Deadline
from shared.lp import Floats, Ints

Search = Callable[[int, Ints, Ints, Floats, Floats, Floats, Floats, Floats, float], tuple[Floats, Ints, Ints, Ints]]

WORTH_COMPILING = 1500
"""Legs; below this the interpreter is done before numba is imported."""


def cheapest_routes(
    places: int,
    tail: Ints,
    head: Ints,
    km: Floats,
    cost: Floats,
    begin: Floats,
    finish: Floats,
    allowance: Floats,
    below: float,
) -> tuple[Floats, Ints, Ints, Ints]:
    """For each leg, the cheapest route that ends with it, if one costs less than `below`.

    Legs come in the order of their heads. A route pays `begin` of its first leg, `cost` of each, and `finish` of its
    last, whose `allowance` its km must not exceed. Returns each leg's best cost and the label that it extends (-1 for
    none), and for each label its leg and the label before it.
    """
    legs = len(tail)
    rest = np.full(places, np.inf)  # The cheapest way to finish if km were free, which prunes most labels.
    for leg in range(legs - 1, -1, -1):
        rest[tail[leg]] = min(rest[tail[leg]], cost[leg] + min(finish[leg], rest[head[leg]]))
    most_km = allowance.max()
    best, best_label = np.full(legs, np.inf), np.full(legs, -1)
    first, last = np.zeros(places, dtype=np.int64), np.zeros(places, dtype=np.int64)
    labels: list[tuple[float, float, int, int]] = [(0.0, 0.0, -1, -1)]  # km, cost, leg, the label before
    arriving = labels[:0]
    for leg in range(legs):
        for label in range(first[tail[leg]] - 1, last[tail[leg]]):
            begins = label < first[tail[leg]]
            run = km[leg] + (0.0 if begins else labels[label][0])
            paid = cost[leg] + (begin[leg] if begins else labels[label][1])
            before = -1 if begins else label
            if run <= allowance[leg] and paid + finish[leg] < min(best[leg], below):
                best[leg], best_label[leg] = paid + finish[leg], before
            if run <= most_km and paid + rest[head[leg]] < below:
                arriving.append((run, paid, leg, before))
        if arriving and (leg + 1 == legs or head[leg + 1] != head[leg]):
            arriving.sort()
            first[head[leg]], cheapest = len(labels), np.inf
            for candidate in arriving:
                if candidate[1] < cheapest - 1e-9:  # It has run farther than those before, so it must be cheaper.
                    labels.append(candidate)
                    cheapest = candidate[1]
            last[head[leg]] = len(labels)
            arriving.clear()
    return best, best_label, np.array([each[2] for each in labels]), np.array([each[3] for each in labels])


def search_for(legs: int, deadline: Deadline) -> Search | None:
    """`cheapest_routes`, compiled if the network is large enough to repay it; None if that outlasts the deadline."""
    if legs < WORTH_COMPILING:
        return cheapest_routes
    while not wait([compiled()], timeout=min(0.05, deadline.left)).done:
        if deadline.passed:
            return None
    return compiled().result()


@cache
def compiled() -> "Future[Search]":
    """Start compiling in the background. That takes seconds once, and then numba's cache on disk has it."""
    future: Future[Search] = Future()

    def build() -> None:
        try:
            import numba

            signature = "(int64, int64[::1], int64[::1]" + ", float64[::1]" * 5 + ", float64)"
            try:
                future.set_result(numba.njit(signature, cache=True)(cheapest_routes))
            except RuntimeError:  # No folder for the cache is writable.
                future.set_result(numba.njit(signature)(cheapest_routes))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=build, name="compile-pricing", daemon=True).start()
    return future
