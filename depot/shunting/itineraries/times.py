"""Sets of times as the bits of an integer, so that one operation tries a move at every time of the night."""

from collections.abc import Iterable, Iterator

Times = int
"""A set of times. Bit n stands for the n-th time of a `TimeGrid`."""


class TimeGrid:
    """The times from `first` to `last`, `step` seconds apart. Every duration given to it is a multiple of `step`."""

    def __init__(self, first: int, last: int, step: int) -> None:
        self.first, self.step = first - first % step, step
        self._count = (last - self.first) // step + 1
        self.last = self.first + (self._count - 1) * step
        self.always: Times = (1 << self._count) - 1

    def span(self, start: int, end: int) -> Times:
        """The times from `start` to `end`, both included."""
        first, step = self.first, self.step
        low = -((first - start) // step) if start > first else 0
        high = (end - first) // step if end < self.last else self._count - 1
        return (2 << high) - (1 << low) if high >= low else 0

    def since(self, start: int) -> Times:
        return self.span(start, self.last)

    def earliest(self, times: Times) -> int:
        return self.first + ((times & -times).bit_length() - 1) * self.step

    def latest(self, times: Times) -> int:
        return self.first + (times.bit_length() - 1) * self.step

    def leading_to(self, times: Times, seconds: int) -> Times:
        """The times from which one of `times` is at most `seconds` away."""
        for ticks in self._doublings(seconds):
            times |= times >> ticks
        return times

    def waiting(self, times: Times, free: Times, seconds: int) -> Times:
        """The times that are reached from `times` by waiting at most `seconds`, and only while it is `free`."""
        for ticks in self._doublings(seconds):
            times |= (times << ticks) & free
            free &= free << ticks
        return times

    def _doublings(self, seconds: int) -> Iterator[int]:
        """1, 2, 4 and so on, and then the rest of the steps in `seconds`."""
        ticks, left = 1, seconds // self.step
        while left > 0:
            yield min(ticks, left)
            ticks, left = 2 * ticks, left - ticks


class Crew:
    """Drivers, or the places of a facility: `size` of them can be busy at once."""

    def __init__(self, size: int, duties: Iterable[Times] = ()) -> None:
        self._size = size
        self._busy: list[Times] = []
        """The times at which at least one is busy, those at which at least two are, and so on."""
        for duty in duties:
            self.add(duty)

    def add(self, duty: Times) -> None:
        for level, busy in enumerate(self._busy):
            self._busy[level], duty = busy | duty, busy & duty
        if duty:
            self._busy.append(duty)

    def copy(self) -> "Crew":
        other = Crew(self._size)
        other._busy = list(self._busy)
        return other

    @property
    def all_busy(self) -> Times:
        return self._busy[self._size - 1] if len(self._busy) >= self._size else 0
