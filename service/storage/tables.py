"""The tables. A change here needs a migration in `migrations/versions`."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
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
    UniqueConstraint,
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
    Column("network", String(200)),  # the name of a stored one
    Column("version", Integer),
    Column("against_plan", Integer),  # the plan in force when it was submitted
    Column("auto_accept", JSON(none_as_null=True)),
    Index("ix_jobs_tenant_network_number", "tenant", "network", "number"),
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
    # For a stored network: what the next replan needs of it, so that no large result is parsed.
    Column("plan", Text),
    Column("cost", Double),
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

networks = Table(
    "networks",
    metadata,
    Column("number", _Serial, primary_key=True),
    Column("tenant", String(64), nullable=False),
    Column("name", String(200), nullable=False),
    Column("version", Integer, nullable=False),  # the latest
    Column("created_at", UtcTime, nullable=False),
    Column("updated_at", UtcTime, nullable=False),
    Column("plan", Integer),  # the one in force
    Column("plan_version", Integer),
    Column("plan_job", ForeignKey(jobs.c.id)),  # being a foreign key, it outlasts the retention
    UniqueConstraint("tenant", "name"),
    Index("ix_networks_tenant_number", "tenant", "number"),
    Index("ix_networks_plan_job", "plan_job"),
)

network_versions = Table(
    "network_versions",
    metadata,
    Column("network", ForeignKey(networks.c.number), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("created_at", UtcTime, nullable=False),
    Column("actor", String(255), nullable=False),
    Column("sha256", String(64), nullable=False),  # of its meaning, whatever its spelling
    Column("stages", Integer, nullable=False),
    Column("faults", JSON, nullable=False),  # what keeps it from being optimized
)

network_documents = Table(
    "network_documents",
    metadata,
    Column("network", ForeignKey(networks.c.number), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("document", LargeBinary, nullable=False),
)

# Each time that a plan came into force.
plans = Table(
    "plans",
    metadata,
    Column("network", ForeignKey(networks.c.number), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("job", Uuid, nullable=False),  # the retention may delete it once it is out of force
    Column("cost", Double, nullable=False),
    Column("accepted_at", UtcTime, nullable=False),
    Column("actor", String(255), nullable=False),
    Column("forced", Boolean, nullable=False),
    Column("restored_from", Integer),
)

schedules = Table(
    "schedules",
    metadata,
    Column("network", ForeignKey(networks.c.number), primary_key=True),
    Column("settings", JSON, nullable=False),
    Column("next_at", UtcTime),
    Column("last_at", UtcTime),
    Column("last_job", Uuid),
    Column("last_error", JSON(none_as_null=True)),
    Index("ix_schedules_next_at", "next_at"),
)

batches = Table(
    "batches",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("tenant", String(64), nullable=False),
    Column("created_at", UtcTime, nullable=False),
)

batch_items = Table(
    "batch_items",
    metadata,
    Column("batch", ForeignKey(batches.c.id), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("network", String(200)),
    Column("job", Uuid),  # null if the item was refused
    Column("refusal", JSON(none_as_null=True)),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("number", _Serial, primary_key=True),
    Column("id", Uuid, nullable=False, unique=True),
    Column("tenant", String(64), nullable=False),
    Column("url", Text, nullable=False),
    Column("secret", String(128), nullable=False),  # signing needs it, so it cannot be hashed
    Column("created_at", UtcTime, nullable=False),
    Column("disabled_at", UtcTime),
    Index("ix_webhooks_tenant_number", "tenant", "number"),
)

# Written in the transaction that ends a job, so that no crash can lose one.
deliveries = Table(
    "deliveries",
    metadata,
    Column("number", _Serial, primary_key=True),
    Column("id", Uuid, nullable=False),
    Column("webhook", ForeignKey(webhooks.c.id, ondelete="CASCADE"), nullable=False),
    Column("job", Uuid, nullable=False),
    Column("body", Text, nullable=False),
    Column("status", String(32), nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("next_at", UtcTime),  # null once it is delivered or given up
    Column("last_error", Text),
    Index("ix_deliveries_next_at", "next_at"),
    Index("ix_deliveries_webhook_number", "webhook", "number"),
)
