"""A cheap path over the open edges within a unit's km. It is the cheapest wherever the km do not bind.

Otherwise each of a few tolls on the km gives a bound on what is still to come, and each place keeps only the few
labels with the best bounds. That is quick, and proves nothing; `pricing/labels.py` is the exact search.
"""

from typing import NamedTuple

import numpy as np

from rsrp.routing.heuristics.rerouting.open_edges import FINISH, START
from rsrp.routing.heuristics.rerouting.tables import NONE, Records
from shared.compiled.decorators import inlined, kernel
from shared.lp import Floats, Ints

TOLLS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 20.0)
"""The prices for a km that give the bounds, as multiples of what a km is typically worth."""
LABELS_AT_A_PLACE = 4
FIRST_REACH = 5.0
"""How far above the least bound a label may lie at first, in km at their typical worth. It grows as needed."""

LABEL = np.dtype([*((name, np.float64) for name in ("cost", "km", "bound")), ("edge", np.int32), ("before", np.int32)])


class Labels(NamedTuple):
    """The working arrays of the search, by place."""

    onward: Floats  # By place and toll, the least cost from there on.
    labels: Records
    counts: Ints
    path: Ints

    @classmethod
    def for_places(cls, places: int) -> "Labels":
        counts, path = np.zeros((2, places), dtype=np.int64)
        return cls(np.zeros(places * len(TOLLS)), np.zeros((places, LABELS_AT_A_PLACE), dtype=LABEL), counts, path)


@kernel
def shortest_route(edges: Records, places: int, limit: float, worth: float, room: Labels) -> int:
    """Write the path's edges to `room.path`, and return how many; 0 if none was found."""
    count, km = _without_a_limit(edges, places, room)
    if km <= limit:
        return count
    _with_tolls(edges, places, worth, room.onward)
    least, reach = _bound(room.onward, START, limit, worth), FIRST_REACH * worth
    while _label(edges, places, limit, worth, least + reach, room):
        reach *= 4
    return _trace(edges, room) if room.counts[FINISH] else 0


@inlined
def _without_a_limit(edges: Records, places: int, room: Labels) -> tuple[int, float]:
    onward, best = room.onward, room.counts
    for place in range(places):
        onward[place] = 0.0 if place == FINISH else np.inf
    for at in range(len(edges) - 1, -1, -1):
        edge = edges[at]
        if edge.cost + onward[edge.head] < onward[edge.tail]:
            onward[edge.tail], best[edge.tail] = edge.cost + onward[edge.head], at
    place, count, km = START, 0, 0.0
    while place != FINISH and onward[place] < np.inf:
        edge, room.path[count] = edges[best[place]], best[place]
        place, count, km = edge.head, count + 1, km + edge.km
    return count, km


@inlined
def _with_tolls(edges: Records, places: int, worth: float, onward: Floats) -> None:
    width = len(TOLLS)
    for at in range(places * width):
        onward[at] = 0.0 if at // width == FINISH else np.inf
    for at in range(len(edges) - 1, -1, -1):
        edge = edges[at]
        cost, wear = edge.cost, worth * edge.km
        for toll in range(width):  # Unsigned, since an index that may be negative costs a test.
            tail, head = np.uint64(edge.tail * width + toll), np.uint64(edge.head * width + toll)
            onward[tail] = min(onward[tail], onward[head] + cost + TOLLS[toll] * wear)


@inlined
def _bound(onward: Floats, place: int, km_left: float, worth: float) -> float:
    bound = -np.inf
    for toll in range(len(TOLLS)):
        bound = max(bound, onward[np.uint64(place * len(TOLLS) + toll)] - TOLLS[toll] * worth * km_left)
    return bound


@inlined
def _label(edges: Records, places: int, limit: float, worth: float, ceiling: float, room: Labels) -> bool:
    """Set labels up to a `ceiling` on their bounds. True if that found no path, and a higher ceiling may."""
    for place in range(places):
        room.counts[place] = place == START
    room.labels[START, 0].cost = room.labels[START, 0].km = 0.0
    is_cut_short = False
    for at in range(len(edges)):
        edge = edges[at]
        for before in range(room.counts[edge.tail]):
            label = room.labels[edge.tail, before]
            cost, km = label.cost + edge.cost, label.km + edge.km
            bound = cost + _bound(room.onward, edge.head, limit - km, worth) if km <= limit else np.inf
            is_cut_short |= ceiling < bound < np.inf
            spot = _spot(room, edge.head, cost, km, bound) if bound <= ceiling else NONE
            if spot != NONE:
                new = room.labels[edge.head, spot]
                new.cost, new.km, new.bound, new.edge, new.before = cost, km, bound, at, before
    return is_cut_short and not room.counts[FINISH]


@inlined
def _spot(room: Labels, place: int, cost: float, km: float, bound: float) -> int:
    """Where to keep a new label: in place of one that it dominates, in a free spot, or in place of a worse one."""
    labels, worst = room.labels[place], 0
    for at in range(room.counts[place]):
        if labels[at].cost <= cost + 1e-3 and labels[at].km <= km + 1e-9:
            return NONE
        if labels[at].cost >= cost and labels[at].km >= km:
            return at
        worst = at if labels[at].bound > labels[worst].bound else worst
    if room.counts[place] == LABELS_AT_A_PLACE:
        return worst if bound < labels[worst].bound else NONE
    room.counts[place] += 1
    return room.counts[place] - 1


@inlined
def _trace(edges: Records, room: Labels) -> int:
    place, spot, count = FINISH, 0, 0
    for other in range(room.counts[FINISH]):
        spot = other if room.labels[FINISH, other].cost < room.labels[FINISH, spot].cost else spot
    while place != START:
        label = room.labels[place, spot]
        room.path[count] = label.edge
        place, spot, count = edges[label.edge].tail, label.before, count + 1
    for at in range(count // 2):
        room.path[at], room.path[count - 1 - at] = room.path[count - 1 - at], room.path[at]
    return count
