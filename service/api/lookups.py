"""Read the database for many waiting requests at once, and never wait long for it."""

import asyncio
import contextvars
from collections.abc import Callable, Collection, Hashable, Mapping
from itertools import islice
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

_PATIENCE_SECONDS = 3
_LARGEST_BATCH = 500
# Between queries. It lets lookups gather.
_PAUSE_SECONDS = 0.004


class SilentDatabaseError(Exception):
    """The database holds its connections open, but does not answer."""


async def read_promptly(read: Callable[..., Value], *arguments: object) -> Value:
    """The thread is left behind if it hangs: no driver can time out a frozen server."""
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            return await asyncio.to_thread(read, *arguments)
    except TimeoutError:
        raise SilentDatabaseError(f"no answer within {_PATIENCE_SECONDS} seconds") from None


class BatchedLookup(Generic[Key, Value]):
    """Lookups that come while a query runs share the next, so the busier, the cheaper each is.

    No answer is stale: each comes from a query that began after it was asked for.
    """

    def __init__(self, read: Callable[[Collection[Key]], Mapping[Key, Value]]) -> None:
        self._read = read
        self._waiting: dict[Key, asyncio.Future[Value | None]] = {}
        self._reader: asyncio.Task[None] | None = None

    async def get(self, key: Key) -> Value | None:
        if key not in self._waiting:
            self._waiting[key] = asyncio.Future()
        if self._reader is None or self._reader.done():
            self._reader = asyncio.create_task(self._read_all(), context=contextvars.Context())
        return await asyncio.shield(self._waiting[key])

    async def _read_all(self) -> None:
        while keys := list(islice(self._waiting, _LARGEST_BATCH)):
            batch = {key: self._waiting.pop(key) for key in keys}
            try:
                found = await read_promptly(self._read, keys)
            except Exception as error:
                # Those who came meanwhile would only wait as long again.
                failed, self._waiting = [*batch.values(), *self._waiting.values()], {}
                for future in failed:
                    future.set_exception(error)
            else:
                for key, future in batch.items():
                    future.set_result(found.get(key))
            await asyncio.sleep(_PAUSE_SECONDS)
