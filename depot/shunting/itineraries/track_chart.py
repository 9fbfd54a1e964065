"""What is on one track through time, and what that leaves for one more group of units."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from depot.shunting.candidates.occupation import NEVER_LEAVES, Load, TrackWait
from depot.shunting.itineraries.times import TimeGrid, Times
from shared.layout import Side
from shared.rules.trains import TOLERANCE

LOOSE_METRES = 250
"""A track with this much room left counts as no fuller than an empty one."""


class Exits(NamedTuple):
    """When a group that has entered a track can leave it by side `a` and by side `b`, and whether it need not."""

    a: Times
    b: Times
    may_stay: bool


class TrackChart:
    """`waits` give the order of what stands on the track. `loads` give its metres, and those of passing moves."""

    def __init__(self, grid: TimeGrid, length_m: float, waits: Sequence[TrackWait], loads: Sequence[Load]) -> None:
        self._grid, self._length_m, self._waits = grid, length_m, waits
        changes: dict[int, float] = defaultdict(float)
        for start, end, _, metres in loads:
            changes[start] += metres
            changes[end + 1] -= metres
        self._borders = sorted(changes)
        """Between two of these times nothing changes on the track."""
        self._levels: list[tuple[float, Times]] = []
        level = 0.0
        for start, end in pairwise(self._borders):
            if (level := level + changes[start]) > TOLERANCE:
                self._levels.append((level, grid.span(start, end - 1)))
        self._rests: dict[int, Times] = {}
        self._full: dict[float, Times] = {}
        self._exits: dict[tuple[int, int, float], Exits] = {}

    def full(self, metres: float) -> Times:
        """The times at which there is no room for so many metres more."""
        if metres not in self._full:
            room = self._length_m - metres + TOLERANCE
            self._full[metres] = sum(t for level, t in self._levels if level > room) if room > 0 else self._grid.always
        return self._full[metres]

    def looseness(self, metres: float) -> float:
        """From 0 to 1: how much room so many metres more would leave unused when the track is fullest."""
        fullest = max((level for level, _ in self._levels if level < self._length_m), default=0)
        return min(max(self._length_m - fullest - metres, 0) / LOOSE_METRES, 1)

    def in_use(self, side: Side) -> Times:
        """The instants at which something enters or leaves by a side."""
        sign, span, times = 1 if side == "b" else -1, self._grid.span, 0
        for start, end, _, came, goes in self._waits:
            times |= (span(start, start) if sign * came > 0 else 0) | (span(end, end) if sign * goes > 0 else 0)
        return times

    def periods(self, times: Times) -> Iterator[tuple[int, Times]]:
        """`times` in parts during which nothing changes on the track, each with its earliest time."""
        while times:
            first = self._grid.earliest(times)
            yield first, (part := times & self.rest_of_period(first))
            times ^= part

    def rest_of_period(self, time: int) -> Times:
        """The times from this one until something next changes on the track."""
        if time not in self._rests:
            border = bisect_right(self._borders, time)
            self._rests[time] = self._grid.span(
                time, self._borders[border] - 1 if border < len(self._borders) else NEVER_LEAVES
            )
        return self._rests[time]

    def admits(self, wait: TrackWait, metres: float) -> bool:
        """Can a group make this stay, with room for it and without boxing anything in or being boxed in?"""
        has_room = not self.full(metres) & self._grid.span(wait.start, wait.end)
        return has_room and not any(map(wait.crosses, self._waits))

    def exits(self, time: int, came: int, metres: float) -> Exits:
        """The ways out for a group that enters at `time` and takes the place `came`."""
        if (key := (time, came, metres)) not in self._exits:
            grid, limit, shut_a, shut_b = self._grid, NEVER_LEAVES, 0, 0
            for start, end, _, other_came, other_goes in self._waits:
                if end >= time:
                    if other_came < came:
                        shut_a |= grid.span(start, end)
                    else:
                        shut_b |= grid.span(start, end)
                    if (other_came - came) * other_goes < 0:  # The other leaves past the group, which must be gone.
                        limit = min(limit, end - 1)
            if full := self.full(metres) & grid.since(time):
                limit = min(limit, grid.earliest(full) - 1)
            there = grid.span(time, limit)
            self._exits[key] = Exits(there & ~shut_a, there & ~shut_b, limit == NEVER_LEAVES)
        return self._exits[key]
