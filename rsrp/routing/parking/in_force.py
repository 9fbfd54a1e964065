"""The plan in force as a candidate. It is the one to beat, and wins every tie."""

from rsrp.routing.network.circulation import Circulation
from rsrp.routing.parking.depot_loop import DepotLoop


def offer_plan_in_force(loop: DepotLoop) -> bool:
    """Offer the planned compositions if every trip has one; True if they are valid with their planned units."""
    trips = loop.master.network.trips
    planned = {trip.id: trip.planned if trip.fixed is None else trip.fixed for trip in trips}
    if any(planned[trip.id] is None and not trip.optional for trip in trips):
        return False
    trains = {trip: units or [] for trip, units in planned.items()}
    if circulation := Circulation.of_trains(loop.master.network, trains):
        loop.offer(circulation, {}, ())
    return loop.best is not None and loop.best.trains == trains
