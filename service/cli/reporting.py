"""The option `--report`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from service.cli.display import printable
from service.tables.saving import save_files

_MARK = b'<meta name="generator" content="Basestock">'


def _check_place(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    """Before the run, so that a slip costs neither its result nor the file that was there."""
    if path is None:
        return None
    if str(path) == "-":
        raise click.BadParameter("name a file, such as report.html.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(200)
        if start and _MARK not in start:
            raise click.BadParameter(printable(f"{path} exists, and is not an earlier report."))
    elif not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise click.BadParameter(printable(f"{path.parent} is not a folder that can be written."))
    return path


report_option: Callable[..., Any] = click.option(
    "--report",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    callback=_check_place,
    help="Also write an HTML report. It replaces an earlier report, but no other file.",
)


def save_report(page: str, path: Path) -> None:
    try:
        save_files({path: page.encode(errors="replace")}, overwrite=True)
    except OSError as error:
        raise click.ClickException(printable(f"{path}: {error.strerror}.")) from None
    click.echo(printable(f"The report is in {path}"), err=True)
