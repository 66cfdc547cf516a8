"""Run a job on a service: submit it, wait for it, fetch its result."""

import contextlib
import json
import os
from collections.abc import Callable
from typing import Any

import httpx2

from basestock.errors import BasestockError, InvalidInputError
from service.jobs.model import UNFINISHED, Job, Status
from service.problems import Problem


class ServiceError(BasestockError):
    """The service could not be reached, refused the job or failed it."""


def run_remotely(url: str, request: dict[str, Any], progress: Callable[[float], object]) -> Any:
    """The result document. Ctrl-C cancels the job."""
    job = None
    try:
        address = httpx2.URL(url if "://" in url else f"http://{url}")
        # A company proxy cannot reach this machine's loopback.
        use_proxy = address.host not in ("127.0.0.1", "localhost", "::1")
        with httpx2.Client(
            base_url=address, headers=_key_header(), timeout=120, trust_env=use_proxy
        ) as client:
            headers = {"Content-Type": "application/json"}
            job = _job(client.post("/v1/jobs", content=json.dumps(request), headers=headers))
            return _follow(client, job, progress)
    except (httpx2.HTTPError, httpx2.InvalidURL) as error:
        advice = f"Job {job.id} is kept there." if job else "Is `basestock serve` running?"
        raise ServiceError(f"The service cannot be reached: {error}. {advice}") from None


def _key_header() -> dict[str, str]:
    """From the environment, since a command's arguments show in the list of processes."""
    key = os.environ.get("BASESTOCK_API_KEY", "").strip()
    if not (key.isascii() and key.isprintable()):
        raise ServiceError("BASESTOCK_API_KEY holds characters that no key has.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _follow(client: httpx2.Client, job: Job, progress: Callable[[float], object]) -> Any:
    path = f"/v1/jobs/{job.id}"
    try:
        while job.status in UNFINISHED:
            job = _job(client.get(path, params={"wait": 0.5}))
            progress(job.progress)
    except KeyboardInterrupt:
        with contextlib.suppress(httpx2.HTTPError):
            client.post(f"{path}/cancel", timeout=5)
        raise
    if job.error:
        raise _as_error(job.error)
    if job.status == Status.CANCELLED:
        raise ServiceError(f"Job {job.id} was cancelled.")
    return _document(client.get(f"{path}/result"))


def _job(response: httpx2.Response) -> Job:
    try:
        return Job.model_validate(_document(response))
    except ValueError:
        raise _not_basestock(response) from None


def _document(response: httpx2.Response) -> Any:
    try:
        if response.is_success:
            return response.json()
        problem = Problem.model_validate(response.json())
    except ValueError:
        raise _not_basestock(response) from None
    if problem.status == httpx2.codes.UNAUTHORIZED:
        raise ServiceError("The service needs a valid API key. Put it in BASESTOCK_API_KEY.")
    raise _as_error(problem)


def _as_error(problem: Problem) -> BasestockError:
    return InvalidInputError(problem.errors) if problem.errors else ServiceError(problem.detail)


def _not_basestock(response: httpx2.Response) -> ServiceError:
    return ServiceError(
        f"The answer (HTTP {response.status_code}) is not one of Basestock's. Check --url."
    )
