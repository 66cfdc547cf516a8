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

tenants = Table(
    "tenants",
    metadata,
    Column("name", String(64), primary_key=True),
    Column("served_at", UtcTime),  # when one of its jobs last started
)

# Never deleted: once there is a row here, every caller needs a key.
api_keys = Table(
    "api_keys",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("sha256", String(64), nullable=False, unique=True),
    Column("tenant", ForeignKey(tenants.c.name), nullable=False),
    Column("scope", String(32), nullable=False),
    Column("name", String(200), nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("revoked_at", UtcTime),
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
    Column("tenant", String(64), nullable=False),
    Column("request_sha256", String(64), nullable=False),
    Index("ix_jobs_status_number", "status", "number"),
    Index("ix_jobs_tenant_number", "tenant", "number"),
    Index("ix_jobs_tenant_status_number", "tenant", "status", "number"),
    Index("ix_jobs_tenant_kind_number", "tenant", "kind", "number"),
    Index("ix_jobs_finished_at", "finished_at"),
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
    Column("time_record", JSON(none_as_null=True)),  # null for results from before schema 0002
)

# Running totals for the metrics. Unlike the jobs, they outlast the retention.
job_tallies = Table(
    "job_tallies",
    metadata,
    Column("name", String(32), primary_key=True),
    Column("kind", String(32), primary_key=True),
    Column("label", String(32), primary_key=True),
    Column("total", Double, nullable=False),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("tenant", String(64), primary_key=True),
    Column("key", String(255), primary_key=True),
    Column("fingerprint", String(64), nullable=False),
    Column("subject", String(255), nullable=False),  # the id of what the request created
    Index("ix_idempotency_keys_subject", "subject"),
)

# Triggers refuse every update and delete.
audit_events = Table(
    "audit_events",
    metadata,
    Column("number", _Serial, primary_key=True),
    Column("at", UtcTime, nullable=False),
    Column("tenant", String(64), nullable=False),
    Column("actor", String(255), nullable=False),
    Column("request_id", String(64)),
    Column("action", String(64), nullable=False),
    Column("subject", String(255), nullable=False),
    Column("details", JSON, nullable=False),
    Index("ix_audit_events_tenant_number", "tenant", "number"),
    Index("ix_audit_events_subject", "tenant", "subject", "number"),
    Index("ix_audit_events_action", "tenant", "action", "number"),
)
