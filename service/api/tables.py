"""Networks and plans as tables. Nothing here is stored.

The routes are plain functions, which run off the event loop, and they load the conversions on
first use.
"""

from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Annotated, Any

import anyio
from fastapi import APIRouter, Depends, File, Query, Request, Response, UploadFile
from pydantic import BaseModel, Field

from basestock.errors import Fault, InvalidInputError
from basestock.fitting.findings import Finding
from basestock.network.model import Network
from basestock.results import Result
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_network
from service.api.backend import RawBody
from service.api.openapi import EXAMPLE_NETWORK, json_body, problems
from service.tables.options import MEDIA_TYPES, FileFormat, ImportOptions, Layout

if TYPE_CHECKING:
    from service.tables.exporting.writing import Export

# More at once would finish no sooner, and would take the threads and memory of other routes.
_conversions = anyio.Semaphore(2)


async def _turn() -> AsyncIterator[None]:
    async with _conversions:
        yield


async def refuse_other_fields(request: Request) -> None:
    """FastAPI would pass over a file or an option that is sent under another name."""
    if others := sorted((await request.form()).keys() - {"files"}):
        detail = (
            f"The form has a field '{others[0][:60]}'. Send every file as 'files', and options in "
            "the query."
        )
        raise InvalidInputError([Fault("", detail)])


router = APIRouter(prefix="/v1/tables", tags=["Tables"])

# It goes after the body among the parameters, so that a slow sender does not hold a turn.
Turn = Annotated[None, Depends(_turn, scope="function")]
Format = Annotated[FileFormat, Query(alias="format")]
PlanLayout = Annotated[Layout, Query(description="Whose columns to write.")]


class Imported(BaseModel):
    # As a `Network`, its output schema would displace the input schema of that name.
    network: dict[str, Any] = Field(description="A `Network`, ready to be sent in a job.")
    findings: list[Finding]


def file_responses(*endings: str) -> dict[int | str, dict[str, Any]]:
    """For the OpenAPI document of a route that answers with `download`."""
    binary = {"schema": {"type": "string", "format": "binary"}}
    content = {MEDIA_TYPES[ending]: binary for ending in endings}
    return {200: {"description": "The file.", "content": content}} | problems(
        {422: "The input is invalid. `errors` lists the faults."}
    )


def download(export: "Export") -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{export.name}"'}
    if export.left_out:
        headers["Basestock-Left-Out"] = str(len(export.left_out))
    return Response(export.content, media_type=export.media_type, headers=headers)


@router.get("/template", response_class=Response, responses=file_responses("xlsx", "zip"))
def get_template(file_format: Format = "xlsx") -> Response:
    """Every table and column, around a small example. CSV files come in a ZIP archive."""
    from service.tables.exporting.network import export_template

    return download(export_template(file_format))


@router.post(
    "/import",
    response_model=Imported,
    dependencies=[Depends(refuse_other_fields)],
    responses=problems({422: "The tables have faults. `errors` names file, row and column."}),
)
def import_tables(
    files: Annotated[
        list[UploadFile],
        File(description="CSV files, workbooks or ZIP archives of them; or a network in JSON."),
    ],
    options: Annotated[ImportOptions, Query()],
    _: Turn,
) -> Response:
    """A network from its tables, fitted to any order lines and receipts, with the findings."""
    from service.tables.importing.files import import_files
    from service.tables.reading.uploads import Upload

    uploads = (Upload(file.filename or "The file", file.file.read()) for file in files)
    answer = import_files(uploads, options).model_dump_json(exclude_unset=True)
    return Response(answer, media_type="application/json")


@router.post(
    "/export-network",
    response_class=Response,
    openapi_extra=json_body(Network, {"lamps": EXAMPLE_NETWORK}),
    responses=file_responses("xlsx", "zip"),
)
def export_network_tables(body: RawBody, _: Turn, file_format: Format = "xlsx") -> Response:
    """A network as tables that import again as the same. CSV files come in a ZIP archive."""
    from service.tables.exporting.network import export_network

    return download(export_network(parse_network(decode_json(body)), file_format))


@router.post(
    "/export-plan",
    response_class=Response,
    openapi_extra=json_body(Result, {}),
    responses=file_responses("xlsx", "csv"),
)
def export_plan_table(
    body: RawBody,
    _: Turn,
    file_format: Format = "xlsx",
    layout: PlanLayout = "plain",
    changes: Annotated[bool, Query(description="Only what a replan changed.")] = False,
) -> Response:
    """A job's result as one table."""
    from service.tables.exporting.plan import export_plan

    return download(export_plan(decode_json(body), file_format, layout, changes=changes))
