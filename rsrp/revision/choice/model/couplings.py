"""A train divides, or two join, where the timetable has them do so. If a portion is lost, any train may stand in."""

from itertools import product
from typing import NamedTuple

from rsrp.revision.choice.model.stations import DepotGate, Leaves, Queue, Stations, Waits
from rsrp.revision.choice.offers.turns import Meeting


class Couples(NamedTuple):
    """A train divides or joins. `steps` say how each portion waits or leaves, in the order of the coupling."""

    meeting: Meeting
    steps: list[Waits] | list[Leaves]


def let_trains_arrive(stations: Stations, meeting: Meeting) -> None:
    """Add the columns by which the trains of a coupling arrive. Each portion then waits in a queue of its own."""
    divides = len(meeting.leaving) == 2
    for end in meeting.arriving:
        for gate in stations.arrivals[end].gates if end in stations.arrivals else ():
            if stations.setting.has_depot(gate.station) and stations.fleet.has_retired(gate.train):
                continue
            if stations.arrivals[end].is_rest:
                continue
            if divides:
                _divide(stations, meeting, gate)
            elif meeting.leaving[0] in stations.departures:
                ready = gate.time + stations.turns.onward[end][meeting.leaving[0]].least
                waits = Waits(end, Queue((meeting, end), gate.train, True), ready)
                column = stations.arriving(gate, 0, waits)
                stations.join(waits.queue, ready, column)
                stations.platforms.take(column, gate.station, gate.time)


def let_trains_leave(stations: Stations, meeting: Meeting) -> None:
    if len(meeting.leaving) == 1:
        for gate in stations.departures[meeting.leaving[0]].gates if meeting.leaving[0] in stations.departures else ():
            _join(stations, meeting, gate)
        return
    # The train keeps its platform until its last portion leaves, which must then be the last in the timetable too.
    order: list[tuple[int, float]] = []
    for start in (start for start in meeting.leaving if start in stations.departures):
        is_last = start == _last_to_leave(stations, meeting)
        for gate in stations.departures[start].gates:
            stations.leave(gate, (meeting, start, "alone"))
            columns = stations.leave(gate, (meeting, start), platforms=is_last)
            minutes = (gate.time - stations.setting.timetable[meeting.leaving[0][0]].departure) / 60
            order += [(column, minutes if is_last else -minutes) for column in columns]
            if gate.station not in stations.platforms.free:
                order = []
    if order:
        stations.flow.row(order, least=0)


def _last_to_leave(stations: Stations, meeting: Meeting) -> tuple[str, float]:
    return max(meeting.leaving, key=lambda start: stations.turns.course(start[0]).earliest[0][1])


def _divide(stations: Stations, meeting: Meeting, gate: DepotGate) -> None:
    onward, turn = stations.turns.onward[gate.end], stations.setting.turn(gate.station)
    are_own = [(True, True), *([(True, False), (False, True)] if stations.arrivals[gate.end].is_loose else [])]
    for trains, own in product(stations.fleet.portions(gate.train), are_own):
        if any(is_own and start not in stations.departures for start, is_own in zip(meeting.leaving, own, strict=True)):
            continue
        steps = [
            Waits(gate.end, Queue((meeting, start, *([] if all(own) else ["alone"])), train, False), ready)
            if is_own and (ready := gate.time + onward[start].least) >= 0
            else Waits(gate.end, Queue(gate.station, train, False), gate.time + turn)
            for start, train, is_own in zip(meeting.leaving, trains, own, strict=True)
        ]
        column = stations.arriving(gate, not all(own), Couples(meeting, steps))
        stations.platforms.take(column, gate.station, gate.time, 1 if all(own) else 2)
        for step in steps:
            stations.join(step.queue, step.time, column)


def _join(stations: Stations, meeting: Meeting, gate: DepotGate) -> None:
    are_own = [(True, True), *([(True, False), (False, True)] if stations.departures[gate.end].is_loose else [])]
    for trains, own in product(stations.fleet.portions(gate.train), are_own):
        steps = [
            Leaves(gate.end, Queue((meeting, end) if is_own else gate.station, train, True), gate.time)
            for end, train, is_own in zip(meeting.arriving, trains, own, strict=True)
        ]
        is_in_time = stations.is_in_time(gate, (meeting,) if all(own) else gate.station, ())
        if is_in_time and all(stations.has_a_train(step.queue, gate.time) for step in steps):
            column = stations.leaving(gate, not all(own), Couples(meeting, steps))
            stations.platforms.clear(column, gate.station, gate.time, 2)
            for step in steps:
                stations.draw(step.queue, gate.time, column)
