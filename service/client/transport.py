"""Send a request until it is answered. Every request of the client is safe to repeat."""

import random
import time
from typing import Any, TypeVar
from uuid import uuid4

import httpx2
from pydantic import BaseModel

from basestock.errors import InvalidInputError
from service.client.errors import RefusedError, ServiceError, UnavailableError
from service.problems import Problem

Model = TypeVar("Model", bound=BaseModel)

_TRY_AGAIN = (408, 429, 502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 10.0


class Transport:
    def __init__(self, url: str, key: str, retry_seconds: float) -> None:
        if not (key.isascii() and key.isprintable()):
            raise ServiceError("The API key holds characters that no key has.")
        try:
            address = httpx2.URL(url if "://" in url else f"http://{url}")
        except httpx2.InvalidURL as error:
            raise ServiceError(f"The service's address is not valid: {error}.") from None
        if address.scheme not in ("http", "https") or not address.host:
            raise ServiceError("The service's address must look like http://127.0.0.1:8000.")
        self._retry_seconds = retry_seconds
        self.http = httpx2.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx2.Timeout(120, connect=10),
            # A company proxy cannot reach this machine's loopback.
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),
        )

    def read(self, model: type[Model], method: str, path: str, **request: Any) -> Model:
        response = self.send(method, path, **request)
        try:
            return model.model_validate_json(response.content)
        except ValueError:
            raise not_basestock(response) from None

    def send(
        self, method: str, path: str, headers: dict[str, str] | None = None, **request: Any
    ) -> httpx2.Response:
        """A POST keeps one `Idempotency-Key` through all its attempts."""
        key = {"Idempotency-Key": str(uuid4())} if method == "POST" else {}
        deadline, pause = None, _FIRST_PAUSE
        while True:
            asked = 0.0
            try:
                response = self.http.request(method, path, headers=key | (headers or {}), **request)
            except httpx2.HTTPError as error:
                failure = f"The service cannot be reached: {str(error).rstrip('.')}."
            else:
                if response.status_code not in _TRY_AGAIN:
                    return _unless_refused(response)
                problem, after = _problem(response), response.headers.get("Retry-After", "")
                failure = problem.detail if problem else f"The answer was {response.status_code}."
                asked = float(after) if after.isdecimal() else 0.0
            deadline = deadline or time.monotonic() + self._retry_seconds
            if (left := deadline - time.monotonic()) <= 0:
                raise UnavailableError(failure)
            # At random, so that callers who failed together do not all return together.
            time.sleep(min(max(asked, pause * random.uniform(0.5, 1)), left))
            pause = min(2 * pause, _LONGEST_PAUSE)


def not_basestock(response: httpx2.Response) -> ServiceError:
    status = response.status_code
    return ServiceError(f"The answer (HTTP {status}) is not one of Basestock's. Check the URL.")


def _unless_refused(response: httpx2.Response) -> httpx2.Response:
    if response.is_success:
        return response
    if (problem := _problem(response)) is None:
        raise not_basestock(response)
    if problem.errors:
        raise InvalidInputError(problem.errors)
    if problem.status == httpx2.codes.UNAUTHORIZED:
        advice = "The service needs a valid API key. Put it in BASESTOCK_API_KEY."
        raise RefusedError(problem, advice)
    raise RefusedError(problem)


def _problem(response: httpx2.Response) -> Problem | None:
    try:
        return Problem.model_validate_json(response.content)
    except ValueError:
        return None
