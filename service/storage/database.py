"""Connect to Postgres or SQLite, so that both behave alike."""

import sqlite3
import time

import psycopg
from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.pool import ConnectionPoolEntry

from service.storage.clock import add_clock_to_sqlite

# The errors of a database that is down, restarting, overloaded or read-only after a failover.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

_SQLITE_PATIENCE_SECONDS = 30
_FRESH_SECONDS = 0.25
# With these, a server that vanished from the network is noticed in seconds instead of hours.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": 3,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
}


def connect(url: URL) -> Engine:
    """Parameters stay out of error messages, since they hold users' networks."""
    if url.get_backend_name() == "sqlite":
        patience = {"timeout": _SQLITE_PATIENCE_SECONDS}
        engine = create_engine(url, hide_parameters=True, connect_args=patience)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    engine = create_engine(
        url,
        hide_parameters=True,
        pool_size=10,
        max_overflow=0,
        pool_timeout=10,
        connect_args={name: v for name, v in _POSTGRES_TIMEOUTS.items() if name not in url.query},
    )
    event.listen(engine, "connect", _configure_postgres)
    event.listen(engine, "checkin", _note_last_use)
    event.listen(engine, "checkout", _ping_if_rested)
    return engine


def one_read(engine: Engine) -> Connection:
    """For the queries of every poll. Without a transaction, each is one round trip, not three."""
    return engine.connect().execution_options(isolation_level="AUTOCOMMIT")


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that can be told what to do on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def cause_of(error: Exception) -> str:
    """The driver's own words, without the statement."""
    return str(getattr(error, "orig", error)).partition("\n")[0]


def _configure_postgres(connection: psycopg.Connection, _record: object) -> None:
    # A process that froze within a transaction must not keep its locks beyond a lease.
    connection.execute("SET idle_in_transaction_session_timeout = '20s'")
    connection.commit()


def _note_last_use(_connection: object, entry: ConnectionPoolEntry) -> None:
    entry.info["last_used"] = time.monotonic()


def _ping_if_rested(connection: psycopg.Connection, entry: ConnectionPoolEntry, _: object) -> None:
    """Replace what a restart broke. SQLAlchemy's own ping would also burden a busy connection."""
    now = time.monotonic()
    if now - entry.info.get("last_used", now) > _FRESH_SECONDS:
        try:
            connection.autocommit = True
            connection.execute("")
            connection.autocommit = False
        except psycopg.Error:
            raise exc.InvalidatePoolError from None


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    _use_write_ahead_log(connection)
    connection.execute("PRAGMA foreign_keys = ON")
    add_clock_to_sqlite(connection)


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """With it, polling clients and a writing worker do not block each other."""
    deadline = time.monotonic() + _SQLITE_PATIENCE_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            # When two processes switch a new file at once, SQLite fails one without waiting.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
        else:
            return
