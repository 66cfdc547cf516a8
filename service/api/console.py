"""The console's files. They hold no data, so they need no key."""

from importlib.resources import files

from fastapi import APIRouter, HTTPException, Response

from service.report.policy import SCRIPT_SOURCE, STYLE_SOURCE

_MEDIA_TYPES = {
    "css": "text/css",
    "html": "text/html",
    "js": "text/javascript",
    "json": "application/json",
}
_HEADERS = {
    # A report that the console opens inherits this policy, so it must allow the report's own code.
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self' {SCRIPT_SOURCE}; style-src 'self' {STYLE_SOURCE}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    # So that an upgrade never mixes old scripts with new ones.
    "Cache-Control": "no-cache",
}

_FOLDER = files("service") / "console"
_FILES = {
    f"{prefix}{file.name}": file
    for prefix, folder in (("", _FOLDER), ("examples/", _FOLDER / "examples"))
    for file in folder.iterdir()
    if file.name.rpartition(".")[2] in _MEDIA_TYPES
} | {"base.css": files("service.report") / "assets" / "base.css"}

router = APIRouter(include_in_schema=False)


@router.get("/")
def get_console() -> Response:
    return get_console_file("index.html")


@router.get("/console/{name:path}")
def get_console_file(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404, "The console has no such file.")
    media_type = _MEDIA_TYPES[name.rpartition(".")[2]]
    return Response(_FILES[name].read_bytes(), headers=_HEADERS, media_type=media_type)
