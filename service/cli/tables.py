"""The commands that read and write tables. Each loads its conversion only when it runs."""

import io
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, get_args

import click
from pydantic import ValidationError

from basestock.fitting.findings import Finding
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_network
from basestock.validation.warnings import name_stages
from service.cli.display import printable
from service.cli.exiting import exit_codes
from service.tables.options import DateOrder, DecimalMark, FileFormat, ImportOptions, Layout
from service.tables.saving import save_files

if TYPE_CHECKING:
    from service.tables.exporting.writing import Export

_output = click.argument("output", type=click.Path(path_type=Path, allow_dash=True))
_force = click.option("--force", is_flag=True, help="Overwrite files that exist.")


def import_options(command: Callable[..., Any]) -> Callable[..., Any]:
    fields: dict[str, dict[str, Any]] = {
        "time_unit": {"type": click.Choice(["day", "working_day", "week"])},
        "start": {"metavar": "YYYY-MM-DD"},
        "end": {"metavar": "YYYY-MM-DD"},
        "decimal": {"type": click.Choice(get_args(DecimalMark))},
        "date_order": {"type": click.Choice(get_args(DateOrder))},
        "encoding": {},
    }
    for field, settings in reversed(fields.items()):
        flag, meaning = (
            f"--{field.replace('_', '-')}",
            ImportOptions.model_fields[field].description,
        )
        command = click.option(flag, help=meaning, **settings)(command)
    return command


@click.group()
def tables() -> None:
    """Read and write CSV files and XLSX workbooks."""


@tables.command()
@_output
@_force
def template(output: Path, force: bool) -> None:
    """Write tables to fill in.

    OUTPUT is a workbook (.xlsx), or a .zip or a folder for CSV files.
    """
    from service.tables.exporting.network import export_template

    with exit_codes():
        _save_tables(export_template(_format_of_tables(output)), output, force)


@tables.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Write here; do not print.")
@_force
@click.option("--json", "as_json", is_flag=True, help="Give the network and the findings as one.")
@import_options
def import_(
    files: tuple[Path, ...], output: Path | None, force: bool, as_json: bool, **given: Any
) -> None:
    """Make a network from tables, fitted to any order lines and receipts.

    FILES are CSV files, workbooks, or folders or ZIP archives of them. A network in JSON may take
    the place of the stages and links. The findings go to standard error.
    """
    try:
        options = ImportOptions(**given)
    except ValidationError as error:
        problem = error.errors()[0]
        option = f"--{str(problem['loc'][0]).replace('_', '-')}"
        cause = problem["msg"].removeprefix("Value error, ")
        raise click.BadParameter(cause, param_hint=option) from None
    from service.tables.importing.files import import_files
    from service.tables.reading.uploads import uploads_at

    with exit_codes():
        imported = import_files(uploads_at(files), options)
        document = (imported if as_json else imported.network).model_dump(exclude_unset=True)
        content = f"{json.dumps(document, indent=1, ensure_ascii=False)}\n".encode()
        save_content(content, output, force)
    if not as_json:
        print_findings(imported.findings)


@tables.command()
@click.argument("network", type=click.File("rb"))
@_output
@_force
def export_network(network: BinaryIO, output: Path, force: bool) -> None:
    """Write a network as tables.

    NETWORK is JSON. OUTPUT is a workbook (.xlsx), or a .zip or a folder for CSV files.
    """
    from service.tables.exporting.network import export_network

    file_format = _format_of_tables(output)
    with exit_codes():
        parsed = parse_network(decode_json(network.read()))
        _save_tables(export_network(parsed, file_format), output, force)


@tables.command()
@click.argument("result", type=click.File("rb"))
@_output
@_force
@click.option("--layout", type=click.Choice(get_args(Layout)), default="plain", show_default=True)
@click.option("--changes", is_flag=True, help="Only what a replan changed.")
def export_plan(result: BinaryIO, output: Path, force: bool, layout: Layout, changes: bool) -> None:
    """Write a plan as a table, plain or for an ERP.

    RESULT is what optimize --json prints. OUTPUT is a .xlsx or .csv file, or - to print CSV.
    """
    from service.tables.exporting.plan import export_plan

    file_format = table_format(output)
    with exit_codes():
        export = export_plan(decode_json(result.read()), file_format, layout, changes=changes)
        save_content(export.content, output, force)
    if export.left_out:
        gone = name_stages(export.left_out)
        click.echo(printable(f"Warning: no row for {gone}, no longer in the network."), err=True)


COMMANDS: list[click.Command] = [tables]


def print_findings(findings: list[Finding]) -> None:
    """Warnings last, where they are seen."""
    for finding in sorted(findings, key=lambda each: each.level == "warning"):
        click.echo(printable(f"{finding.level.title()}: {finding.detail}"), err=True)


def table_format(output: Path) -> FileFormat:
    ending = output.suffix.lower()
    if ending not in (".xlsx", ".csv") and str(output) != "-":
        raise click.BadParameter("end it in .xlsx or .csv.", param_hint="OUTPUT")
    return "xlsx" if ending == ".xlsx" else "csv"


def _format_of_tables(output: Path) -> FileFormat:
    ending = output.suffix.lower()
    if ending in (".csv", ".xls", ".json") or str(output) == "-":
        raise click.BadParameter(
            "there are several tables: name a .xlsx or .zip file, or a folder.", param_hint="OUTPUT"
        )
    return "xlsx" if ending == ".xlsx" else "csv"


def save_content(content: bytes, output: Path | None, force: bool) -> None:
    if output is None or str(output) == "-":
        click.echo(content, nl=False)
    else:
        save_files({output: content}, overwrite=force)


def _save_tables(export: "Export", output: Path, force: bool) -> None:
    files = {output: export.content}
    if output.suffix.lower() not in (".xlsx", ".zip"):
        archive = zipfile.ZipFile(io.BytesIO(export.content))
        files = {output / name: archive.read(name) for name in archive.namelist()}
    save_files(files, overwrite=force)
