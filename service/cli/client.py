"""Run a job on a service from the command line: submit it, wait for it, fetch its result."""

import contextlib
from collections.abc import Callable
from typing import Any

from service.client import Client, ServiceError, UnavailableError
from service.jobs.model import Job


def run_remotely(url: str, request: dict[str, Any], progress: Callable[[float], object]) -> Any:
    """The result document. Ctrl-C cancels the job."""
    require_service(url)
    with Client(url) as client:
        return follow(url, client, client.submit(request), progress)


def require_service(url: str) -> None:
    """A mistyped address should not be tried for as long as a service that is restarting."""
    try:
        with Client(url, retry_seconds=1) as client:
            client.ping()
    except UnavailableError as error:
        raise UnavailableError(f"{error} Is `basestock serve` running?") from None


def follow(url: str, client: Client, job: Job, progress: Callable[[float], object]) -> Any:
    try:
        client.wait(job, progress)
    except KeyboardInterrupt:
        with contextlib.suppress(ServiceError), Client(url, retry_seconds=0) as hasty:
            hasty.cancel(job)
        raise
    return client.document(job)
