"""The order in which a sweep through the day makes its moves and settles its connections."""

from typing import NamedTuple

from rsrp.routing.network.graph import NO_EVENT, CompositionNetwork
from shared.rules.trains import Way


class Appointment(NamedTuple):
    """One entry of the agenda: a connection's depot `event` takes place, or with `NO_EVENT` its arc must be chosen."""

    connection: int
    event: int


def agenda(network: CompositionNetwork) -> list[Appointment]:
    """Depot events in their order, with each connection settled before any event further along its train.

    Where a trip is shorter than the shunting time, that is even before the connection's own events. A coupling is
    always settled before its own events, since two trains must agree on it.
    """
    events, connections = network.events, network.connections
    owner = [network.out_of[each.trip] if each.way == Way.IN else network.into[each.trip] for each in events]
    order = sorted(range(len(events)), key=lambda event: events[event].moment)
    first_event = [len(events)] * len(connections)
    for rank, event in reversed(list(enumerate(order))):
        first_event[owner[event]] = rank
    due = [len(events)] * len(connections)
    for connection in reversed(network.in_time):
        following = network.out_of.get(connections[connection].departing)
        if following is not None:
            due[connection] = min(due[connection], due[following], first_event[following])
        if (partner := network.partner.get(connection)) is not None:
            due[connection] = due[partner] = min(
                due[connection], due[partner], first_event[connection], first_event[partner]
            )
    timed = [(due[each], False, at, each, NO_EVENT) for at, each in enumerate(network.in_time)]
    timed += [(rank, True, 0, owner[event], event) for rank, event in enumerate(order)]
    return [Appointment(connection, event) for *_, connection, event in sorted(timed)]
