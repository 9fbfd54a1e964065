"""Which unit has which position in each trip: take a unit out, put one in, and add up what the trips then cost."""

from typing import NamedTuple

import numpy as np

from rsrp.routing.heuristics.rerouting.tables import ARRIVAL, DEPARTURE, EMPTY, NONE, RIDE, UNPRICED, Records, Tables
from shared.compiled.decorators import inlined, kernel
from shared.lp import Floats, Ints, Mask

SLOT = np.dtype([("unit", np.int32), ("track_end", np.int32, (2,))])
"""A unit's place in a trip. `track_end` is, at each end of the trip, twice the track's number, plus 1 for end `b`."""
NO_MOVE, NO_TRACK = -2, -1


class Slots(NamedTuple):
    by_trip: Records  # By trip and position.
    sizes: Ints
    compositions: Ints
    is_present: Mask  # By unit. One that is taken out is nowhere, not even on its first track.


@kernel
def take_out(tables: Tables, slots: Slots, unit: int, route: Ints) -> None:
    """Take a unit off its route. That may leave a trip cancelled, or coaches unhauled, but breaks no other rule."""
    slots.is_present[unit] = False
    for trip in route:
        train, size, composition = slots.by_trip[trip], 0, EMPTY
        for position in range(slots.sizes[trip]):
            if train[position].unit != unit:
                train[size] = train[position]
                composition = tables.longer[composition, size, tables.units[train[size].unit].kind]
                size += 1
        slots.sizes[trip], slots.compositions[trip] = size, composition


@kernel
def put_in(tables: Tables, slots: Slots, unit: int, edges: Records, path: Ints, route: Ints) -> int:
    """Write the path's trips to `route`, and return how many. NONE if it leaves a train only to join it again."""
    slots.is_present[unit], count = True, 0
    for at in range(len(path) - 1):
        edge = edges[path[at]]
        if edge.trip == NONE:
            continue
        end = tables.ends[DEPARTURE, edge.trip]
        if edge.track_end != NO_MOVE and (_has(slots, end.first, unit) or _has(slots, end.second, unit)):
            return NONE
        train = slots.by_trip[edge.trip]
        for position in range(slots.sizes[edge.trip], edge.position, -1):
            train[position] = train[position - 1]
        slot = train[edge.position]
        slot.unit = unit
        slot.track_end[DEPARTURE], slot.track_end[ARRIVAL] = edge.track_end, edges[path[at + 1]].track_end
        slots.sizes[edge.trip] += 1
        slots.compositions[edge.trip] = tables.longer[
            slots.compositions[edge.trip], edge.position, tables.units[unit].kind
        ]
        route[count] = edge.trip
        count += 1
    return count


@kernel
def steps_that_matter(tables: Tables, slots: Slots, open_trains: Mask, steps: Ints) -> int:
    """Write to `steps` those of the open trains and the depot moves of all others, and return how many."""
    count = 0
    for at in range(len(tables.steps)):
        step = tables.steps[at]
        matters = open_trains[tables.train[step.trip]]
        for position in range(0 if step.kind == RIDE else slots.sizes[step.trip]):
            matters |= slots.by_trip[step.trip, position].track_end[step.kind] != NO_MOVE
        steps[count] = at
        count += matters
    return count


@kernel
def add_up(tables: Tables, slots: Slots, costs: Floats, if_empty: Floats) -> tuple[float, float, int]:
    """The trips' cost with shunts and orders; the same with `if_empty` for cancellations; and the loose ends' count."""
    cost, difference, loose_ends = 0.0, 0.0, 0
    for trip in range(len(tables.km)):
        cost += costs[trip, slots.compositions[trip]]
        if slots.sizes[trip] == 0:
            difference += if_empty[trip] - costs[trip, EMPTY]
        for way in (ARRIVAL, DEPARTURE):
            end = tables.ends[way, trip]
            far = slots.sizes[end.first] + slots.sizes[end.second]
            cost += end.shunt * (slots.sizes[trip] > far)
            loose_ends += end.joins_services * (far == 0) * (slots.sizes[trip] > 0)
            if end.planned != UNPRICED and _moved(tables, slots, trip, way) != end.planned:
                cost += end.changed_order
    return cost, cost + difference, loose_ends


@inlined
def _has(slots: Slots, trip: int, unit: int) -> bool:
    has = False
    for position in range(slots.sizes[trip]):
        has |= slots.by_trip[trip, position].unit == unit
    return has


@inlined
def _moved(tables: Tables, slots: Slots, trip: int, way: int) -> int:
    composition, size = EMPTY, 0
    for position in range(slots.sizes[trip]):
        slot = slots.by_trip[trip, position]
        if slot.track_end[way] != NO_MOVE:
            composition = tables.longer[composition, size, tables.units[slot.unit].kind]
            size += 1
    return composition
