"""Hold requests until their job ends. However many wait, one query watches for all."""

import asyncio
import contextlib
import contextvars
from collections.abc import Callable
from uuid import UUID

from service.api.lookups import SilentDatabaseError, read_promptly
from service.jobs.store import JobStore
from service.storage.database import UNAVAILABLE

_LOOK_SECONDS = 0.025


class Waiting:
    def __init__(self, jobs: JobStore, is_closing: Callable[[], bool]) -> None:
        self._jobs, self._is_closing = jobs, is_closing
        self._waiters: dict[asyncio.Event, UUID] = {}
        self._watcher: asyncio.Task[None] | None = None

    async def until_ended(self, job_id: UUID, seconds: float) -> None:
        """It also returns if the process is closing or the database fails. Read the job again."""
        ended = asyncio.Event()
        self._waiters[ended] = job_id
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
            # A longer query gets a longer pause, so that watching stays a small load.
            await asyncio.sleep(_LOOK_SECONDS * max(len(unfinished) / 100, 1))
