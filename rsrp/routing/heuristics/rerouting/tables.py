"""A region's timetable, depots and units as the arrays that compiled code can read."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsrp.routing.network.compositions import Composition
from rsrp.routing.network.costs import order_prices, planned_moves
from rsrp.routing.network.graph import CompositionNetwork
from shared.lp import Floats, Ints, Mask
from shared.rules.trains import TOLERANCE, Way

Records = NDArray[Any]

ARRIVAL, DEPARTURE = int(Way.IN), int(Way.OUT)
"""A trip's two ends, and the steps at which units may enter and leave a depot there."""
RIDE = 2
"""The step at which units come from the trips before."""

REAR, FRONT, NEITHER = range(3)
NONE = -1
EMPTY, ILLEGAL = 0, -1
"""The composition of a trip that does not run, and one that no trip may have."""
UNPRICED = -2
"""Stands for the planned move where a changed order costs nothing."""

STEP = np.dtype([(name, np.int32) for name in ("kind", "trip", "event", "first_track", "last_track")])
END = np.dtype(
    [
        ("ahead", np.int32),  # The other portion of a coupling, if it is listed before this trip.
        ("behind", np.int32),  # Or after it.
        ("first", np.int32),  # The trips on the far side of the connection.
        ("second", np.int32),
        ("is_reversed", np.int32),
        ("side", np.int32),
        ("shunt", np.float64),
        ("planned", np.int32),
        ("changed_order", np.float64),  # The price of moving anything but the planned composition.
        ("depot", np.int32),
        ("joins_services", np.int32),  # Trips on both sides are meant to run.
        ("has_platform", np.int32),
    ]
)
TRACK = np.dtype([("metres", np.float64), ("depot", np.int32), ("ends", np.int32)])
UNIT = np.dtype([("metres", np.float64), *((name, np.int32) for name in ("kind", "track", "depot", "aboard"))])


class Tables(NamedTuple):
    """Where an end has no neighbouring trip, it names one past the last trip, which never has a unit."""

    steps: Records  # In the order of time.
    ends: Records  # By end and trip.
    km: Floats
    train: Ints
    fixed: Ints  # By trip and position, the unit that is fixed there.
    tracks: Records  # Those of all depots, one depot after another.
    is_open: Mask  # By event, and by the track's place in its depot.
    units: Records
    standing: Ints  # The units that start on a track, the farthest from end `a` first.
    longer: Ints  # By composition, position and type: the composition with such a unit put in.


def compositions_of(network: CompositionNetwork) -> dict[Composition, int]:
    """Numbers for the network's compositions, and for what is left of each without some of its units."""
    found = list(dict.fromkeys([(), *network.compositions]))
    numbers = {composition: number for number, composition in enumerate(found)}
    for composition in found:
        for part in (composition[:at] + composition[at + 1 :] for at in range(len(composition))):
            if numbers.setdefault(part, len(found)) == len(found):
                found.append(part)
    return numbers


def tables_of(net: CompositionNetwork, compositions: dict[Composition, int]) -> Tables:
    number = {unit.id: at for at, unit in enumerate(net.region.units)}
    tracks = [(at, track) for at, depot in enumerate(net.region.depots) for track in depot.tracks]
    fixed = np.full((len(net.trips), net.longest + 1), NONE)
    for at, trip in enumerate(net.trips):
        if trip.fixed:
            fixed[at, : len(trip.fixed)] = [number[unit] for unit in trip.fixed]
    return Tables(
        _steps(net),
        _ends(net, compositions),
        np.array([trip.km for trip in net.trips], dtype=np.float64),
        np.array(net.train_of_trip),
        fixed,
        np.array([(track.length_m + TOLERANCE, depot, len(track.ends)) for depot, track in tracks], dtype=TRACK),
        _is_open(net),
        _units(net, {track.id: at for at, (_, track) in enumerate(tracks)}),
        np.array([number[u.id] for _, track in tracks for u in net.scenario.standing_on(track.id)], dtype=np.int64),
        _longer(net, compositions),
    )


def trip_costs(net: CompositionNetwork, compositions: dict[Composition, int]) -> Floats:
    """The cost by trip and composition; infinite where that is not allowed. A fixed trip may lack units for a time."""
    nodes = slice(net.first_node[len(net.trips)])
    numbers = np.array([compositions[each] for each in net.compositions])
    costs = np.full((len(net.trips), len(compositions) + 1), np.inf)
    costs[net.node_layer[nodes], numbers[net.node_composition[nodes]]] = net.node_cost[nodes]
    is_fixed = np.array([bool(trip.fixed) for trip in net.trips])
    costs[is_fixed, :ILLEGAL] = costs[is_fixed].min(axis=1, keepdims=True)
    return costs


