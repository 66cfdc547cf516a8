"""Stored results and plans as tables."""

import json
from functools import partial
from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool

from service.api.backend import UsesBackend
from service.api.jobs import FoundJob, require_result
from service.api.stateless import work_on
from service.api.tables import Format, PlanLayout, download, file_responses
from service.api.versions import FoundNetwork
from service.networks.plans import find_plan, read_result
from service.tables.options import FileFormat, Layout

if TYPE_CHECKING:
    from service.tables.exporting.writing import Export

router = APIRouter(prefix="/v1", tags=["Tables"])


@router.get("/jobs/{id}/export", response_class=Response, responses=file_responses("xlsx", "csv"))
async def export_result(
    job: FoundJob,
    backend: UsesBackend,
    file_format: Format = "xlsx",
    layout: PlanLayout = "plain",
    changes: Annotated[bool, Query(description="Only what a replan changed.")] = False,
) -> Response:
    """A job's result as one table."""
    require_result(job)
    document = await run_in_threadpool(backend.jobs.result_document, job.id)
    export = partial(_export, document, file_format, layout, changes)
    return download(await work_on(len(document), export))


@router.get(
    "/networks/{name}/plan/export", response_class=Response, responses=file_responses("xlsx", "csv")
)
async def export_plan_in_force(
    network: FoundNetwork,
    backend: UsesBackend,
    file_format: Format = "xlsx",
    layout: PlanLayout = "plain",
) -> Response:
    """The plan in force as one table."""

    def read() -> str:
        with backend.database.connect() as connection:
            return read_result(connection, find_plan(connection, network, None))

    document = await run_in_threadpool(read)
    export = partial(_export, document, file_format, layout, False)
    return download(await work_on(len(document), export))


def _export(document: str, file_format: FileFormat, layout: Layout, changes: bool) -> "Export":
    from service.tables.exporting.plan import export_plan

    return export_plan(json.loads(document), file_format, layout, changes=changes)
