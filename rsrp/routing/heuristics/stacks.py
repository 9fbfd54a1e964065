"""Dead-end tracks in many states at once. Each order of types on a track has a number, so a move is a look-up."""

from collections.abc import Iterable

import numpy as np

from shared.lp import Floats, Ints, Mask
from shared.rules.trains import TOLERANCE

EMPTY = 0
UNKNOWN = -1


class NumberedStacks:
    """In every method, `stacks` has a number for each state and track, and `kinds` has a unit type for each state."""

    def __init__(self, lengths: Floats) -> None:
        """`lengths` has the metres of each unit type."""
        self._lengths = lengths
        self._below, self._top = np.array([UNKNOWN]), np.array([UNKNOWN])
        self._alike: Ints = np.array([0])
        """By stack, how many units at its open end are of one type."""
        self._metres: Floats = np.zeros(1)
        self._above = np.full((1, len(lengths)), UNKNOWN)

    def number_of(self, kinds: Iterable[int]) -> int:
        stack = np.array([EMPTY])
        for kind in kinds:
            stack = self._pushed(stack, np.array([kind]))
        return int(stack[0])

    def enter(self, stacks: Ints, kinds: Ints, track_metres: Floats) -> tuple[Ints, Mask]:
        """Park a unit by its own type, alone, or where it hides least. Returns the stacks, and which fit."""
        room = track_metres - self._metres[stacks] - self._lengths[kinds, None]
        hides = np.where(self._top[stacks] == kinds[:, None], -1, self._metres[stacks])
        rank = np.where(room >= -TOLERANCE, hides + room / (1 + track_metres.max()), np.inf)
        chosen, after = (np.arange(len(kinds)), rank.argmin(axis=1)), stacks.copy()
        after[chosen] = self._pushed(stacks[chosen], kinds)
        return after, np.isfinite(rank[chosen])

    def leave(self, stacks: Ints, kinds: Ints) -> tuple[Ints, Mask]:
        """Fetch a unit from the track with the fewest of its type in front. Returns the stacks, and which had one."""
        rank = np.where(self._top[stacks] == kinds[:, None], self._alike[stacks], np.inf)
        chosen, after = (np.arange(len(kinds)), rank.argmin(axis=1)), stacks.copy()
        after[chosen] = np.maximum(self._below[stacks[chosen]], EMPTY)
        return after, np.isfinite(rank[chosen])

    def _pushed(self, stacks: Ints, kinds: Ints) -> Ints:
        if (is_new := self._above[stacks, kinds] == UNKNOWN).any():
            types = len(self._lengths)
            below, top = np.divmod(np.unique((stacks * types + kinds)[is_new]), types)
            self._above[below, top] = len(self._top) + np.arange(len(top))
            self._above = np.pad(self._above, ((0, len(top)), (0, 0)), constant_values=UNKNOWN)
            self._alike = np.append(self._alike, 1 + self._alike[below] * (self._top[below] == top))
            self._metres = np.append(self._metres, self._metres[below] + self._lengths[top])
            self._below, self._top = np.append(self._below, below), np.append(self._top, top)
        pushed: Ints = self._above[stacks, kinds]
        return pushed
