"""How often each tenant may call one API process."""

import time
from collections.abc import Callable

_BURST_SECONDS = 2


class RateLimit:
    """A token bucket for each tenant."""

    def __init__(self, per_second: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.per_second = per_second
        self._clock = clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def allows(self, tenant: str) -> bool:
        now, full = self._clock(), self.per_second * _BURST_SECONDS
        tokens, then = self._buckets.get(tenant, (full, now))
        tokens = min(tokens + (now - then) * self.per_second, full)
        self._buckets[tenant] = (tokens - 1 if tokens >= 1 else tokens, now)
        return tokens >= 1
