"""Stored networks, plans, schedules, batches and webhooks."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_TIME = sa.DateTime(timezone=True)
_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    _extend_jobs()
    _add_networks()
    _add_plans_and_schedules()
    _add_batches()
    _add_webhooks()


def _extend_jobs() -> None:
    op.add_column("jobs", sa.Column("network", sa.String(200)))
    op.add_column("jobs", sa.Column("version", sa.Integer))
    op.add_column("jobs", sa.Column("against_plan", sa.Integer))
    op.add_column("jobs", sa.Column("auto_accept", sa.JSON))
    op.create_index("ix_jobs_tenant_network_number", "jobs", ["tenant", "network", "number"])
    op.add_column("job_results", sa.Column("plan", sa.Text))
    op.add_column("job_results", sa.Column("cost", sa.Double))


def _add_networks() -> None:
    op.create_table(
        "networks",
        sa.Column("number", _SERIAL),
        sa.Column("tenant", sa.String(64), nullable=False),
        sa.Column("name", sa.String(200), nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("updated_at", _TIME, nullable=False),
        sa.Column("plan", sa.Integer),
        sa.Column("plan_version", sa.Integer),
        sa.Column("plan_job", sa.Uuid),
        sa.PrimaryKeyConstraint("number", name="pk_networks"),
        sa.UniqueConstraint("tenant", "name", name="uq_networks_tenant"),
        sa.ForeignKeyConstraint(["plan_job"], ["jobs.id"], name="fk_networks_plan_job"),
    )
    op.create_index("ix_networks_tenant_number", "networks", ["tenant", "number"])
    op.create_index("ix_networks_plan_job", "networks", ["plan_job"])
    _create_for_network(
        "network_versions",
        ["number"],
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("actor", sa.String(255), nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("stages", sa.Integer, nullable=False),
        sa.Column("faults", sa.JSON, nullable=False),
    )
    _create_for_network(
        "network_documents", ["version"], sa.Column("document", sa.LargeBinary, nullable=False)
    )


def _add_plans_and_schedules() -> None:
    _create_for_network(
        "plans",
        ["number"],
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("job", sa.Uuid, nullable=False),
        sa.Column("cost", sa.Double, nullable=False),
        sa.Column("accepted_at", _TIME, nullable=False),
        sa.Column("actor", sa.String(255), nullable=False),
        sa.Column("forced", sa.Boolean, nullable=False),
        sa.Column("restored_from", sa.Integer),
    )
    _create_for_network(
        "schedules",
        [],
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("next_at", _TIME),
        sa.Column("last_at", _TIME),
        sa.Column("last_job", sa.Uuid),
        sa.Column("last_error", sa.JSON),
    )
    op.create_index("ix_schedules_next_at", "schedules", ["next_at"])


def _create_for_network(table: str, keys: list[str], *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("network", _SERIAL, autoincrement=False),
        *(sa.Column(key, sa.Integer) for key in keys),
        *columns,
        sa.PrimaryKeyConstraint("network", *keys, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(["network"], ["networks.number"], name=f"fk_{table}_network"),
    )


def _add_batches() -> None:
    op.create_table(
        "batches",
        sa.Column("id", sa.Uuid),
        sa.Column("tenant", sa.String(64), nullable=False),
        sa.Column("created_at", _TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_batches"),
    )
    op.create_table(
        "batch_items",
        sa.Column("batch", sa.Uuid),
        sa.Column("position", sa.Integer),
        sa.Column("network", sa.String(200)),
        sa.Column("job", sa.Uuid),
        sa.Column("refusal", sa.JSON),
        sa.PrimaryKeyConstraint("batch", "position", name="pk_batch_items"),
        sa.ForeignKeyConstraint(["batch"], ["batches.id"], name="fk_batch_items_batch"),
    )


def _add_webhooks() -> None:
    op.create_table(
        "webhooks",
        sa.Column("number", _SERIAL),
        sa.Column("id", sa.Uuid, nullable=False),
        sa.Column("tenant", sa.String(64), nullable=False),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("secret", sa.String(128), nullable=False),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("disabled_at", _TIME),
        sa.PrimaryKeyConstraint("number", name="pk_webhooks"),
        sa.UniqueConstraint("id", name="uq_webhooks_id"),
    )
    op.create_index("ix_webhooks_tenant_number", "webhooks", ["tenant", "number"])
    op.create_table(
        "deliveries",
        sa.Column("number", _SERIAL),
        sa.Column("id", sa.Uuid, nullable=False),
        sa.Column("webhook", sa.Uuid, nullable=False),
        sa.Column("job", sa.Uuid, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("status", sa.String(32), nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("next_at", _TIME),
        sa.Column("last_error", sa.Text),
        sa.PrimaryKeyConstraint("number", name="pk_deliveries"),
        sa.ForeignKeyConstraint(
            ["webhook"], ["webhooks.id"], name="fk_deliveries_webhook", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_deliveries_next_at", "deliveries", ["next_at"])
    op.create_index("ix_deliveries_webhook_number", "deliveries", ["webhook", "number"])
