"""The commands for the networks that a service stores. They go through the client."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, get_args

import click

from basestock.errors import Fault, InvalidInputError
from service.cli.client import follow
from service.cli.display import printable, progress_bar
from service.cli.exiting import FAILED, exit_codes
from service.cli.replanning import json_option, print_changes, read_json, replan_options
from service.cli.tables import import_options, print_findings, save_content, table_format
from service.client import Client, RefusedError
from service.client.api import DEFAULT_URL
from service.jobs.model import Job
from service.networks.model import NameAndVersion, Plan
from service.tables.options import Layout

_name = click.argument("name")
_version = click.option("--version", type=int, help="Refuse unless this is still the latest.")
_accept = click.option("--accept", is_flag=True, help="Make the result the plan in force.")


@click.group()
def networks() -> None:
    """Store networks on a service, replan them and accept their plans."""


def _remote(name: str | None = None) -> Callable[[Callable[..., None]], click.Command]:
    """A command of the group, with the option that says where the service is."""
    url = click.option(
        "--url", default=DEFAULT_URL, envvar="BASESTOCK_URL", show_default=True, show_envvar=True
    )
    return lambda function: networks.command(name)(url(function))


@contextmanager
def _connected(url: str) -> Iterator[Client]:
    with exit_codes(), Client(url) as client:
        yield client


@_remote("list")
def list_(url: str) -> None:
    """List the networks, with their latest versions and plans in force."""
    with _connected(url) as client:
        for each in client.networks():
            plan = f"plan {each.plan}, for version {each.plan_version}" if each.plan else "no plan"
            click.echo(printable(f"{each.name}: version {each.version}; {plan}"))


@_remote()
@_name
@click.argument("file", type=click.File("rb"))
def store(url: str, name: str, file: BinaryIO) -> None:
    """Store the network in FILE as a new version, unless it equals the latest."""
    with _connected(url) as client:
        _print_version(client.store(name, read_json(file)))


@_remote()
@_name
@click.argument("file", type=click.File("rb"))
@_version
def update(url: str, name: str, file: BinaryIO, version: int | None) -> None:
    """Store a new version with the demand and times in FILE."""
    with _connected(url) as client:
        _print_version(client.update(name, read_json(file), version=version))


@_remote()
@_name
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False))
@_version
@import_options
def fit(url: str, name: str, files: tuple[str, ...], **options: Any) -> None:
    """Store a new version, fitted to the order lines and receipts in FILES alone."""
    with _connected(url) as client:
        fitted = client.fit(name, files, **options)
    print_findings(fitted.findings)
    _print_version(fitted)


@_remote()
@click.argument("names", nargs=-1, required=True)
@_accept
@click.option("--afresh", is_flag=True, help="Optimize without regard to how many levels change.")
@replan_options
def replan(
    url: str,
    names: tuple[str, ...],
    accept: bool,
    afresh: bool,
    threshold: float | None,
    as_json: bool,
    **options: object,
) -> None:
    """Replan against the plan in force, and print the changes.

    Several NAMES are replanned as one batch, with a line for each.
    """
    settings = {"threshold": threshold, "afresh": afresh, "options": options}
    with _connected(url) as client:
        if len(names) == 1:
            _conclude(url, client, client.replan(names[0], **settings), accept, as_json)
        else:
            items = [settings | {"kind": "replan", "network": name} for name in names]
            _replan_batch(client, items, accept, as_json)


@_remote()
@_name
@click.argument("levels", nargs=-1, required=True, metavar="STAGE=LEVEL...")
@click.option("--reason", required=True, help="Why, for the audit trail.")
@click.option("--job", help="Take the other levels from this job, not from the plan in force.")
@_accept
@json_option
def override(
    url: str,
    name: str,
    levels: tuple[str, ...],
    reason: str,
    job: str | None,
    accept: bool,
    as_json: bool,
) -> None:
    """Evaluate a plan in which you set some levels."""
    with _connected(url) as client:
        queued = client.override(name, dict(map(_stage_and_level, levels)), reason, job=job)
        _conclude(url, client, queued, accept, as_json)


@_remote("accept")
@click.argument("job")
@click.option("--force", is_flag=True, help="Also if the network has a later version.")
def accept_(url: str, job: str, force: bool) -> None:
    """Make a job's result the plan in force."""
    with _connected(url) as client:
        click.echo(_in_force(client.accept(job, force=force)))


@_remote()
@_name
@click.argument("plan", type=click.IntRange(1))
def restore(url: str, name: str, plan: int) -> None:
    """Put an earlier plan back in force, by its number."""
    with _connected(url) as client:
        click.echo(_in_force(client.restore(name, plan)))


@_remote()
@_name
@click.argument("output", type=click.Path(path_type=Path, allow_dash=True))
@click.option("--layout", type=click.Choice(get_args(Layout)), default="plain", show_default=True)
@click.option("--force", is_flag=True, help="Overwrite the file if it exists.")
def export(url: str, name: str, output: Path, layout: Layout, force: bool) -> None:
    """Write the plan in force. OUTPUT is a .xlsx or .csv file, or - to print CSV."""
    with _connected(url) as client:
        save_content(client.export_plan(name, table_format(output), layout), output, force)


COMMANDS: list[click.Command] = [networks]


def _conclude(url: str, client: Client, job: Job, accept: bool, as_json: bool) -> None:
    with progress_bar(job.kind) as progress:
        document = follow(url, client, job, progress)
    print_changes(document, as_json)
    how = f"To accept it: basestock networks accept {job.id}"
    click.echo(_in_force(client.accept(job)) if accept else how, err=as_json)


def _replan_batch(client: Client, items: list[dict[str, Any]], accept: bool, as_json: bool) -> None:
    ended = client.wait_for_batch(client.submit_batch(items))
    went_wrong = False
    for item in ended:
        outcome = item.error.detail if item.error else f"job {item.job} {item.status}."
        went_wrong |= item.status != "succeeded"
        if accept and item.job and item.status == "succeeded":
            try:
                outcome += f" {_in_force(client.accept(item.job))}"
            except RefusedError as error:
                outcome, went_wrong = f"{outcome} {error}", True
        click.echo(printable(f"{item.network}: {outcome}"), err=as_json)
    if as_json:
        click.echo(json.dumps([item.model_dump(mode="json") for item in ended], indent=1))
    if went_wrong:
        sys.exit(FAILED)


def _stage_and_level(text: str) -> tuple[str, int]:
    stage, _, level = text.rpartition("=")
    if not (stage and level.isdecimal() and len(level) < 20):
        raise InvalidInputError([Fault("", f"Write '{text}' as STAGE=LEVEL, such as pump=40.")])
    return stage, int(level)


def _print_version(stored: NameAndVersion) -> None:
    click.echo(printable(f"Network '{stored.name}' is at version {stored.version}."))


def _in_force(plan: Plan) -> str:
    return f"Plan {plan.number} is in force."
