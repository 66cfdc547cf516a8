"""The commands that optimize or evaluate a network file, here or on a running service."""

import json
import sys
from collections.abc import Callable
from typing import Any, BinaryIO

import click

from basestock.errors import BasestockError, Fault, InvalidInputError
from basestock.request import Kind
from basestock.results import Result
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_request
from service.cli.client import run_remotely
from service.cli.display import print_result, printable, progress_bar

_INVALID_INPUT, _INTERRUPTED = 2, 130


def _job_options(command: Callable[..., Any]) -> Callable[..., Any]:
    decorators = [
        click.argument("file", type=click.File("rb")),
        click.option("--url", help="Run on this service, such as http://127.0.0.1:8000."),
        click.option("--json", "as_json", is_flag=True, help="Print the whole result as JSON."),
        click.option("--method", help="auto for optimize, simulation for evaluate."),
        click.option("--seed", type=int, help="The same seed repeats a result.  [default: 0]"),
        click.option("--time-limit", type=float, metavar="SECONDS", help="[default: 600]"),
    ]
    for decorate in reversed(decorators):
        command = decorate(command)
    return command


@click.command()
@_job_options
def optimize(**arguments: Any) -> None:
    """Find cheap levels that meet every target.

    FILE is a network in JSON, or - for standard input.
    """
    _plan("optimize", **arguments)


@click.command()
@_job_options
@click.option(
    "--levels",
    type=click.File("rb"),
    help='Levels to use in place of base_stock: a saved result, or {"stage": 40} in JSON.',
)
def evaluate(**arguments: Any) -> None:
    """Simulate given levels: what they cost and achieve.

    FILE is a network in JSON, or - for standard input.
    """
    _plan("evaluate", **arguments)


COMMANDS = [optimize, evaluate]


def _plan(
    kind: Kind,
    file: BinaryIO,
    url: str | None,
    as_json: bool,
    levels: BinaryIO | None = None,
    **options: object,
) -> None:
    try:
        request = {
            "kind": kind,
            "network": _read(file),
            "options": {name: value for name, value in options.items() if value is not None},
        } | ({"levels": _levels_in(_read(levels))} if levels else {})
        with progress_bar(kind) as progress:
            document = run_remotely(url, request, progress) if url else _run(request, progress)
    except InvalidInputError as error:
        _print_faults(error.faults)
        sys.exit(_INVALID_INPUT)
    except BasestockError as error:
        raise click.ClickException(printable(str(error))) from None
    except KeyboardInterrupt:
        click.echo("Stopped.", err=True)
        sys.exit(_INTERRUPTED)
    if as_json:
        click.echo(json.dumps(document, indent=1, ensure_ascii=False).encode())
    else:
        print_result(Result.model_validate(document))


def _run(request: dict[str, Any], progress: Callable[[float], object]) -> Any:
    checked = parse_request(request)
    # Numba takes a second to import, which a faulty file should not wait for.
    from basestock.running.run import run

    return run(checked, progress=progress).model_dump(mode="json")


def _read(file: BinaryIO) -> Any:
    try:
        return decode_json(file.read())
    except InvalidInputError as error:
        name = getattr(file, "name", "standard input")
        raise InvalidInputError(
            Fault(fault.pointer, f"{name}: {fault.detail}") for fault in error.faults
        ) from None


def _levels_in(document: Any) -> Any:
    """A saved result's levels. Anything else is passed on, to be checked as levels."""
    try:
        return {stage["id"]: stage["base_stock"] for stage in document["stages"]}
    except (KeyError, TypeError):
        return document


def _print_faults(faults: list[Fault]) -> None:
    count = "a fault" if len(faults) == 1 else f"{len(faults)} faults"
    click.echo(f"Error: the input has {count}.", err=True)
    for fault in faults:
        # The user's file is the network, not the request around it.
        place = fault.pointer.removeprefix("/network")
        click.echo(printable(f"  {fault.detail}" + (f"  [{place}]" if place else "")), err=True)
