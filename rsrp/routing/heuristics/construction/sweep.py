"""Play the day through once, moving named units on their actual tracks.

Each train follows its intended path for as long as the depots can serve it and its units have km left. When they
cannot, it takes the cheapest detour and the other trains adjust. So the result needs no parking search.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from rsrp.routing.heuristics.construction.agenda import Appointment
from rsrp.routing.heuristics.construction.detours import Detours, lasts, path_after
from rsrp.routing.heuristics.construction.intentions import Intentions
from rsrp.routing.heuristics.construction.tracks import Tracks
from rsrp.routing.heuristics.construction.whereabouts import Riders, Whereabouts
from rsrp.routing.network.graph import NO_EVENT
from shared.deadline import Deadline
from shared.rules.trains import Way
from shared.rules.unit_limits import UnitLimits

BLOCKED_MOVE_PENALTY = 1e9
"""The penalty on an option whose move comes later, and which its depot could not make as it stands now."""
DIGGING_PENALTY = 50.0
"""The penalty, in detour costs, for each extra unit that a train takes out to reach the one that it wants."""

HORIZON = 4 * 3600
"""The sweep mends only breaches that lie within this many seconds ahead."""
ROUNDS_AT_A_TIME = 30
PAUSE = 1800
"""If `ROUNDS_AT_A_TIME` rounds have not mended a breach, the sweep tries again after this many seconds."""


@dataclass(frozen=True)
class _Alternative:
    value: float = math.inf
    arcs: tuple[int, ...] = ()
    """The connection's arc, and at a coupling its partner's too."""
    later: Sequence[int] = ()
    after: Tracks | None = None


class Sweep:
    def __init__(self, intentions: Intentions, limited: Mapping[str, UnitLimits], deadline: Deadline) -> None:
        """`limited` has the units to look ahead for. After `deadline`, trains no longer adjust to each other."""
        network = self.network = intentions.network
        self.intentions, self.arcs, self.deadline = intentions, intentions.arcs, deadline
        self.units = Whereabouts(network, limited)
        self.misses: list[int] = []
        """The arcs that trains intended and could not take."""
        self._has_limits = np.zeros(network.train_count, dtype=bool)
        """By train, whether a limited unit is aboard."""
        self._detours = Detours(network, intentions.prices)
        self._settled = np.zeros(len(self.arcs), dtype=bool)
        self._passed = np.zeros(len(network.events) + 1, dtype=bool)
        self._mend_at = -math.inf

    def run(self, agenda: Sequence[Appointment]) -> bool:
        """Go through the agenda. Returns False if a train is left with no way on."""
        for connection, event in agenda:
            if event == NO_EVENT:
                if not self._settled[connection] and not self._settle(connection):
                    return False
                continue
            if (now := self.network.events[event].time) >= self._mend_at:
                self._mend_from(now)
            if self.network.event[self.arcs[connection]] == event and not self._move(connection, event):
                return False
            self._passed[event] = True
        return True

    def _settle(self, connection: int) -> bool:
        net, partner = self.network, self.network.partner.get(connection)
        connections = [connection] if partner is None else [connection, partner]
        arcs = self.arcs[connections].tolist()
        may_clash = partner is not None or net.changes[net.change[arcs[0]]].boarded
        if may_clash and not (self._agree(arcs) and self._last(arcs, {})):
            self._reconsider(connections, NO_EVENT)
            if not self._agree(self.arcs[connections].tolist()):
                return False
        self._take(connections, {})
        return True

    def _move(self, connection: int, event: int) -> bool:
        arc = int(self.arcs[connection])
        after = self.units.tried(arc, partial(self._lasts, arc))
        if not self._settled[connection] and not (after and self._last([arc], {arc: after})):
            option = self._reconsider([connection], event)
            if option.arcs and self.network.event[option.arcs[0]] != event:
                return True
            arc, after = int(self.arcs[connection]), option.after or after
        if after is None:
            self.misses.append(arc)
            if (after := self.units.tried(arc, may_overflow=True)) is None:
                return False
        self._take([connection], {arc: after})
        return True

    def _take(self, connections: list[int], moved: Mapping[int, Tracks]) -> None:
        self.units.take(self.arcs[connections].tolist(), moved)
        for connection in connections:
            self._settled[connection] = True
            link = self.network.connections[connection]
            self._has_limits[link.train] = bool(self.units.with_limits(self.units.riders[link.departing]))

    def _agree(self, arcs: Sequence[int]) -> bool:
        return bool(self.network.portion[arcs[0]] == self.network.portion[arcs[-1]])

    def _last(self, arcs: Sequence[int], moved: Mapping[int, Tracks]) -> bool:
        """Whether the units that these arcs put in their trains keep their limits on the intended paths."""
        net, riders = self.network, self.units.riders_after(arcs, moved) if self.units.limited else {}
        return all(self._lasts(arc, riders.get(net.node_layer[net.head[arc]], {})) for arc in arcs)

    def _lasts(self, arc: int, riders: Riders) -> bool:
        net = self.network
        return lasts(net, int(net.head[arc]), self.units.with_limits(riders), path_after(net, arc, self.arcs))

    def _reconsider(self, connections: list[int], event: int) -> _Alternative:
        """Replace the intended arcs by the best option that is left. If none keeps the rules, they stand."""
        intended, best = self.arcs[connections].tolist(), _Alternative()
        if not self.deadline.passed:
            self._detours = Detours(self.network, self.intentions.costs())
        for option in sorted(self._options(intended, event), key=lambda option: option.value):
            if option.value < best.value:
                best = self._with_its_detours(option, event, best.value) or best
        self.misses.append(intended[0])
        self.intentions.adopt([*best.arcs, *best.later])
        self._mend_at = -math.inf
        return best

    def _options(self, intended: Sequence[int], event: int) -> Iterator[_Alternative]:
        net = self.network
        digging = DIGGING_PENALTY * net.detour_cost * (event != NO_EVENT and net.way[event] == Way.OUT)
        for each in product(*(self._detours.arcs_from(net.tail[arc]) for arc in intended)):
            values, arcs = zip(*each, strict=True)
            if self._agree(arcs) and not self._passed[net.event[arcs[0]]]:
                more = net.sizes[net.moved[arcs[0]]] - max(1, net.sizes[net.moved[intended[0]]])
                yield _Alternative(sum(values) + digging * max(0, more), arcs)

    def _with_its_detours(self, option: _Alternative, event: int, below: float) -> _Alternative | None:
        net, value, later = self.network, option.value, list[int]()
        tried = {arc: self.units.tried(arc) for arc in option.arcs if net.event[arc] != NO_EVENT}
        value += sum(
            math.inf if net.event[arc] == event else BLOCKED_MOVE_PENALTY for arc in tried if tried[arc] is None
        )
        riders = self.units.riders_after(option.arcs, {arc: after for arc, after in tried.items() if after})
        for head in net.head[list(option.arcs)].tolist():
            if value < below:
                value -= self._detours.onward[head]
                aboard = self.units.with_limits(riders[net.node_layer[head]])
                rest, path = self._detours.cheapest(head, aboard, below - value)
                value, later = value + rest, later + path
        return _Alternative(value, option.arcs, later, tried.get(option.arcs[0])) if value < below else None

    def _mend_from(self, now: int) -> None:
        """A detour may have taken a unit that another train counts on, or left one where it is of no use.

        A train with a limited unit keeps the path on which that unit lasts.
        """
        net, intentions = self.network, self.intentions
        if self.deadline.passed:
            return
        intentions.look_from(now)
        banned = self._settled[net.connection] | self._passed[net.event] | self._has_limits[net.train]
        banned[self.arcs] = False
        for _ in range(ROUNDS_AT_A_TIME):
            if intentions.first_breach > now + HORIZON or self.deadline.passed:
                break
            intentions.step(banned)
        self._mend_at = max(now + PAUSE, intentions.first_breach - HORIZON)
