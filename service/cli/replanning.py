"""The command that replans a network file in this process, and how changes are shown."""

from collections.abc import Callable
from typing import Any, BinaryIO

import click

from basestock.replanning.results import ReplanResult
from basestock.replanning_library import replan as replan_here
from service.cli import planning
from service.cli.display import print_json, printable, progress_bar
from service.cli.exiting import exit_codes
from service.report.wording import missed_under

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
    return planning.read_json(file.read(), planning.name_of(file))


def print_changes(document: Any, as_json: bool) -> None:
    if as_json:
        print_json(document)
        return
    result = ReplanResult.model_validate(document)
    for change in result.changes:
        old, new = ("none" if level is None else f"{level:,}" for level in (change.old, change.new))
        click.echo(printable(f"{change.id}: {old} -> {new} ({', '.join(change.reasons)})"))
    click.echo(f"Changes: {len(result.changes):,}. Stages: {len(result.stages):,}.")
    unit = f"{result.currency or ''} per {result.time_unit or 'time unit'}".strip()
    cost, missed = result.cost.value, len(missed_under(result, result.stages))
    click.echo(printable(f"Cost: {cost:,.6g} {unit}. Targets missed: {missed:,}."))
    if today := result.today:
        missed = len(missed_under(result, today.stages))
        click.echo(f"The levels in force: {today.cost.value:,.6g}. Targets missed: {missed:,}.")
    if result.cost_of_calm and result.cost_of_calm >= 0.0005 * cost:
        click.echo(f"A fresh optimum would save about {result.cost_of_calm / (cost or 1):.1%}.")
    for warning in result.warnings:
        click.echo(printable(f"Warning: {warning}"))
