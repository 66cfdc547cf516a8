"""Store networks, update them, and read and compare their versions."""

import re
from functools import partial
from typing import Annotated

from fastapi import (
    APIRouter,
    Depends,
    File,
    Header,
    HTTPException,
    Path,
    Query,
    Response,
    UploadFile,
)
from fastapi.concurrency import run_in_threadpool

from basestock.network.model import Network
from service.access.callers import Caller
from service.api.backend import Backend, Cursor, KnownCaller, PageSize, RawBody, UsesBackend
from service.api.openapi import EXAMPLE_NETWORK, json_body, problems
from service.api.stateless import LARGE_BODY_BYTES, work_on
from service.api.tables import refuse_other_fields
from service.networks import documents
from service.networks.documents import Draft, NetworkUpdate
from service.networks.model import (
    NAME_PATTERN,
    Fitted,
    NameAndVersion,
    NetworkPage,
    VersionComparison,
    VersionPage,
)
from service.networks.versions import NetworkRow, find_network, read_document, store_version
from service.storage.tables import network_versions, networks
from service.tables.options import ImportOptions

NO_SUCH_NETWORK: dict[int | str, str] = {404: "There is no such network."}
_WRITE_PROBLEMS: dict[int | str, str] = {
    412: "`If-Match` does not name the latest version.",
    422: "The input is invalid. `errors` lists every fault.",
}
_EXAMPLE_UPDATE = {
    "stages": [{"id": "lamp", "demand": {"mean": 5, "std": 4}}],
    "links": [{"from": "bulb", "to": "lamp", "transit_time": 1}],
}

router = APIRouter(prefix="/v1/networks", tags=["Networks"])

Name = Annotated[str, Path(pattern=NAME_PATTERN, examples=["lamps"])]
IfMatch = Annotated[
    str | None,
    Header(
        alias="If-Match",
        max_length=1000,
        description='The version that you mean to replace, such as `"3"`, or `*` for any.',
    ),
]


def _find_network(name: Name, caller: KnownCaller, backend: UsesBackend) -> NetworkRow:
    with backend.database.connect() as connection:
        return find_network(connection, caller.tenant, name)


FoundNetwork = Annotated[NetworkRow, Depends(_find_network)]


@router.get("", responses=problems({}))
def list_networks(
    caller: KnownCaller, backend: UsesBackend, limit: PageSize = 50, cursor: Cursor = None
) -> NetworkPage:
    """Newest first."""
    own = [networks.c.tenant == caller.tenant]
    return NetworkPage.read(backend.database, networks, own, limit, cursor)


@router.put(
    "/{name}",
    openapi_extra=json_body(Network, {"lamps": EXAMPLE_NETWORK}),
    responses=problems(_WRITE_PROBLEMS),
)
async def store_network(
    name: Name,
    body: RawBody,
    caller: KnownCaller,
    backend: UsesBackend,
    response: Response,
    if_match: IfMatch = None,
) -> NameAndVersion:
    """Store the network as a new version, unless it equals the latest."""
    draft = await work_on(len(body), partial(documents.draft_from_json, body))
    expected = None if if_match is None else _versions_named(if_match)
    return await run_in_threadpool(_store, backend, caller, name, draft, expected, response)


@router.patch(
    "/{name}",
    openapi_extra=json_body(NetworkUpdate, {"lamps": _EXAMPLE_UPDATE}),
    responses=problems(NO_SUCH_NETWORK | _WRITE_PROBLEMS | {428: "`If-Match` is missing."}),
)
async def update_network(
    network: FoundNetwork,
    body: RawBody,
    caller: KnownCaller,
    backend: UsesBackend,
    response: Response,
    if_match: IfMatch = None,
) -> NameAndVersion:
    """Store a new version with other demand and times."""
    base = _base_for_update(network, if_match)
    latest = await run_in_threadpool(_document, backend, network, network.version)
    size = len(latest) + len(body)
    draft = await work_on(size, partial(documents.draft_with_update, latest, body))
    return await run_in_threadpool(_store, backend, caller, network.name, draft, base, response)


