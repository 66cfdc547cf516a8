"""Sign the deliveries that are due, and send them."""

import asyncio
import base64
import hmac
import logging
import threading
import time
from collections import Counter
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor, wait
from http import HTTPStatus
from uuid import UUID

import httpx2
from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from basestock.version import __version__
from service.audit import Actor
from service.storage.database import cause_of
from service.webhooks.addresses import address_refusal
from service.webhooks.outbox import Attempt, claim_next, disable, record_outcome
from service.webhooks.store import SECRET_PREFIX

PATIENCE_SECONDS = 15.0
_LOOK_SECONDS = 0.25
# One receiver that hangs must leave places for the others.
_AT_ONCE, _AT_ONCE_TO_ONE = 16, 4

logger = logging.getLogger(__name__)


class Sender:
    def __init__(self, engine: Engine, hosts: Collection[str]) -> None:
        self._engine, self._hosts = engine, hosts
        self._actor = Actor.this_process("scheduler")
        # It honours SSL_CERT_FILE, for a company's own authority.
        self._trust = httpx2.create_ssl_context()

    def run_until(self, stopping: threading.Event) -> None:
        under_way: dict[Future[None], UUID] = {}
        with ThreadPoolExecutor(_AT_ONCE, thread_name_prefix="webhook") as pool:
            while not stopping.is_set():
                under_way = {future: to for future, to in under_way.items() if not future.done()}
                busy = [to for to, n in Counter(under_way.values()).items() if n >= _AT_ONCE_TO_ONE]
                try:
                    attempt = claim_next(self._engine, busy) if len(under_way) < _AT_ONCE else None
                except SQLAlchemyError:  # The scheduler's other thread logs it.
                    stopping.wait(1)
                    continue
                except Exception:  # Nothing would start this thread again.
                    logger.exception("No delivery could be taken up.")
                    stopping.wait(1)
                    continue
                if attempt:
                    under_way[pool.submit(self.deliver, attempt)] = attempt.webhook
                elif under_way:
                    wait(under_way, _LOOK_SECONDS, "FIRST_COMPLETED")
                else:
                    stopping.wait(_LOOK_SECONDS)

    def deliver(self, attempt: Attempt) -> None:
        status, error = None, None
        # The list may have changed since the webhook was made.
        if refusal := address_refusal(attempt.url, self._hosts):
            error = f"Nothing was sent: {refusal}."
        else:
            try:
                status = asyncio.run(self._post(attempt))
            except TimeoutError:
                error = f"The receiver did not answer within {PATIENCE_SECONDS:g} seconds."
            except Exception as cause:  # Whatever went wrong, the attempts must come to an end.
                error = f"The receiver was not reached: {type(cause).__name__}."
        if status is not None and not 200 <= status < 300:
            redirect = " Redirects are not followed." if 300 <= status < 400 else ""
            error = f"The receiver answered {status}.{redirect}"
        if error:
            logger.warning("Attempt %d at delivery %s: %s", attempt.ordinal, attempt.id, error)
        try:
            if status == HTTPStatus.GONE:
                disable(self._engine, attempt.webhook, self._actor)
            else:
                record_outcome(self._engine, attempt, error)
        except SQLAlchemyError as cause:
            logger.warning("Delivery %s will be sent again: %s", attempt.id, cause_of(cause))

    async def _post(self, attempt: Attempt) -> int:
        """Asynchronous for the sake of one deadline on the whole: a receiver may trickle bytes."""
        async with (
            asyncio.timeout(PATIENCE_SECONDS),
            httpx2.AsyncClient(verify=self._trust, trust_env=False, timeout=None) as client,
            client.stream(
                "POST",
                attempt.url,
                content=attempt.body,
                headers=_headers(attempt),
                follow_redirects=False,
            ) as response,
        ):
            return response.status_code


def _headers(attempt: Attempt) -> dict[str, str]:
    key, now = base64.b64decode(attempt.secret.removeprefix(SECRET_PREFIX)), int(time.time())
    signature = hmac.digest(key, f"{attempt.id}.{now}.{attempt.body}".encode(), "sha256")
    return {
        "content-type": "application/json",
        "user-agent": f"Basestock/{__version__}",
        "webhook-id": str(attempt.id),
        "webhook-timestamp": str(now),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
