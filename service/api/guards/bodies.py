"""Read a request's body within the limits, before any route sees it."""

import asyncio
import contextlib
from collections import defaultdict

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from service.api.stateless import LARGE_BODY_BYTES, answer_elsewhere, is_stateless, replaying

MAX_BODY_BYTES = 64 * 2**20
LONGEST_SILENCE_SECONDS = 60.0
# Further large bodies wait unread, which bounds the memory that one tenant can fill.
_LARGE_BODIES_PER_TENANT = 4


class Bodies:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._turns: dict[str, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_LARGE_BODIES_PER_TENANT)
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        caller = scope.get("state", {}).get("caller")
        if caller is None or scope["method"] in ("GET", "HEAD"):
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        stated = int(headers.get("content-length", 0))
        if stated > MAX_BODY_BYTES:
            raise _too_large()
        may_be_large = stated > LARGE_BODY_BYTES or "transfer-encoding" in headers
        async with self._turns[caller.tenant] if may_be_large else contextlib.nullcontext():
            body = await _read(receive)
            # A small upload may be an archive that unpacks to a large one.
            is_upload = headers.get("content-type", "").lower().startswith("multipart/")
            elsewhere = (is_upload or len(body) > LARGE_BODY_BYTES) and is_stateless(scope["path"])
            answer = await answer_elsewhere(scope, body) if elsewhere else self._app
            return await answer(scope, replaying(body, receive), send)


async def _read(receive: Receive) -> bytes:
    chunks, size, more = [], 0, True
    while more:
        try:
            async with asyncio.timeout(LONGEST_SILENCE_SECONDS):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, "The rest of the body did not come.") from None
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunks.append(message.get("body", b""))
        size, more = size + len(chunks[-1]), message.get("more_body", False)
        if size > MAX_BODY_BYTES:
            raise _too_large()
    return b"".join(chunks)


def _too_large() -> HTTPException:
    return HTTPException(413, f"The body is larger than {MAX_BODY_BYTES // 2**20} MiB.")
