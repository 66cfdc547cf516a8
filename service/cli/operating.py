"""The commands that run the service. Each imports what it needs, so the others start quickly."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from service.cli.setting_up import data_dir_option, migrated_database, read_settings
from service.processes.signals import stop_event


def _address_options(command: Callable[..., Any]) -> Callable[..., Any]:
    host = click.option("--host", default="127.0.0.1", show_default=True, help="Where to listen.")
    port = click.option(
        "--port",
        default=8000,
        type=click.IntRange(0, 65535),
        show_default=True,
        help="0 takes any free port.",
    )
    return host(port(command))


@click.command()
@_address_options
@data_dir_option
def serve(host: str, port: int, data_dir: Path | None) -> None:
    """Run the API, a worker and the scheduler together."""
    from service.processes.serve import serve

    with read_settings(data_dir) as settings:
        serve(settings, host, port)


@click.command()
@_address_options
@data_dir_option
def api(host: str, port: int, data_dir: Path | None) -> None:
    """Run the HTTP API alone."""
    from service.processes.api import listen, run_api

    with read_settings(data_dir) as settings:
        database = migrated_database(settings)
        run_api(settings, database, listen(settings, database, host, port), stop_event())


@click.command()
@data_dir_option
def worker(data_dir: Path | None) -> None:
    """Run one worker."""
    from service.processes.worker import become_worker

    with read_settings(data_dir) as settings:
        migrated_database(settings).dispose()
        become_worker(settings)


@click.command()
@data_dir_option
def scheduler(data_dir: Path | None) -> None:
    """Run the scheduler, which fires schedules, sends webhooks and rescues stalled jobs."""
    from service.processes.scheduler import run_scheduler

    with read_settings(data_dir) as settings:
        run_scheduler(settings, migrated_database(settings), stop_event())


@click.command()
@data_dir_option
def migrate(data_dir: Path | None) -> None:
    """Set up the database, or bring it up to this release."""
    from service.storage.database import connect
    from service.storage.schema import migrate

    with read_settings(data_dir) as settings:
        migrate(connect(settings.database()))
    click.echo("The database is up to date.")


COMMANDS = [serve, api, worker, scheduler, migrate]
