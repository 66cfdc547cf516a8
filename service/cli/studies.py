"""The commands for the questions that follow a plan."""

from pathlib import Path
from typing import Any, BinaryIO

import click
from pydantic import ValidationError

from basestock.errors import Fault, InvalidInputError
from basestock.results import Result
from basestock.studies import side_by_side
from basestock.validation.decoding import pointer_to
from service.cli.display import print_json, print_side_by_side
from service.cli.planning import job_options, name_of, plain_errors, plan, read_json
from service.cli.reporting import report_option, save_report


@click.command()
@job_options
@click.option(
    "--target",
    "targets",
    type=float,
    multiple=True,
    help="A fill rate for the curve. Repeat it for more.  [default: 0.8, 0.9, 0.95, 0.98, 0.99]",
)
def service_curve(**arguments: Any) -> None:
    """What service costs: optimize for several targets.

    FILE is a network in JSON, or - for standard input.
    """
    plan("service_curve", **arguments)


@click.command()
@job_options
@click.option("--levels", type=click.File("rb"), help="A saved plan, to spare optimizing first.")
def lead_times(**arguments: Any) -> None:
    """Which lead times would save most if shorter or steadier.

    FILE is a network in JSON, or - for standard input.
    """
    plan("lead_times", **arguments)


@click.command()
@click.argument("before", type=click.File("rb"))
@click.argument("after", type=click.File("rb"))
@click.option("--json", "as_json", is_flag=True, help="Print the whole comparison as JSON.")
@report_option
def compare(before: BinaryIO, after: BinaryIO, as_json: bool, report: Path | None) -> None:
    """Show two results side by side.

    BEFORE and AFTER are what optimize --json or evaluate --json printed.
    """
    with plain_errors():
        results = _read_result(before), _read_result(after)
        whole = side_by_side.compare(*results)
    if as_json:
        print_json(whole.model_dump(mode="json"))
    else:
        print_side_by_side(whole)
    if report:
        from service.report.page import render_side_by_side

        save_report(render_side_by_side(whole, (name_of(before), name_of(after))), report)


COMMANDS = [service_curve, lead_times, compare]


def _read_result(file: BinaryIO) -> Result:
    document = read_json(file.read(), name_of(file))
    try:
        return Result.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        detail = f"{name_of(file)} is not a result, such as optimize --json prints: {first['msg']}."
        raise InvalidInputError([Fault(pointer_to(*first["loc"]), detail)]) from None