@router.put(
    "/{name}/history",
    dependencies=[Depends(refuse_other_fields)],
    responses=problems(NO_SUCH_NETWORK | _WRITE_PROBLEMS | {428: "`If-Match` is missing."}),
)
async def fit_to_history(
    network: FoundNetwork,
    files: Annotated[list[UploadFile], File(description="Order lines, receipts, or both.")],
    options: Annotated[ImportOptions, Query()],
    caller: KnownCaller,
    backend: UsesBackend,
    response: Response,
    if_match: IfMatch = None,
) -> Fitted:
    """Store a new version, fitted to these lines alone. Send the whole history each time."""
    from service.networks.fitting import draft_with_history
    from service.tables.reading.uploads import Upload

    base = _base_for_update(network, if_match)
    uploads = [Upload(file.filename or "The file", await file.read()) for file in files]
    latest = await run_in_threadpool(_document, backend, network, network.version)
    # A small upload may be an archive that unpacks to a large one, so it too goes to a helper.
    size = LARGE_BODY_BYTES + len(latest) + sum(len(upload.content) for upload in uploads)
    draft, findings = await work_on(size, partial(draft_with_history, latest, uploads, options))
    stored = await run_in_threadpool(_store, backend, caller, network.name, draft, base, response)
    return Fitted(**dict(stored), findings=findings)


@router.get("/{name}", response_model=None, responses=problems(NO_SUCH_NETWORK))
def get_network(network: FoundNetwork, backend: UsesBackend) -> Response:
    """The latest version's `Network`. `ETag` is that version's number."""
    return get_version(network, network.version, backend)


@router.get("/{name}/versions", responses=problems(NO_SUCH_NETWORK))
def list_versions(
    network: FoundNetwork, backend: UsesBackend, limit: PageSize = 50, cursor: Cursor = None
) -> VersionPage:
    """Newest first."""
    own = [network_versions.c.network == network.number]
    return VersionPage.read(backend.database, network_versions, own, limit, cursor)


@router.get("/{name}/versions/{number}", responses=problems({404: "There is no such version."}))
def get_version(network: FoundNetwork, number: int, backend: UsesBackend) -> Response:
    """That version's `Network`."""
    document = _document(backend, network, number)
    return Response(document, headers=_etag(number), media_type="application/json")


@router.get(
    "/{name}/compare",
    response_model=VersionComparison,
    responses=problems({404: "There is no such version."}),
)
async def compare_versions(
    network: FoundNetwork,
    backend: UsesBackend,
    old: Annotated[int, Query(alias="from")],
    new: Annotated[int | None, Query(alias="to", description="Default: the latest.")] = None,
) -> Response:
    """Every field that differs between two versions."""
    before = await run_in_threadpool(_document, backend, network, old)
    after = await run_in_threadpool(
        _document, backend, network, network.version if new is None else new
    )
    answer = await work_on(len(before) + len(after), partial(documents.compare, before, after))
    return Response(answer, media_type="application/json")


def _versions_named(if_match: str) -> range | list[int]:
    """A proxy that compresses marks the tag as weak, and people leave out its quotes."""
    if if_match.strip() == "*":
        return range(2**31)
    tags = (re.fullmatch(r'(?:W/)?"?([0-9]{1,9})"?', tag.strip()) for tag in if_match.split(","))
    return [int(tag[1]) for tag in tags if tag]


def _base_for_update(network: NetworkRow, if_match: str | None) -> list[int]:
    """An update is made from the version just read, so it can replace no other."""
    if if_match is None:
        raise HTTPException(428, "Send If-Match with the version to update, or * for the latest.")
    return [network.version] if network.version in _versions_named(if_match) else []


def _document(backend: Backend, network: NetworkRow, version: int) -> bytes:
    with backend.database.connect() as connection:
        return read_document(connection, network, version)


def _store(
    backend: Backend,
    caller: Caller,
    name: str,
    draft: Draft,
    expected: range | list[int] | None,
    response: Response,
) -> NameAndVersion:
    with backend.database.begin() as connection:
        version = store_version(connection, caller, name, draft, expected)
    response.headers.update(_etag(version))
    return NameAndVersion(name=name, version=version)


def _etag(version: int) -> dict[str, str]:
    return {"ETag": f'"{version}"'}
