"""Timelines whose nodes are laid out in advance, for a flow whose columns are priced in after it has been solved.

A `Timeline` gets its rows from the columns that use it. A new column cannot be priced against such rows, so here
the times are fixed first, and whatever comes or goes is rounded to them.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rsrp.flows.flow import Flow, Terms
from shared.lp import INFINITY, Floats, Ints

Composition = tuple[str, ...]
"""The types of a train's units, in no particular order."""

DAWN, NIGHT = -1e5, 1e7
"""Before and after any time of a service day."""


class RoomLimit(NamedTuple):
    room: float
    taken_by: Callable[[Composition], float]
    price: float
    """The price of each place that is lacking."""
    step: float = 1
    """What one more place would add to the room."""


class Arc(NamedTuple):
    cost: float
    terms: Terms


class PlaceTimeline:
    """Nodes at some times of the day, for each kind of thing that stands here: a unit, or at a platform a train.

    What comes or goes between two nodes takes room for all the time between them, so limits are never exceeded.
    """

    def __init__(
        self, flow: Flow, times: Iterable[float], limits: Sequence[RoomLimit], price: float, by_unit: bool
    ) -> None:
        """`price` is for each second of standing. With `by_unit`, as in a depot, trains break up into their units."""
        self._flow, self._price, self._by_unit = flow, price, by_unit
        self.times = np.array(sorted({DAWN, *times, NIGHT}))
        self.first_rows: dict[Composition, int] = {}
        spans = len(self.times) - 1
        self._limits = [(flow.rows(spans, -INFINITY, limit.room), limit) for limit in limits]
        self.overflow: int | None = None
        """The column for the places that are lacking."""
        if limits:
            terms = [(row + span, -limit.step) for row, limit in self._limits for span in range(spans)]
            self.overflow = flow.amount(limits[0].price, rows=terms)

    def enter(self, composition: Composition, time: float, ready: float) -> Arc:
        """The arc of units that come at `time` and can leave again from `ready` on."""
        node = int(self.nodes_from(ready))
        terms = [(row + node, 1.0) for row in self._rows(composition)]
        return Arc(self._price * (self.times[node] - time), terms + self.stand(composition, time, self.times[node]))

    def leave(self, composition: Composition, time: float, needed: float) -> Arc:
        """The arc of units that go at `time`, and must have been here since `needed`."""
        node = int(self.nodes_until(needed))
        terms = [(row + node, -1.0) for row in self._rows(composition)]
        return Arc(self._price * (time - self.times[node]), terms + self.stand(composition, self.times[node], time))

    def stand(self, composition: Composition, start: float, until: float) -> Terms:
        if not self._limits or until <= start:
            return []
        spans = range(int(self.nodes_until(start)), int(self.nodes_from(until)))
        return [(row + span, limit.taken_by(composition)) for row, limit in self._limits for span in spans]

    def nodes_from(self, times: float | Floats) -> Ints:
        return np.asarray(self.times.searchsorted(times))

    def nodes_until(self, times: float | Floats) -> Ints:
        return np.asarray(self.times.searchsorted(times, "right") - 1)

    def worth(self, composition: Composition, nodes: Ints, duals: Floats) -> Floats:
        """The dual price of having these units at each of these nodes."""
        return np.asarray(sum(duals[row + nodes] for row in self._rows(composition)))

    def open_to(self, composition: Composition) -> None:
        self._rows(composition)

    def _rows(self, composition: Composition) -> list[int]:
        parts: list[Composition] = [(kind,) for kind in composition] if self._by_unit else [composition]
        for part in parts:
            if part not in self.first_rows:
                first = self.first_rows[part] = self._flow.rows(len(self.times))
                for span, seconds in enumerate(np.diff(self.times).tolist()):
                    room = [(row + span, limit.taken_by(part)) for row, limit in self._limits]
                    terms = [(first + span, -1.0), (first + span + 1, 1.0), *room]
                    self._flow.amount(self._price * seconds, rows=terms)
        return [self.first_rows[part] for part in parts]
