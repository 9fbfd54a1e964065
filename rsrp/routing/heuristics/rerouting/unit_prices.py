"""A unit's own limits and its service order, as prices for its shortest path."""

from typing import NamedTuple

import numpy as np

from rsrp.routing.network.graph import CompositionNetwork
from shared.lp import Floats
from shared.rules.trains import TOLERANCE, entering_time
from shared.rules.unit_limits import UnitLimits

REWARD = 1e7
"""The reward for running a trip that the unit must run."""
FAR = 1e9
"""The km left to a unit that has no limit."""


class UnitPrices(NamedTuple):
    km_left: float
    reserve: Floats  # By depot, the km that the unit must have left if it ends there.
    trips: Floats
    night: Floats  # By depot, the price of ending there.

    @classmethod
    def of(cls, limits: UnitLimits, network: CompositionNetwork) -> "UnitPrices":
        index, km_left, trips = network.trip_index, min(limits.km_left, FAR), np.zeros(len(network.trips))
        trips[[index[trip] for trip in limits.must_run]] = -REWARD
        trips[[index[trip] for trip in limits.must_not_run if trip in index]] = np.inf
        allowed = np.array([min(limits.km_allowed(depot.station), FAR) for depot in network.region.depots], dtype=float)
        return cls(km_left + TOLERANCE, km_left - allowed, trips, np.zeros(len(allowed)))

    def if_served(self, limits: UnitLimits, network: CompositionNetwork) -> "UnitPrices | None":
        """The prices that allow only routes which end at a workshop in time, and reward the km not thrown away."""
        if not limits.order:
            return None
        scenario, by = network.scenario, np.inf if limits.order.by is None else limits.order.by
        saving = scenario.costs.wasted_km * (limits.km_thrown_away(0.0) - limits.km_thrown_away(1.0))
        trips = [np.inf if entering_time(scenario, trip) > by else -saving * trip.km for trip in network.trips]
        night = [0.0 if limits.can_be_served(depot.station, None) else np.inf for depot in network.region.depots]
        return self._replace(trips=self.trips + trips, night=np.array(night, dtype=float))
