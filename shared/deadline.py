"""When to stop searching."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock, which an interrupt can bring forward to now."""

    at: float = math.inf
    interrupted: Callable[[], bool] = _never

    @classmethod
    def after(cls, seconds: float, interrupted: Callable[[], bool] | None = None) -> "Deadline":
        return cls(time.monotonic() + seconds, interrupted or _never)

    @property
    def left(self) -> float:
        """Seconds until the deadline."""
        return 0.0 if self.interrupted() else max(0.0, self.at - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.left <= 0

    def within(self, seconds: float) -> "Deadline":
        """This deadline, or one `seconds` from now if that is sooner."""
        return Deadline(min(self.at, time.monotonic() + seconds), self.interrupted)


NEVER = Deadline()
