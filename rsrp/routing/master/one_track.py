"""A one-track depot, which has one dead end and no other track, modelled exactly in the master.

Cuts do not converge there: for every order of types that is ruled out, many nearly equal ones remain. So the number of
units on the track, its height, is a path from event to event, and each place on it has a stock by type.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from rsrp.routing.master.expressions import RowBlock, Triples
from rsrp.routing.master.restricted_lp import RestrictedLp
from rsrp.routing.network.graph import CompositionNetwork
from shared.lp import Entries, Ints
from shared.rules.trains import TOLERANCE, Way

Sum = list[tuple[int, float]]
"""Columns with their coefficients."""

ONE = -1
"""In place of a column, the constant 1."""


def has_one_track(network: CompositionNetwork, depot: int) -> bool:
    tracks = network.region.depots[depot].tracks
    return len(tracks) == 1 and tracks[0].access == "lifo" and not network.room.outside[depot].any()


class StackModel:
    """The model covers the day from its start, as far as it has been extended."""

    def __init__(self, network: CompositionNetwork, depot: int) -> None:
        self.network, self.track = network, network.region.depots[depot].tracks[0]
        self.first, self.end = network.periods.first_event[depot : depot + 2]
        self.next_event = self.first
        self.size = 0  # How many columns it has.
        standing = [network.menus.type_index[unit.type] for unit in network.scenario.standing_on(self.track.id)]
        lengths = np.sort(np.repeat(network.room.lengths, network.menus.fleet))
        self._highest = int(np.searchsorted(np.cumsum(lengths), self.track.length_m + TOLERANCE, side="right"))
        self._at_height: dict[int, Sum] = {len(standing): [(ONE, 1.0)]}
        self._in_place: dict[tuple[int, int], Sum] = {place: [(ONE, 1.0)] for place in enumerate(standing)}
        """By place on the track and type, the sum that says whether such a unit stands there."""

    def extend(self, lp: RestrictedLp, until: int, most_columns: float) -> bool:
        """Cover the events before `until`, as far as the size allows; False if that is none."""
        rows, first = _Rows(lp), self.next_event
        while self.next_event < min(until, self.end) and self.size + rows.columns < most_columns:
            if len(moving := self.network.arcs_at(self.next_event, self.next_event)):
                self._add_event(rows, self.next_event, moving)
            self.next_event += 1
        self.size += rows.columns
        rows.add()
        return self.next_event > first

    def _add_event(self, rows: "_Rows", event: int, arcs: Ints) -> None:
        net = self.network
        up = 1 if net.way[event] == Way.IN else -1
        moves = np.unique(net.moved[arcs]).tolist()
        possible = [net.number_of(())] + ([] if self.track.is_closed(net.events[event].time) else moves)
        at_height, making = defaultdict[int, Sum](list), defaultdict[int, Sum](list)
        changes = defaultdict[tuple[int, int], Sum](list)
        for height, before in self._at_height.items():
            steps = []
            for move in possible:
                after = height + up * len(net.compositions[move])
                if 0 <= after <= self._highest:
                    steps.append(step := rows.new_column())
                    at_height[after].append((step, 1.0))
                    making[move].append((step, 1.0))
                    for turn, kind in enumerate(net.compositions[move]):
                        changes[height + turn if up > 0 else height - 1 - turn, kind].append((step, up))
            rows.equal(before, steps)  # The track leaves each height as often as it has reached it.
        for move in moves:
            rows.equal_to_arcs(making[move], arcs[net.moved[arcs] == move])
        self._at_height = dict(at_height)
        for place, change in changes.items():
            self._in_place[place] = [*self._in_place.get(place, ()), *change]
            if up < 0:  # No more units leave a place than are there: what is left is a column, so not negative.
                rows.equal(self._in_place[place], [left := rows.new_column()])
                self._in_place[place] = [(left, 1.0)]


class _Rows:
    """Equations and their new columns, gathered to be added at once."""

    def __init__(self, lp: RestrictedLp) -> None:
        self.lp, self.columns = lp, 0
        self._sides: list[float] = []
        self._entries: list[tuple[int, int, float]] = []
        self._arcs: list[Triples] = []

    def new_column(self) -> int:
        self.columns += 1
        return self.lp.program.column_count + self.columns - 1

    def equal(self, terms: Sum, columns: Iterable[int]) -> None:
        row = len(self._sides)
        self._sides.append(-sum(value for column, value in terms if column == ONE))
        self._entries += [(row, column, value) for column, value in terms if column != ONE]
        self._entries += [(row, column, -1.0) for column in columns]

    def equal_to_arcs(self, terms: Sum, arcs: Ints) -> None:
        self._arcs.append(Triples(np.full(len(arcs), len(self._sides)), arcs, -np.ones(len(arcs))))
        self.equal(terms, ())

    def add(self) -> None:
        """Add the rows to the LP. Those over arcs get artificials, since it may not yet have the arcs needed."""
        if self._sides:
            self.lp.add_columns(np.zeros(self.columns))
            rows, columns, values = np.array(self._entries).reshape(-1, 3).T
            entries, sides = Triples(rows.astype(np.int64), columns.astype(np.int64), values), np.array(self._sides)
            added = self.lp.add_block(RowBlock(sides, sides, entries, Triples().joined(*self._arcs)))
            elastic = added[[each.owners[0] for each in self._arcs]]
            self.lp.add_artificials(len(elastic), Entries(elastic, np.arange(len(elastic)), 1.0))
