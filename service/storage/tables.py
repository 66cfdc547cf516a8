"""The tables. A change here needs a migration in `migrations/versions`."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    TypeDecorator,
    Uuid,
)


class UtcTime(TypeDecorator[datetime]):
    """SQLite drops the time zone and Postgres answers in the session's; both give UTC here."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value.astimezone(UTC) if value else None

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


# SQLite numbers rows by itself only for the type INTEGER.
_Serial = BigInteger().with_variant(Integer, "sqlite")

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)

jobs = Table(
    "jobs",
    metadata,
    Column("number", _Serial, primary_key=True),  # the order of arrival
    Column("id", Uuid, nullable=False, unique=True),
    Column("kind", String(32), nullable=False),
    Column("status", String(32), nullable=False),
    Column("progress", Double, nullable=False),
    Column("options", JSON, nullable=False),  # with the defaults filled in
    Column("seed", BigInteger, nullable=False),
    Column("engine_version", String(64)),
    Column("created_at", UtcTime, nullable=False),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime),
    Column("error", JSON(none_as_null=True)),
    Column("attempts", Integer, nullable=False),
    Column("lease", Uuid),
    Column("lease_expires_at", UtcTime),
    Index("ix_jobs_status_number", "status", "number"),
)

# Documents run to megabytes, so they stay out of the row that is polled and updated.
job_requests = Table(
    "job_requests",
    metadata,
    Column("job_id", ForeignKey(jobs.c.id), primary_key=True),
    Column("body", LargeBinary, nullable=False),  # byte for byte as it was sent
)

job_results = Table(
    "job_results",
    metadata,
    Column("job_id", ForeignKey(jobs.c.id), primary_key=True),
    Column("document", Text, nullable=False),
)
