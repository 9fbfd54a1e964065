"""Request rates: a token bucket for each caller."""

import time

BURST_SECONDS = 5
MOST_CALLERS = 10_000


class RateLimit:
    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self._burst = max(1.0, per_second * BURST_SECONDS)
        self._buckets: dict[str, tuple[float, float]] = {}

    def seconds_to_wait(self, caller: str) -> float:
        """0 if the caller may go ahead, which is then counted."""
        now = time.monotonic()
        tokens, then = self._buckets.pop(caller, (self._burst, now))
        tokens = min(self._burst, tokens + (now - then) * self.per_second)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens, now)
        if len(self._buckets) > MOST_CALLERS:
            del self._buckets[next(iter(self._buckets))]  # The one that has been quiet longest.
        return max(0.0, (1 - tokens) / self.per_second)
