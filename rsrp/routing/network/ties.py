"""The rules that tie trains to each other outside the depots, as rows over arcs: couplings and platforms."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rsrp.routing.network.graph import CompositionNetwork
from shared.lp import Floats, Ints


class Ties:
    """Row `r` says that the flows of its `arcs` times their `values` are at most `limits[r]`. Couplings come first."""

    def __init__(self, network: CompositionNetwork) -> None:
        self.network = network
        self._entries: list[tuple[Ints, Ints, float]] = []
        self._limits: list[float] = []
        self._portions_agree()
        self.coupling_rows = len(self._limits)
        self._waiting_trains_have_platforms()
        none = np.zeros(0, dtype=np.int64)
        self.rows = np.concatenate([none, *(rows for rows, _, _ in self._entries)])
        self.arcs = np.concatenate([none, *(arcs for _, arcs, _ in self._entries)])
        self.values: Floats = np.concatenate([np.zeros(0), *(np.full(len(a), v) for _, a, v in self._entries)])
        self.limits: Floats = np.array(self._limits, dtype=np.float64)

    def excess_of(self, arcs: Ints) -> Floats:
        """By how much these arcs, taken together, break each row; negative where it has room."""
        taken = np.bincount(arcs, minlength=len(self.network.cost))
        return np.bincount(self.rows, taken[self.arcs] * self.values, len(self.limits)) - self.limits

    def crowding(self, arcs: Ints) -> float:
        """How many trains these arcs leave waiting without a platform, summed over the crowded moments."""
        return float(np.maximum(self.excess_of(arcs), 0).sum()) if len(self.limits) else 0.0

    def _portions_agree(self) -> None:
        """The side portion must be what the trunk hands it. Each takes one arc, so inequalities are enough."""
        net = self.network
        for index, link in ((at, net.connections[at]) for at in net.partner if net.connections[at].is_side):
            for arcs, sign in ((net.arcs_of(index), 1.0), (net.arcs_of(net.partner[index]), -1.0)):
                self._entries.append((len(self._limits) + net.portion[arcs], arcs, sign))
            self._limits += [0.0] * int(net.first_node[link.side + 1] - net.first_node[link.side] + 1)

    def _waiting_trains_have_platforms(self) -> None:
        """Add a row for each largest set of trains that could wait at once, if they outnumber the platforms."""
        net = self.network
        waits = defaultdict[str, list[tuple[int, Ints, Ints]]](list)
        for station, start, arcs, until in self._waits():
            if (until > start).any():
                waits[station].append((start, arcs, until))
        for station, here in waits.items():
            platforms = net.scenario.station[station].platforms or 0
            starts, ends = np.array([(start, until.max()) for start, _, until in here]).T
            times = np.unique(starts)
            for time, following in zip(times, [*times[1:], np.inf], strict=True):
                crowd = [here[at] for at in np.flatnonzero((starts <= time) & (time < ends))]
                one_leaves = any(((until > time) & (until <= following)).any() for _, _, until in crowd)
                if len(crowd) > platforms and one_leaves:
                    arcs = np.concatenate([arcs[until > time] for _, arcs, until in crowd])
                    self._entries.append((np.full(len(arcs), len(self._limits)), arcs, 1.0))
                    self._limits.append(platforms)

    def _waits(self) -> Iterator[tuple[str, int, Ints, Ints]]:
        """For each arrival at a station with `platforms`: its time, its arcs, and until when the train then waits."""
        net, scenario = self.network, self.network.scenario
        limited = {station.id for station in scenario.stations if station.platforms is not None}
        if not limited:
            return
        kept = net.by_arc([len(change.kept) for change in net.changes]) > 0
        handed = net.by_arc([len(change.handed) for change in net.changes]) > 0
        for index, link in enumerate(net.connections):
            trip = net.trips[link.arriving] if link.arriving < len(net.trips) else None
            if trip is None or trip.destination not in limited or not (onward := scenario.trips_after(trip.id)):
                continue
            arcs = net.arcs_of(index)
            first, *second = (scenario.trip[name].departure for name in onward)
            if link.is_side:
                joins = (net.sizes[net.node_composition[net.tail[arcs]]] > 0) & (net.event[arcs] < 0)
                until = joins * first
            else:
                until = np.maximum(kept[arcs] * first, handed[arcs] * max(second, default=0))
            yield trip.destination, max(trip.arrival, scenario.now or 0), arcs, until
