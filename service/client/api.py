"""The client's methods. Each is one route of `docs/api.md`, or waits on one."""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote
from uuid import UUID

from pydantic import BaseModel

from basestock.errors import Fault, InvalidInputError
from basestock.network.model import Network
from basestock.replanning.results import ReplanResult
from basestock.results import Result
from service.batches.model import Batch, BatchItem, BatchItemPage
from service.client.errors import JobFailedError, UnavailableError
from service.client.transport import Transport, not_basestock
from service.jobs.model import UNFINISHED, Job, Status
from service.networks.model import (
    NAME_PATTERN,
    Fitted,
    NameAndVersion,
    NetworkPage,
    Plan,
    StoredNetwork,
)
from service.storage.paging import Page
from service.tables.options import FileFormat, Layout

Item = TypeVar("Item", bound=BaseModel)
JobOrId = Job | UUID | str

DEFAULT_URL = "http://127.0.0.1:8000"
# How long the service holds each answer: briefly, when somebody watches the progress.
_WATCHED_SECONDS, _UNWATCHED_SECONDS = 0.5, 30


class Client:
    def __init__(
        self, url: str = DEFAULT_URL, key: str | None = None, *, retry_seconds: float = 60
    ) -> None:
        """`key` defaults to BASESTOCK_API_KEY. While the service is away or busy, each request is
        repeated for `retry_seconds`, in a way that cannot create anything twice."""
        key = os.environ.get("BASESTOCK_API_KEY", "") if key is None else key
        self._transport = Transport(url, key.strip(), retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._transport.http.close()

    def ping(self) -> None:
        """Raises `UnavailableError` unless the service answers."""
        self._transport.send("GET", "/healthz")

    def submit(self, request: Mapping[str, Any]) -> Job:
        return self._transport.read(Job, "POST", "/v1/jobs", **_json(request))

    def wait(self, job: JobOrId, progress: Callable[[float], object] | None = None) -> Job:
        """The job, once it has succeeded. Raises `JobFailedError` if it ends otherwise."""
        wait = {"wait": _WATCHED_SECONDS if progress else _UNWATCHED_SECONDS}
        while True:
            try:
                job = self._transport.read(Job, "GET", _job_path(job), params=wait)
            except UnavailableError as error:
                raise UnavailableError(f"{error} Job {_id_of(job)} is kept there.") from None
            if progress:
                progress(job.progress)
            if job.status not in UNFINISHED:
                break
        if job.error and job.error.errors:
            raise InvalidInputError(job.error.errors)
        if job.status != Status.SUCCEEDED:
            raise JobFailedError(job)
        return job

    def document(self, job: JobOrId) -> Any:
        """The result as plain data, of any kind of job. It does not wait."""
        response = self._transport.send("GET", f"{_job_path(job)}/result")
        try:
            return response.json()
        except ValueError:
            raise not_basestock(response) from None

    def result(self, job: JobOrId) -> Result:
        """Wait for the result of an optimization or an evaluation."""
        return self._transport.read(Result, "GET", f"{_job_path(self.wait(job))}/result")

    def proposal(self, job: JobOrId) -> ReplanResult:
        """Wait for the result of a replan or an override, with its changes."""
        return self._transport.read(ReplanResult, "GET", f"{_job_path(self.wait(job))}/result")

    def cancel(self, job: JobOrId) -> Job:
        return self._transport.read(Job, "POST", f"{_job_path(job)}/cancel")

    def networks(self) -> Iterator[StoredNetwork]:
        return self._pages(NetworkPage, "/v1/networks")

    def store(self, name: str, network: Network | Mapping[str, Any]) -> NameAndVersion:
        return self._transport.read(NameAndVersion, "PUT", _network_path(name), **_json(network))

    def update(
        self, name: str, update: Mapping[str, Any], *, version: int | None = None
    ) -> NameAndVersion:
        """New demand and times. With `version`, it is refused unless that is still the latest."""
        request = _json(update)
        request["headers"] |= _if_match(version)
        return self._transport.read(NameAndVersion, "PATCH", _network_path(name), **request)

    def fit(
        self,
        name: str,
        files: Iterable[str | os.PathLike[str]],
        *,
        version: int | None = None,
        **options: object,
    ) -> Fitted:
        """Fit to the order lines and receipts in these files. The options are an import's."""
        return self._transport.read(
            Fitted,
            "PUT",
            f"{_network_path(name)}/history",
            files=[("files", (path.name, path.read_bytes())) for path in map(Path, files)],
            params={option: str(value) for option, value in options.items() if value is not None},
            headers=_if_match(version),
        )

    def replan(self, name: str, **settings: object) -> Job:
        """The settings are `threshold`, `afresh`, `auto_accept` and `options`."""
        return self._transport.read(Job, "POST", f"{_network_path(name)}/replan", **_json(settings))

    def override(
        self, name: str, levels: Mapping[str, int], reason: str, *, job: JobOrId | None = None
    ) -> Job:
        """The other levels are those of `job`, or else of the plan in force."""
        request = {"levels": levels, "reason": reason, "job": _id_of(job) if job else None}
        return self._transport.read(
            Job, "POST", f"{_network_path(name)}/override", **_json(request)
        )

    def accept(self, job: JobOrId, *, force: bool = False) -> Plan:
        path = f"{_job_path(job)}/accept"
        return self._transport.read(Plan, "POST", path, params={"force": force})

    def restore(self, name: str, number: int) -> Plan:
        return self._transport.read(Plan, "POST", f"{_network_path(name)}/plans/{number}/restore")

    def plan(self, name: str) -> ReplanResult:
        """The plan in force."""
        return self._transport.read(ReplanResult, "GET", f"{_network_path(name)}/plan")

    def export_plan(self, name: str, file_format: FileFormat, layout: Layout = "plain") -> bytes:
        path, wanted = f"{_network_path(name)}/plan/export", {"format": file_format}
        return self._transport.send("GET", path, params=wanted | {"layout": layout}).content

    def export_changes(
        self, job: JobOrId, file_format: FileFormat, layout: Layout = "plain"
    ) -> bytes:
        wanted = {"format": file_format, "layout": layout, "changes": True}
        return self._transport.send("GET", f"{_job_path(job)}/export", params=wanted).content

    def submit_batch(self, items: Iterable[Mapping[str, Any]]) -> Batch:
        return self._transport.read(Batch, "POST", "/v1/batches", **_json({"items": list(items)}))

    def wait_for_batch(self, batch: Batch | UUID | str) -> list[BatchItem]:
        """Its items, once all have ended. One that failed raises nothing: see its `status`."""
        path, wait = f"/v1/batches/{_id_of(batch)}", {"wait": _UNWATCHED_SECONDS}
        while self._transport.read(Batch, "GET", path, params=wait).status != "finished":
            pass
        return list(self._pages(BatchItemPage, f"{path}/items"))

    def _pages(self, model: type[Page[Item]], path: str) -> Iterator[Item]:
        wanted: dict[str, object] = {"limit": 500}
        while True:
            page = self._transport.read(model, "GET", path, params=wanted)
            yield from page.items
            if page.next_cursor is None:
                return
            wanted["cursor"] = page.next_cursor


def _json(document: object) -> dict[str, Any]:
    """Unlike the HTTP library's encoder, this lets the service name a NaN or broken text."""

    def plain(value: Any) -> Any:
        return value.model_dump(exclude_unset=True) if isinstance(value, BaseModel) else dict(value)

    content = json.dumps(document, default=plain)
    return {"content": content, "headers": {"Content-Type": "application/json"}}


def _if_match(version: int | None) -> dict[str, str]:
    return {"If-Match": "*" if version is None else f'"{version}"'}


def _id_of(given: Job | Batch | UUID | str) -> str:
    return _segment(str(given.id if isinstance(given, Job | Batch) else given))


def _job_path(job: JobOrId) -> str:
    return f"/v1/jobs/{_id_of(job)}"


def _network_path(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        detail = "A network's name has 1 to 200 characters, and no slash or control character."
        raise InvalidInputError([Fault("", detail)])
    return f"/v1/networks/{_segment(name)}"


def _segment(text: str) -> str:
    """Dots too, or the name '..' would climb the path."""
    return quote(text, safe="", errors="replace").replace(".", "%2E")
