"""The edges that are open to one unit while all the others keep their routes and their tracks.

Its places are positions in trips, and gaps between the units on a track. The depots' day is replayed once, so an edge
comes after all that lead to it. A gap is lost when the unit would be in another's way there, or leave it no room.
"""

from typing import Any, NamedTuple

import numpy as np

from rsrp.routing.heuristics.rerouting.slots import NO_MOVE, NO_TRACK, Slots
from rsrp.routing.heuristics.rerouting.tables import (
    ARRIVAL,
    DEPARTURE,
    EMPTY,
    FRONT,
    NEITHER,
    NONE,
    REAR,
    RIDE,
    UNPRICED,
    Records,
    Tables,
)
from shared.compiled.decorators import inlined, kernel
from shared.lp import Floats, Ints

START, FINISH = 0, 1
EDGE = np.dtype(
    [
        *((name, np.float64) for name in ("cost", "km")),
        *((name, np.int32) for name in ("tail", "head", "trip")),
        *((name, np.int16) for name in ("position", "track_end")),
    ]
)
ROW = np.dtype([("metres", np.float64), ("low", np.int32), ("high", np.int32)])
"""What stands on a track. The gaps are numbered from `low`, at end `b`, to `high`, at end `a`."""


class EdgePrices(NamedTuple):
    costs: Floats  # By trip and composition.
    if_empty: Floats  # By trip, in place of its cost when it is cancelled.
    loose_end: float  # For each place where a train that runs meets a cancelled trip.
    own: Floats  # By trip, for this unit alone.
    tracks: Floats
    night: Floats  # By depot, for ending the day there.
    reserve: Floats  # By depot, the km that the unit must have left if it ends there.


class Graph(NamedTuple):
    edges: Records
    counts: Ints  # How many edges and places there are.
    aboard: Ints  # By trip and position, the place; NONE if the unit cannot get there.
    rows: Records
    waiting: Ints  # By track and gap, the place. The gaps' numbers wrap round.


@kernel
def lay_edges(
    tables: Tables, slots: Slots, prices: EdgePrices, graph: Graph, steps: Ints, is_open: Any, unit: int
) -> None:
    """Fill `graph` for a unit that may join only the open trains. `steps` must include all that affect those."""
    _start(tables, slots, graph, unit)
    for at in steps:
        step = tables.steps[at]
        size, may_join = slots.sizes[step.trip], is_open[tables.train[step.trip]]
        for position in range(size + 1):
            if step.kind == RIDE:
                _ride(tables, slots, prices, graph, step.trip, position, unit)
            elif may_join:
                _shunt(tables, slots, prices, graph, step, position, unit)
            if step.kind != RIDE and position < size:
                _make_way(tables, graph, slots.by_trip[step.trip, position], step.kind, tables.units[unit].metres)
    _finish(tables, prices, graph, unit)


@inlined
def _start(tables: Tables, slots: Slots, graph: Graph, unit: int) -> None:
    graph.counts[0], graph.counts[1] = 0, FINISH + 1
    for row in graph.rows:
        row.metres, row.low, row.high = 0.0, 0, 0
    for other in tables.standing:
        track = tables.units[other].track
        row = graph.rows[track]
        if other == unit:
            graph.waiting[track, row.high] = START
        elif slots.is_present[other]:
            row.metres += tables.units[other].metres
            row.high += 1


@inlined
def _finish(tables: Tables, prices: EdgePrices, graph: Graph, unit: int) -> None:
    """Add the edges by which the unit ends the day, and clear the places for the next unit."""
    for track in range(len(tables.tracks)):
        depot, row = tables.tracks[track].depot, graph.rows[track]
        for gap in range(row.low, row.high + 1):
            _add(graph, graph.waiting[track, _ring(graph, gap)], FINISH, prices.night[depot], prices.reserve[depot])
            graph.waiting[track, _ring(graph, gap)] = NONE
    home = tables.units[unit].depot
    if tables.units[unit].track == NONE and home != NONE:
        _add(graph, START, FINISH, prices.night[home], prices.reserve[home])
    for at in range(graph.counts[0]):
        if graph.edges[at].trip != NONE:
            graph.aboard[graph.edges[at].trip, graph.edges[at].position] = NONE


@inlined
def _ride(tables: Tables, slots: Slots, prices: EdgePrices, graph: Graph, trip: int, position: int, unit: int) -> None:
    end, cost = tables.ends[DEPARTURE, trip], _to_run(tables, slots, prices, trip, position, unit)
    listed, near, far = _at_the_connection(slots, end, trip, position)
    if tables.units[unit].aboard == trip and _may_shunt(end.side, listed, near, far):
        _board(tables, graph, START, trip, position, cost + end.shunt * (near == far), NO_MOVE)
    if (near != far and end.side == NEITHER) or not end.has_platform:
        return
    cost -= prices.loose_end * end.joins_services * ((near == 0) != (far == 0))
    listed += (far - near) * (end.side == FRONT)
    for before in (end.first, end.second):
        if before < len(tables.km):
            arriving = tables.ends[ARRIVAL, before]
            at = listed - slots.sizes[arriving.ahead]
            if 0 <= at <= slots.sizes[before]:
                tail = graph.aboard[before, slots.sizes[before] - at if arriving.is_reversed else at]
                _board(tables, graph, tail, trip, position, cost, NO_MOVE)


