"""The database's clock: the one that all machines share, however wrong their own are."""

import sqlite3
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from service.storage.tables import UtcTime


class Now(FunctionElement[datetime]):
    """In SQL, the present time plus so many seconds."""

    type = UtcTime()
    inherit_cache = True

    def __init__(self, plus_seconds: float = 0) -> None:
        super().__init__(float(plus_seconds))


@compiles(Now, "postgresql")
def _on_postgres(now: Now, compiler: SQLCompiler, **options: Any) -> str:
    seconds = compiler.process(now.clauses, **options)
    return f"(statement_timestamp() + make_interval(secs => {seconds}))"


@compiles(Now, "sqlite")
def _on_sqlite(now: Now, compiler: SQLCompiler, **options: Any) -> str:
    return f"now_plus({compiler.process(now.clauses, **options)})"


def add_clock_to_sqlite(connection: sqlite3.Connection) -> None:
    """SQLite's own functions stop at milliseconds, and SQLAlchemy stores microseconds, as text."""

    def now_plus(seconds: float) -> str:
        return f"{datetime.now(UTC) + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S.%f}"

    connection.create_function("now_plus", 1, now_plus)
