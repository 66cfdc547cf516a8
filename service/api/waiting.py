"""Hold requests until their job ends. However many wait, one query watches for all."""

import asyncio
import contextlib
import contextvars
import time
from collections.abc import Callable
from uuid import UUID

from service.api.lookups import SilentDatabaseError, read_promptly
from service.jobs.store import JobStore
from service.storage.database import UNAVAILABLE

# A short job's end is noticed at once. A long one's, or one among hundreds, a little later.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.008, 0.1


class Waiting:
    def __init__(self, jobs: JobStore, is_closing: Callable[[], bool]) -> None:
        self._jobs, self._is_closing = jobs, is_closing
        self._waiters: dict[asyncio.Event, UUID] = {}
        self._watcher: asyncio.Task[None] | None = None
        self._last_arrival = 0.0

    async def until_ended(self, job_id: UUID, seconds: float) -> None:
        """It also returns if the process is closing or the database fails. Read the job again."""
        ended = asyncio.Event()
        self._waiters[ended] = job_id
        self._last_arrival = time.monotonic()
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch(), context=contextvars.Context())
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiters[ended]

    async def _watch(self) -> None:
        while waiters := dict(self._waiters):
            unfinished: set[UUID] = set()
            if not self._is_closing():
                with contextlib.suppress(SilentDatabaseError, *UNAVAILABLE):
                    unfinished = await read_promptly(self._jobs.unfinished, set(waiters.values()))
            for ended, job_id in waiters.items():
                if job_id not in unfinished:
                    ended.set()
            if not unfinished and self._waiters.keys() <= waiters.keys():
                return
            pause = max((time.monotonic() - self._last_arrival) / 50, len(unfinished) / 2000)
            await asyncio.sleep(min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))
