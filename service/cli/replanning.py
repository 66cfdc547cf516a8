"""The command that replans a network file in this process, and how changes are shown."""

import json
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import click

from basestock.errors import Fault, InvalidInputError
from basestock.replanning.results import ReplanResult
from basestock.replanning_library import replan as replan_here
from basestock.results import StageLevel
from basestock.validation.decoding import decode_json
from service.cli.display import printable, progress_bar
from service.cli.exiting import exit_codes

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def replan_options(command: Callable[..., Any]) -> Callable[..., Any]:
    decorators = [
        click.option(
            "--threshold",
            type=float,
            help="The share of the cost that changes must save.  [default: 0.01]",
        ),
        click.option("--seed", type=int, help="The same seed repeats a result.  [default: 0]"),
        click.option("--time-limit", type=float, metavar="SECONDS", help="[default: 600]"),
        json_option,
    ]
    for decorate in reversed(decorators):
        command = decorate(command)
    return command


@click.command()
@click.argument("file", type=click.File("rb"))
@click.option("--plan", type=click.File("rb"), help='A saved result, or {"stage": 40} in JSON.')
@click.option("--previous", type=click.File("rb"), help="The network that the plan was made for.")
@replan_options
def replan(
    file: BinaryIO, plan: BinaryIO | None, previous: BinaryIO | None, as_json: bool, **options: Any
) -> None:
    """Change as few levels as a changed network needs.

    FILE is a network in JSON. Without --plan, its base_stock are the levels in force. For a
    network that a service stores, see `networks replan`.
    """
    with exit_codes(), progress_bar("replan") as progress:
        in_force, earlier = (read_json(each) if each else None for each in (plan, previous))
        result = replan_here(read_json(file), in_force, earlier, progress=progress, **options)
    print_changes(result.model_dump(mode="json"), as_json)


COMMANDS = [replan]


def read_json(file: BinaryIO) -> Any:
    try:
        return decode_json(file.read())
    except InvalidInputError as error:
        name = getattr(file, "name", "standard input")
        raise InvalidInputError(
            Fault(fault.pointer, f"{name}: {fault.detail}") for fault in error.faults
        ) from None


def print_changes(document: Any, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(document, indent=1, ensure_ascii=False).encode())
        return
    result = ReplanResult.model_validate(document)
    for change in result.changes:
        old, new = ("none" if level is None else f"{level:,}" for level in (change.old, change.new))
        click.echo(printable(f"{change.id}: {old} -> {new} ({', '.join(change.reasons)})"))
    click.echo(f"Changes: {len(result.changes):,}. Stages: {len(result.stages):,}.")
    unit = f"{result.currency or ''} per {result.time_unit or 'time unit'}".strip()
    cost, missed = result.cost.value, _missed(result, result.stages)
    click.echo(printable(f"Cost: {cost:,.6g} {unit}. Targets missed: {missed:,}."))
    if today := result.today:
        missed = _missed(result, today.stages)
        click.echo(f"The levels in force: {today.cost.value:,.6g}. Targets missed: {missed:,}.")
    if result.cost_of_calm and result.cost_of_calm >= 0.0005 * cost:
        click.echo(f"A fresh optimum would save about {result.cost_of_calm / (cost or 1):.1%}.")
    for warning in result.warnings:
        click.echo(printable(f"Warning: {warning}"))


def _missed(result: ReplanResult, levels: Sequence[StageLevel]) -> int:
    return sum(
        own.fill_rate.high < (stage.fill_rate_target or 0)
        for stage, own in zip(result.stages, levels, strict=True)
        if own.fill_rate
    )
