"""The units of a type run no farther than their km allow in all.

Routes say so too, but only once they have been priced out, which takes long where cancellations are needed.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from rsrp.routing.master.expressions import Expression, Inequality, Space
from rsrp.routing.network.graph import CompositionNetwork
from shared.lp import Floats, Ints
from shared.rules.trains import TOLERANCE
from shared.rules.unit_limits import UnitLimits


class FleetKm:
    def __init__(self, network: CompositionNetwork, unit_limits: Mapping[str, UnitLimits]) -> None:
        self.network = network
        self._km = np.array([trip.km for trip in network.trips] + [0.0] * 2 * network.train_count)
        self._left = np.zeros(len(network.room.lengths))
        """By type, the km that its units have left together; infinite once its row is in the LP."""
        for unit in network.region.units:
            km = min(unit_limits[unit.id].km_left, network.most_km)
            self._left[network.menus.type_index[unit.type]] += km + TOLERANCE

    def types_keep_within_their_km(self, flows: Floats) -> Iterator[Inequality]:
        """The rows of this rule that the flows break."""
        used = np.flatnonzero(flows)
        for kind in np.flatnonzero(flows[used] @ self._unit_km(used) > self._left + TOLERANCE):
            km = self._unit_km(np.arange(len(flows)))[:, kind]
            yield Expression.of(Space.ARC, np.flatnonzero(km), km[km > 0]) <= self._left[kind]
            self._left[kind] = np.inf

    def _unit_km(self, arcs: Ints) -> Floats:
        """By arc and type, the km that the units of that type run on the arc's trip."""
        net = self.network
        return self._km[net.node_layer[net.head[arcs]], None] * net.type_counts[net.node_composition[net.head[arcs]]]