@inlined
def _shunt(tables: Tables, slots: Slots, prices: EdgePrices, graph: Graph, step: Any, position: int, unit: int) -> None:
    if step.kind == ARRIVAL and graph.aboard[step.trip, position] == NONE:
        return
    end = tables.ends[step.kind, step.trip]
    listed, near, far = _at_the_connection(slots, end, step.trip, position)
    if not _may_shunt(end.side, listed, near, far):
        return
    cost = end.shunt * (near == far) + prices.loose_end * end.joins_services * (near + far == 0)
    if end.planned != UNPRICED:
        cost += end.changed_order * _changed_orders(tables, slots, step, position, tables.units[unit].kind)
    if step.kind == DEPARTURE:
        cost += _to_run(tables, slots, prices, step.trip, position, unit)
        if tables.units[unit].track == NONE and tables.units[unit].depot == end.depot:
            _board(tables, graph, START, step.trip, position, cost, NO_TRACK)
    for track in range(step.first_track, step.last_track):
        row = graph.rows[track]
        ends = tables.tracks[track].ends if row.high > row.low else 1
        for by in range(ends if tables.is_open[step.event, track - step.first_track] else 0):
            gap = _ring(graph, row.low if by else row.high)
            if step.kind == DEPARTURE:
                _board(tables, graph, graph.waiting[track, gap], step.trip, position, cost, 2 * track + by)
            elif row.metres + tables.units[unit].metres <= tables.tracks[track].metres:
                _park(graph, graph.aboard[step.trip, position], gap, cost + prices.tracks[track], 2 * track + by)


@inlined
def _make_way(tables: Tables, graph: Graph, slot: Any, way: int, metres: float) -> None:
    """Replay another unit's move on or off a track, and drop the gaps in which our unit would prevent it."""
    if slot.track_end[way] < 0:
        return
    track, by_end_b = divmod(slot.track_end[way], 2)
    row, more = graph.rows[track], 1 if way == ARRIVAL else -1
    if way == DEPARTURE:
        graph.waiting[track, _ring(graph, row.low if by_end_b else row.high)] = NONE
    row.metres += more * tables.units[slot.unit].metres
    row.low -= more * by_end_b
    row.high += more * (1 - by_end_b)
    if row.metres + metres > tables.tracks[track].metres:
        for gap in range(row.low, row.high + 1):
            graph.waiting[track, _ring(graph, gap)] = NONE


@inlined
def _at_the_connection(slots: Slots, end: Any, trip: int, position: int) -> tuple[int, int, int]:
    """The position as the arriving train counts it, and how many other units are on the near and the far side."""
    size, ahead = slots.sizes[trip], slots.sizes[end.ahead]
    listed = ahead + (size - position if end.is_reversed else position)
    return listed, ahead + size + slots.sizes[end.behind], slots.sizes[end.first] + slots.sizes[end.second]


@inlined
def _may_shunt(side: int, listed: int, near: int, far: int) -> bool:
    return far == 0 or (near >= far and ((side == REAR and listed >= far) or (side == FRONT and listed <= near - far)))


@inlined
def _to_run(tables: Tables, slots: Slots, prices: EdgePrices, trip: int, position: int, unit: int) -> float:
    """What the unit adds to the trip's cost. On a fixed trip it has one position, behind those listed before it."""
    if tables.fixed[trip, 0] != NONE:
        ahead = 0
        for listed in tables.fixed[trip]:
            if listed == unit:
                return prices.own[trip] if position == ahead else np.inf
            ahead += listed != NONE and slots.is_present[listed]
        return np.inf
    composition = slots.compositions[trip]
    before = prices.if_empty[trip] if composition == EMPTY else prices.costs[trip, composition]
    return prices.costs[trip, tables.longer[composition, position, tables.units[unit].kind]] - before + prices.own[trip]


@inlined
def _changed_orders(tables: Tables, slots: Slots, step: Any, position: int, kind: int) -> int:
    """By how much the number of changed orders rises, from -1 to 1, if the unit moves at this step too."""
    moved, size, ahead = EMPTY, 0, 0
    for at in range(slots.sizes[step.trip]):
        slot = slots.by_trip[step.trip, at]
        if slot.track_end[step.kind] != NO_MOVE:
            moved = tables.longer[moved, size, tables.units[slot.unit].kind]
            size += 1
            ahead += at < position
    planned = tables.ends[step.kind, step.trip].planned
    return int(moved == planned) - int(tables.longer[moved, ahead, kind] == planned)


@inlined
def _board(tables: Tables, graph: Graph, tail: int, trip: int, position: int, cost: float, track_end: int) -> None:
    if tail != NONE and cost < np.inf:
        if graph.aboard[trip, position] == NONE:
            graph.aboard[trip, position] = graph.counts[1]
            graph.counts[1] += 1
        edge = graph.edges[graph.counts[0]]
        _add(graph, tail, graph.aboard[trip, position], cost, tables.km[trip])
        edge.trip, edge.position, edge.track_end = trip, position, track_end


@inlined
def _park(graph: Graph, tail: int, gap: int, cost: float, track_end: int) -> None:
    """Add a place for the unit in a gap, reached from the train or by already standing in that gap."""
    if tail != NONE:
        track, place = track_end // 2, graph.counts[1]
        graph.counts[1] += 1
        _add(graph, graph.waiting[track, gap], place, 0.0, 0.0)
        _add(graph, tail, place, cost, 0.0)
        graph.edges[graph.counts[0] - 1].track_end, graph.waiting[track, gap] = track_end, place


@inlined
def _add(graph: Graph, tail: int, head: int, cost: float, km: float) -> None:
    if tail != NONE:
        edge = graph.edges[graph.counts[0]]
        edge.tail, edge.head, edge.cost, edge.km, edge.trip, edge.track_end = tail, head, cost, km, NONE, NO_MOVE
        graph.counts[0] += 1


@inlined
def _ring(graph: Graph, gap: int) -> int:
    return gap & (graph.waiting.shape[1] - 1)
