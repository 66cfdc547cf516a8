"""Bring a database to this release's schema, or check that it is there."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, select
from sqlalchemy.exc import DBAPIError

from service.settings import SetupError
from service.storage.database import cause_of

_MIGRATION_LOCK = 0x62617365


def migrate(engine: Engine) -> None:
    """All in one transaction, under a lock, so that two processes may try at once."""
    with _connection(engine) as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if not is_current(connection):
            config = _config()
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def set_up_if_empty(engine: Engine) -> None:
    """Unlike an upgrade, this cannot disturb processes of an older release."""
    with _connection(engine) as connection:
        is_empty = MigrationContext.configure(connection).get_current_revision() is None
    if is_empty:
        migrate(engine)


def require_current_schema(engine: Engine) -> None:
    with _connection(engine) as connection:
        if not is_current(connection):
            raise SetupError(
                "The database is not set up for this release: run `basestock migrate`."
            )


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", "migrations:.")
    return config


@cache
def _revisions() -> tuple[str, ...]:
    """This release's revisions, newest first. Read once, since every readiness probe asks."""
    scripts = ScriptDirectory.from_config(_config())
    return tuple(script.revision for script in scripts.walk_revisions())


def is_current(connection: Connection) -> bool:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in _revisions():
        raise SetupError(f"The database has schema {revision}, from a newer release of Basestock.")
    return revision == _revisions()[0]


@contextmanager
def _connection(engine: Engine) -> Iterator[Connection]:
    try:
        with engine.begin() as connection:
            yield connection
    except DBAPIError as error:
        place = engine.url.set(query={}).render_as_string(hide_password=True)
        raise SetupError(f"The database at {place} cannot be used: {cause_of(error)}") from None