def costs_while_rebuilding(net: CompositionNetwork, compositions: dict[Composition, int], costs: Floats) -> Floats:
    """`costs`, with a price for coaches whose locomotive has been taken out, high enough to draw one back to them."""
    unhauled = [number for composition, number in compositions.items() if net.menus.lacks_power(composition)]
    dearest = np.where(np.isfinite(costs), costs, 0).max(axis=1, keepdims=True) + net.scenario.costs.cancelled_trip
    priced = costs.copy()
    priced[:, unhauled] = np.minimum(costs[:, unhauled], dearest)
    return priced


def _steps(net: CompositionNetwork) -> Records:
    first = [0, *accumulate(len(depot.tracks) for depot in net.region.depots)]
    timed: list[tuple[tuple[int, int, str], tuple[int, ...]]] = [
        (event.moment, (event.way, event.trip, at, first[event.depot], first[event.depot + 1]))
        for at, event in enumerate(net.events)
    ]
    timed += [((trip.departure, RIDE, trip.id), (RIDE, at, NONE, 0, 0)) for at, trip in enumerate(net.trips)]
    return np.array([step for _, step in sorted(timed)], dtype=STEP)


def _ends(net: CompositionNetwork, compositions: dict[Composition, int]) -> Records:
    ends, none = np.zeros((2, len(net.trips)), dtype=END), len(net.trips)
    ends[:] = none, none, none, none, False, NEITHER, 0.0, UNPRICED, 0.0, NONE, False, True
    _link(net, ends)
    _couple(net, ends)
    ends["depot"][net.way, [event.trip for event in net.events]] = [event.depot for event in net.events]
    is_service = np.array([not trip.optional and trip.fixed != [] for trip in net.trips] + [False])
    ends["joins_services"] = is_service[:-1] & (is_service[ends["first"]] | is_service[ends["second"]])
    if net.scenario.planned_moves is not None:
        planned = {
            (way, trip): compositions.get(tuple(net.menus.type_index[kind] for kind in types), ILLEGAL)
            for way, trip, types in planned_moves(net.scenario, net.trip_index)
        }
        ends["changed_order"] = order_prices(net.scenario, net.trip_index, len(net.trips))
        for event in net.events:
            if net.scenario.now is None or event.time > net.scenario.now:
                ends["planned"][event.way, event.trip] = planned.get((event.way, event.trip), EMPTY)
    return ends


def _link(net: CompositionNetwork, ends: Records) -> None:
    linked = [trip for trip in net.trips if trip.next]
    before, after = [net.trip_index[trip.id] for trip in linked], [net.trip_index[trip.next or ""] for trip in linked]
    for end, near, far in ((ARRIVAL, before, after), (DEPARTURE, after, before)):
        ends["first"][end, near] = far
        ends["side"][end, near] = [("rear", "front", "none").index(trip.shunt_side) for trip in linked]
        ends["shunt"][end, near] = net.scenario.costs.shunt
    ends["is_reversed"][DEPARTURE, after] = [trip.reverses for trip in linked]


def _couple(net: CompositionNetwork, ends: Records) -> None:
    for coupling in (each for each in net.scenario.couplings if each.arriving[0] in net.trip_index):
        sides = {ARRIVAL: coupling.arriving, DEPARTURE: coupling.leaving}
        for end, names in sides.items():
            near, far = ([*(net.trip_index[name] for name in each), len(net.trips)] for each in (names, sides[1 - end]))
            for at, name in enumerate(names):
                listed = near[at - 1], near[at + 1], far[0], far[1], name in coupling.reversed
                ends[["ahead", "behind", "first", "second", "is_reversed"]][end, near[at]] = listed


def _is_open(net: CompositionNetwork) -> Mask:
    depots, first = net.region.depots, net.periods.first_event
    is_open = np.ones((len(net.events), max((len(depot.tracks) for depot in depots), default=0)), dtype=bool)
    for index, depot in enumerate(depots):
        events = slice(first[index], first[index + 1])
        for at, track in enumerate(depot.tracks):
            if track.closed:
                is_open[events, at] = [not track.is_closed(event.time) for event in net.events[events]]
    return is_open


def _units(net: CompositionNetwork, track_number: dict[str, int]) -> Records:
    scenario = net.scenario
    units = [
        (
            net.room.lengths[kind := net.menus.type_index[unit.type]],
            kind,
            track_number.get(unit.track or "", NONE),
            net.depot_index.get(scenario.start_station(unit) or "", NONE),
            net.trip_index.get(scenario.aboard.get(unit.id, ""), NONE),
        )
        for unit in net.region.units
    ]
    return np.array(units, dtype=UNIT)


def _longer(net: CompositionNetwork, compositions: dict[Composition, int]) -> Ints:
    longer = np.full((len(compositions) + 1, net.longest + 1, len(net.room.lengths)), ILLEGAL)
    for composition, number in compositions.items():
        for at, kind in enumerate(composition):
            longer[compositions[composition[:at] + composition[at + 1 :]], at, kind] = number
    return longer
