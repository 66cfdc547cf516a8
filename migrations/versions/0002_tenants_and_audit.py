"""Tenants, keys, idempotency keys, tallies and the audit trail."""

import hashlib

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TIME = sa.DateTime(timezone=True)
_REFUSAL = "'The audit trail is append-only'"


def upgrade() -> None:
    _add_tenants_and_keys()
    _extend_jobs()
    _add_idempotency_keys()
    _add_audit_trail()
    _make_audit_trail_append_only()
    _hash_earlier_requests()
    _audit_earlier_jobs()


def _add_tenants_and_keys() -> None:
    op.create_table(
        "tenants",
        sa.Column("name", sa.String(64)),
        sa.Column("served_at", _TIME),
        sa.PrimaryKeyConstraint("name", name="pk_tenants"),
    )
    op.execute("INSERT INTO tenants (name) VALUES ('default')")
    op.create_table(
        "api_keys",
        sa.Column("id", sa.String(32)),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("tenant", sa.String(64), nullable=False),
        sa.Column("scope", sa.String(32), nullable=False),
        sa.Column("name", sa.String(200), nullable=False),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("revoked_at", _TIME),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("sha256", name="uq_api_keys_sha256"),
        sa.ForeignKeyConstraint(["tenant"], ["tenants.name"], name="fk_api_keys_tenant"),
    )


def _extend_jobs() -> None:
    for name, earlier in (("tenant", "default"), ("request_sha256", "")):
        op.add_column(
            "jobs", sa.Column(name, sa.String(64), nullable=False, server_default=earlier)
        )
    for columns in (
        ["tenant", "number"],
        ["tenant", "status", "number"],
        ["tenant", "kind", "number"],
        ["finished_at"],
    ):
        op.create_index(f"ix_jobs_{'_'.join(columns)}", "jobs", columns)
    op.add_column("job_results", sa.Column("time_record", sa.JSON))
    op.create_table(
        "job_tallies",
        *(sa.Column(name, sa.String(32)) for name in ("name", "kind", "label")),
        sa.Column("total", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("name", "kind", "label", name="pk_job_tallies"),
    )


def _add_idempotency_keys() -> None:
    op.create_table(
        "idempotency_keys",
        sa.Column("tenant", sa.String(64)),
        sa.Column("key", sa.String(255)),
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("subject", sa.String(255), nullable=False),
        sa.PrimaryKeyConstraint("tenant", "key", name="pk_idempotency_keys"),
    )
    op.create_index("ix_idempotency_keys_subject", "idempotency_keys", ["subject"])


def _add_audit_trail() -> None:
    op.create_table(
        "audit_events",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        sa.Column("at", _TIME, nullable=False),
        sa.Column("tenant", sa.String(64), nullable=False),
        sa.Column("actor", sa.String(255), nullable=False),
        sa.Column("request_id", sa.String(64)),
        sa.Column("action", sa.String(64), nullable=False),
        sa.Column("subject", sa.String(255), nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("number", name="pk_audit_events"),
    )
    op.create_index("ix_audit_events_tenant_number", "audit_events", ["tenant", "number"])
    for column in ("subject", "action"):
        op.create_index(f"ix_audit_events_{column}", "audit_events", ["tenant", column, "number"])


def _make_audit_trail_append_only() -> None:
    if op.get_bind().dialect.name == "sqlite":
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER audit_events_refuse_{change} BEFORE {change} ON audit_events "
                f"BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
            )
    else:
        op.execute(
            "CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION {_REFUSAL}; END $$"
        )
        op.execute(
            "CREATE TRIGGER audit_events_refuse_change BEFORE UPDATE OR DELETE OR TRUNCATE "
            "ON audit_events EXECUTE FUNCTION refuse_audit_change()"
        )


def _hash_earlier_requests() -> None:
    digest = "encode(sha256(body), 'hex')"
    if op.get_bind().dialect.name == "sqlite":
        sqlite = op.get_bind().connection
        sqlite.create_function("sha256_hex", 1, lambda body: hashlib.sha256(body).hexdigest())
        digest = "sha256_hex(body)"
    op.execute(
        f"UPDATE jobs SET request_sha256 = (SELECT {digest} FROM job_requests WHERE job_id = id)"
    )


def _audit_earlier_jobs() -> None:
    """What the jobs' own rows tell. They do not say who acted."""
    subject = "CAST(id AS text)"
    if op.get_bind().dialect.name == "sqlite":
        # There, a UUID is stored without its hyphens.
        groups = ((1, 8), (9, 4), (13, 4), (17, 4), (21, 12))
        subject = " || '-' || ".join(f"substr(id, {start}, {size})" for start, size in groups)
    op.execute(
        "INSERT INTO audit_events (at, tenant, actor, action, subject, details) "
        f"SELECT at, 'default', 'unknown', action, {subject}, '{{}}' FROM ("
        "  SELECT id, created_at AS at, 'job.submitted' AS action FROM jobs"
        "  UNION ALL SELECT id, started_at, 'job.started' FROM jobs"
        "  UNION ALL SELECT id, finished_at, 'job.' || status FROM jobs"
        ") AS events WHERE at IS NOT NULL ORDER BY at"
    )
