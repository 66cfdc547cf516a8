"""Connect to Postgres or SQLite, so that both behave alike."""

import sqlite3

from sqlalchemy import URL, Engine, create_engine, event


def connect(url: URL) -> Engine:
    """Parameters stay out of error messages, since they hold users' networks."""
    if url.get_backend_name() != "sqlite":
        return create_engine(
            url, pool_pre_ping=True, hide_parameters=True, connect_args={"connect_timeout": 3}
        )
    engine = create_engine(url, hide_parameters=True, connect_args={"timeout": 30})
    event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # With a write-ahead log, polling clients and a writing worker do not block each other.
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA foreign_keys = ON")
