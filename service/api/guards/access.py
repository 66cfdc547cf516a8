"""Find out who is calling, and refuse whoever may not. Every path needs it unless listed here."""

import time
from collections.abc import Collection
from typing import NamedTuple

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.access import callers
from service.access.callers import DEFAULT_TENANT, Caller
from service.access.keyless import keyless_refusal
from service.access.keys import TRUST_SECONDS, KeyStore, hash_of
from service.access.rates import RateLimit
from service.api.lookups import BatchedLookup
from service.api.stateless import is_stateless
from service.audit import Actor
from service.logs import add_to_log_context
from service.problems import Problem, RefusedError
from service.settings import Settings

PUBLIC_PATHS = ("/", "/docs", "/openapi.json", "/healthz", "/readyz")
DOCS_FILES = "/static-offline-docs"


class _Identity(NamedTuple):
    tenant: str
    name: str
    scope: callers.Scope


_ANONYMOUS = _Identity(DEFAULT_TENANT, "anonymous", callers.Scope.WRITE)


class Access:
    def __init__(self, app: ASGIApp, keys: KeyStore, settings: Settings, keys_made: bool) -> None:
        self._app, self._keys = app, keys
        self._keyless_hosts = settings.keyless_hosts
        self._rate = RateLimit(settings.requests_per_second)
        self._key_lookup = BatchedLookup(keys.in_force)
        self._any_key_lookup = BatchedLookup(self._find_any_key)
        self._keys_made = keys_made
        self._trusted: dict[str, _Identity] = {}
        self._trusted_since = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await self._admit(scope)
        await self._app(scope, receive, send)

    async def _admit(self, scope: Scope) -> None:
        headers, path = Headers(scope=scope), scope["path"]
        peer = scope["client"][0] if scope.get("client") else ""
        host, origin = headers.get("host", ""), headers.get("origin")
        refusal = keyless_refusal(peer, host, origin, self._keyless_hosts)
        if refusal and not await self._needs_keys():
            raise HTTPException(403, f"This service has no API key yet, so {refusal}.")
        if path in PUBLIC_PATHS or path.startswith((f"{DOCS_FILES}/", "/console/")):
            return

        is_read = scope["method"] in ("GET", "HEAD")
        identify = self._identify_from_memory if is_read else self._identify
        tenant, name, allowed = await identify(headers.get("authorization", ""))
        add_to_log_context(tenant=tenant, actor=name)
        if not self._rate.allows(tenant):
            detail = f"The limit is {self._rate.per_second:,} requests a second."
            raise RefusedError(
                Problem.named("Too many requests", 429, detail), {"Retry-After": "1"}
            )
        if allowed != callers.Scope.WRITE and not (is_read or is_stateless(path)):
            raise HTTPException(403, "This key may only read. Use one with the scope 'write'.")
        scope["state"]["caller"] = Caller(tenant, Actor(name, scope["state"]["request_id"]))

    async def _identify_from_memory(self, authorization: str) -> _Identity:
        """It spares most polls a query."""
        if (now := time.monotonic()) - self._trusted_since > TRUST_SECONDS:
            self._trusted, self._trusted_since = {}, now
        # If the lookup is slow, its answer goes into a table that has been dropped by then.
        trusted = self._trusted
        if authorization not in trusted:
            trusted[authorization] = await self._identify(authorization)
        return trusted[authorization]

    async def _identify(self, authorization: str) -> _Identity:
        scheme, _, secret = authorization.partition(" ")
        if scheme.lower() == "bearer":
            if key := await self._key_lookup.get(hash_of(secret.strip())):
                return _Identity(key.tenant, f"key:{key.id}", key.scope)
            detail = "The API key is unknown, or has been revoked."
        else:
            detail = "Send an API key in the header 'Authorization: Bearer KEY'."
        if await self._needs_keys():
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
        return _ANONYMOUS

    async def _needs_keys(self) -> bool:
        """Once it is so, it stays so."""
        if not self._keys_made and await self._any_key_lookup.get(None):
            self._keys_made = True
        return self._keys_made

    def _find_any_key(self, _: Collection[None]) -> dict[None, bool]:
        return {None: self._keys.any_made()}
