"""The plan in force as the first candidate: it is the one to beat, and wins every tie."""

import numpy as np

from rsrp.routing.circulation import Circulation
from rsrp.routing.depot_loop import DepotLoop


def offer_plan_in_force(loop: DepotLoop) -> bool:
    """Offer the planned compositions if every trip has one; True if they are valid with their planned units."""
    net = loop.master.network
    planned = [trip.fixed if trip.fixed is not None else trip.planned for trip in net.trips]
    if any(units is None and not trip.optional for trip, units in zip(net.trips, planned, strict=True)):
        return False
    wanted = [net.number_of(net.menus.composition_of(units or [])) for units in planned]
    by_layer = np.array(wanted + [net.number_of(())] * 2 * net.train_count, dtype=np.int64)
    as_planned = net.node_composition == by_layer[net.node_layer]
    if circulation := Circulation.cheapest(net, np.where(as_planned[net.head], 0.0, np.inf)):
        loop.offer(circulation)
    if not loop.best:
        return False
    return all(loop.best.trains[trip.id] == (units or []) for trip, units in zip(net.trips, planned, strict=True))
