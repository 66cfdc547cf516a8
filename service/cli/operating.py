"""The commands that run the service. Each imports what it needs, so the others start quickly."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from pydantic import ValidationError

from service.logs import configure_logging
from service.processes.signals import stop_event

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from service.settings import Settings

_data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the embedded database and queue live.  [default: ~/.basestock]",
)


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


@contextmanager
def _settings(data_dir: Path | None) -> Iterator["Settings"]:
    """Read the settings, and show any fault in the set-up without a traceback."""
    from service.settings import Settings, SetupError

    try:
        settings = Settings(data_dir=data_dir) if data_dir else Settings()
    except ValidationError as error:
        faults = (
            f"BASESTOCK_{str(each['loc'][0]).upper()}: {each['msg'].removeprefix('Value error, ')}"
            for each in error.errors()
        )
        raise click.ClickException("\n".join(faults)) from None
    configure_logging()
    try:
        yield settings
    except SetupError as error:
        raise click.ClickException(str(error)) from None


def _migrated_database(settings: "Settings") -> "Engine":
    from service.storage.database import connect
    from service.storage.schema import require_current_schema

    database = connect(settings.database())
    require_current_schema(database)
    return database


@click.command()
@_address_options
@_data_dir_option
def serve(host: str, port: int, data_dir: Path | None) -> None:
    """Run the API, a worker and the scheduler together."""
    from service.processes.serve import serve

    with _settings(data_dir) as settings:
        serve(settings, host, port)


@click.command()
@_address_options
@_data_dir_option
def api(host: str, port: int, data_dir: Path | None) -> None:
    """Run the HTTP API alone."""
    from service.jobs.broker import Broker
    from service.processes.api import listen, run_api

    with _settings(data_dir) as settings:
        run_api(_migrated_database(settings), Broker(settings), listen(host, port), stop_event())


@click.command()
@_data_dir_option
def worker(data_dir: Path | None) -> None:
    """Run one worker."""
    from service.processes.worker import become_worker

    with _settings(data_dir) as settings:
        _migrated_database(settings).dispose()
        become_worker(settings)


@click.command()
@_data_dir_option
def scheduler(data_dir: Path | None) -> None:
    """Run the scheduler, which rescues stalled jobs."""
    from service.jobs.broker import Broker
    from service.processes.scheduler import run_scheduler

    with _settings(data_dir) as settings:
        run_scheduler(settings, _migrated_database(settings), Broker(settings), stop_event())


@click.command()
@_data_dir_option
def migrate(data_dir: Path | None) -> None:
    """Set up the database, or bring it up to this release."""
    from service.storage.database import connect
    from service.storage.schema import migrate

    with _settings(data_dir) as settings:
        migrate(connect(settings.database()))
    click.echo("The database is up to date.")


COMMANDS = [serve, api, worker, scheduler, migrate]
