"""The commands that optimize or evaluate a network file, here or on a running service."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import click

from basestock.errors import BasestockError, Fault, InvalidInputError
from basestock.network.model import Network
from basestock.request import Kind
from basestock.results import Result
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_request
from service.cli.client import run_remotely
from service.cli.display import print_json, print_result, printable, progress_bar
from service.cli.reporting import report_option, save_report

_INVALID_INPUT, _INTERRUPTED = 2, 130


def job_options(command: Callable[..., Any]) -> Callable[..., Any]:
    decorators = [
        click.argument("file", type=click.File("rb")),
        click.option("--url", help="Run on this service, such as http://127.0.0.1:8000."),
        click.option("--json", "as_json", is_flag=True, help="Print the whole result as JSON."),
        report_option,
        click.option("--seed", type=int, help="The same seed repeats a result.  [default: 0]"),
        click.option("--time-limit", type=float, metavar="SECONDS", help="[default: 600]"),
    ]
    for decorate in reversed(decorators):
        command = decorate(command)
    return command


@click.command()
@job_options
@click.option("--method", help="auto or dp.  [default: auto]")
@click.option("--effort", type=float, help="10 takes longer, for a cheaper plan.  [default: 1]")
def optimize(**arguments: Any) -> None:
    """Find cheap levels that meet every target.

    FILE is a network in JSON, or - for standard input.
    """
    plan("optimize", **arguments)


@click.command()
@job_options
@click.option("--method", help="simulation, exact or two_moment.  [default: simulation]")
@click.option(
    "--levels",
    type=click.File("rb"),
    help='Levels to use in place of base_stock: a saved result, or {"stage": 40} in JSON.',
)
def evaluate(**arguments: Any) -> None:
    """Measure given levels: what they cost and achieve.

    FILE is a network in JSON, or - for standard input.
    """
    plan("evaluate", **arguments)


COMMANDS = [optimize, evaluate]


def plan(
    kind: Kind,
    file: BinaryIO,
    url: str | None,
    as_json: bool,
    report: Path | None,
    levels: BinaryIO | None = None,
    targets: tuple[float, ...] = (),
    **options: object,
) -> None:
    with plain_errors():
        content = file.read()
        request = {
            "kind": kind,
            "network": read_json(content, name_of(file)),
            "options": {name: value for name, value in options.items() if value is not None},
        }
        if levels:
            request["levels"] = _levels_in(read_json(levels.read(), name_of(levels)))
        if targets:
            request["targets"] = list(targets)
        with progress_bar(kind.replace("_", " ")) as progress:
            document = run_remotely(url, request, progress) if url else _run(request, progress)
    result = Result.model_validate(document)
    if as_json:
        print_json(document)
    else:
        print_result(result)
    if report:
        from service.report.page import render_report

        origin = {
            "Network": Path(name_of(file)).name,
            "SHA-256 of that file": hashlib.sha256(content).hexdigest(),
        }
        network = Network.model_validate(request["network"])
        save_report(render_report(network, result, origin), report)


@contextmanager
def plain_errors() -> Iterator[None]:
    """End the command with a message and the exit code that goes with it."""
    try:
        yield
    except InvalidInputError as error:
        _print_faults(error.faults)
        sys.exit(_INVALID_INPUT)
    except BasestockError as error:
        raise click.ClickException(printable(str(error))) from None
    except KeyboardInterrupt:
        click.echo("Stopped.", err=True)
        sys.exit(_INTERRUPTED)


def name_of(file: BinaryIO) -> str:
    return getattr(file, "name", "standard input")


def read_json(content: bytes, name: str) -> Any:
    try:
        return decode_json(content)
    except InvalidInputError as error:
        raise InvalidInputError(
            Fault(fault.pointer, f"{name}: {fault.detail}") for fault in error.faults
        ) from None


def _run(request: dict[str, Any], progress: Callable[[float], object]) -> Any:
    checked = parse_request(request)
    # Numba takes a second to import, which a faulty file should not wait for.
    from basestock.running.run import run

    return run(checked, progress=progress).model_dump(mode="json")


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
