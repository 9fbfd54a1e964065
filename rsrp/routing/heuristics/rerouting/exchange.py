"""Turn a solution into a draft, and a draft into a solution."""

import numpy as np

from depot.feasibility.traffic import OUTSIDE, TrackEnd
from rsrp.routing.heuristics.rerouting.draft import Draft
from rsrp.routing.heuristics.rerouting.slots import NO_MOVE, NO_TRACK
from rsrp.routing.heuristics.rerouting.tables import DEPARTURE
from rsrp.routing.network.circulation import Circulation
from rsrp.routing.network.ties import Ties
from rsrp.routing.parking.assignment import routes_in
from rsrp.routing.parking.depot_problem import Solution


def adopt(draft: Draft, solution: Solution, ties: Ties) -> None:
    """Set the draft to a solution, in which units may break their limits or have stays without a track."""
    net, slots, circulation = draft.network, draft.slots, solution.circulation
    number = {unit.id: at for at, unit in enumerate(net.region.units)}
    for (trip, position), stint in circulation.stint_at.items():
        slots.by_trip[trip, position] = number[solution.assignment[stint]], NO_MOVE
    compositions = [net.compositions[each] for each in net.node_composition[net.head[circulation.arcs]]]
    for trip in range(len(net.trips)):
        composition = compositions[net.into[trip]]
        slots.sizes[trip], slots.compositions[trip] = len(composition), draft.compositions[composition]
    for depot, (shunts, parked) in enumerate(zip(circulation.shunts_at, solution.parked, strict=True)):
        first_track = np.searchsorted(draft.tables.tracks["depot"], depot)
        for shunt, (track, end) in zip(shunts, parked.places, strict=True):
            track_end = NO_TRACK if track == OUTSIDE else 2 * (first_track + track) + (end == "b")
            slots.by_trip["track_end"][(*circulation.slot_of(shunt), net.way[shunt.event])] = track_end
    draft.lacking[:] = net.room.wanted.T
    for unit, route in routes_in(circulation, solution.assignment).items():
        draft.note_route(number[unit], np.array([net.trip_index[trip.id] for trip in route], dtype=np.int64))
    _share_out_the_platforms(draft, circulation, ties)


def solution_of(draft: Draft) -> Solution:
    net, slots = draft.network, draft.slots
    names, sizes = [unit.id for unit in net.region.units], slots.sizes.tolist()
    units, track_ends = slots.by_trip["unit"].tolist(), slots.by_trip["track_end"]
    trains = {trip.id: [names[unit] for unit in units[at][: sizes[at]]] for at, trip in enumerate(net.trips)}
    circulation, moves = Circulation.of_trains(net, trains), []
    assert circulation is not None
    for depot, shunts in enumerate(circulation.shunts_at):
        first_track, made = int(np.searchsorted(draft.tables.tracks["depot"], depot)), []
        for shunt in shunts:
            trip, position = circulation.slot_of(shunt)
            track, by_end_b = divmod(int(track_ends[trip, position, net.way[shunt.event]]), 2)
            place = TrackEnd(OUTSIDE) if track < 0 else TrackEnd(track - first_track, "b" if by_end_b else "a")
            made.append((names[units[trip][position]], place))
        moves.append(made)
    return Solution.of_moves(circulation, moves, {limits.unit.id: limits for limits in draft.limits})


def _share_out_the_platforms(draft: Draft, circulation: Circulation, ties: Ties) -> None:
    """Mark where a train may wait: wherever it does now, and elsewhere as long as `ties` has platforms to spare."""
    net, has_platform = draft.network, draft.tables.ends["has_platform"][DEPARTURE]
    has_platform[:] = True
    entries = np.flatnonzero(ties.rows >= ties.coupling_rows)
    connections, rows = net.connection[ties.arcs[entries]], ties.rows[entries]
    is_taken, room = circulation.flows[ties.arcs[entries]] > 0, -ties.excess_of(circulation.arcs)
    for connection in np.unique(connections).tolist():
        wanted = np.setdiff1d(rows[connections == connection], rows[(connections == connection) & is_taken])
        if (room[wanted] >= 1).all():
            room[wanted] -= 1
        else:
            onward = net.scenario.trips_after(net.trips[net.connections[connection].arriving].id)
            has_platform[[net.trip_index[trip] for trip in onward]] = False
