"""Give each request an id and a line in the log, and each error on the way a problem document."""

import logging
import re
import time
import uuid

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.errors import error_response
from service.logs import add_to_log_context, log_context

_PLAIN_ID = re.compile(r"[A-Za-z0-9._:-]{1,64}")
_PROBES = ("/healthz", "/readyz", "/metrics")

logger = logging.getLogger(__name__)


class RequestLog:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _PLAIN_ID.fullmatch(given) else uuid.uuid4().hex
        scope["state"] = {"request_id": request_id}
        began, status = time.perf_counter(), 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except Exception as error:
                if status:
                    raise
                await error_response(error)(scope, receive, send_with_id)
            if status != 200 or scope["path"] not in _PROBES:
                elapsed = round(1000 * (time.perf_counter() - began), 1)
                add_to_log_context(status=status, milliseconds=elapsed)
                # Still percent-encoded, so that it cannot break a line.
                logger.info("%s %s", scope["method"], scope["raw_path"][:500].decode("latin-1"))
        return None
