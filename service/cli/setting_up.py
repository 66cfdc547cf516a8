"""What the operator's commands share. It imports late, so that the other commands start quickly."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click
from pydantic import ValidationError

from service.logs import configure_logging

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from service.audit import Actor
    from service.settings import Settings

data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the embedded database and queue live.  [default: ~/.basestock]",
)


@contextmanager
def read_settings(data_dir: Path | None) -> Iterator["Settings"]:
    """Read the settings, and show any fault in the set-up without a traceback."""
    from service.settings import Settings, SetupError
    from service.storage.database import UNAVAILABLE, cause_of

    try:
        settings = Settings(data_dir=data_dir) if data_dir else Settings()
    except ValidationError as error:
        faults = (
            f"BASESTOCK_{str(each['loc'][0]).upper()}: {each['msg'].removeprefix('Value error, ')}"
            for each in error.errors()
        )
        raise click.ClickException("\n".join(faults)) from None
    configure_logging(settings.log_level)
    try:
        yield settings
    except SetupError as error:
        raise click.ClickException(str(error)) from None
    except UNAVAILABLE as error:
        raise click.ClickException(f"The database is not available: {cause_of(error)}") from None


def migrated_database(settings: "Settings", *, may_set_up: bool = False) -> "Engine":
    from service.storage.database import connect
    from service.storage.schema import require_current_schema, set_up_if_empty

    database = connect(settings.database())
    if may_set_up:
        set_up_if_empty(database)
    require_current_schema(database)
    return database


def operator() -> "Actor":
    from service.audit import Actor

    try:
        return Actor(f"operator:{getpass.getuser()[:200]}")
    except (KeyError, OSError):  # A container may run as a user without a name.
        return Actor("operator:")
