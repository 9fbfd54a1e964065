"""Whether a search is still worth its turns."""

from collections.abc import Iterator
from contextlib import contextmanager

from rsrp.routing.parking.depot_loop import DepotLoop

LEAST_GAIN, GAIN_SHARE = 1e-3, 0.005
"""A gain matters if it is more than this, and than this share of the gap."""


class Streak:
    def __init__(self, loop: DepotLoop, patience: int) -> None:
        """It ends after `patience` turns without a gain that matters, or as many as came before the last such gain."""
        self.loop, self._patience = loop, patience
        self.turns = self._last_gain = 0

    @property
    def goes_on(self) -> bool:
        return self.turns > 0 and self.turns - self._last_gain <= max(self._patience, self._last_gain)

    @contextmanager
    def turn(self) -> Iterator[None]:
        before = self._gap
        yield
        self.turns += 1
        if before - self._gap > max(LEAST_GAIN, GAIN_SHARE * self._gap):
            self._last_gain = self.turns

    @property
    def _gap(self) -> float:
        return self.loop.best_cost - self.loop.master.bound
