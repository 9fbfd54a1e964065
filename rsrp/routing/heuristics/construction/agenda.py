"""The order in which a sweep through the day makes its moves and settles its connections."""

from typing import NamedTuple

from rsrp.routing.network.graph import NO_EVENT, CompositionNetwork
from shared.rules.trains import Way


class Appointment(NamedTuple):
    """The `event` of a connection takes place; or, with `NO_EVENT`, its change must now be settled."""

    connection: int
    event: int


def agenda(network: CompositionNetwork) -> list[Appointment]:
    """Events come in the order of the rules, and a connection is settled before any event further along its train.

    That can be before its own events, where a trip is shorter than the shunting. A coupling is always settled before
    them, since two trains must agree on it.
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
