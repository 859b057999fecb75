"""The monitor's health checks, targets, messages, deliveries and watermarks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime().with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "health",
        sa.Column("monitor", sa.Text, primary_key=True),
        sa.Column("asset", sa.Text, primary_key=True),
        sa.Column("entry", sa.Text, nullable=False),
        sa.Column("calendar", sa.Text, nullable=False),
        sa.Column("strategy", sa.Text, nullable=False),
        sa.Column("last_date", TIME),
        sa.Column("last_price", sa.Double),
        sa.Column("score", sa.Double),
        sa.Column("alarm_since", TIME),
        sa.Column("last_error", sa.Text),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("recoveries", sa.Integer, nullable=False),
        sa.Column("stale", sa.Boolean, nullable=False),
        sa.Column("stale_at", TIME),
        sa.Column("checked_at", TIME, nullable=False),
    )
    op.create_table(
        "targets",
        sa.Column("monitor", sa.Text, primary_key=True),
        sa.Column("target", sa.Text, primary_key=True),
        sa.Column("label", sa.Text, nullable=False),
    )
    op.create_table(
        "messages",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("asset", sa.Text),
        sa.Column("date", TIME, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.UniqueConstraint("id", name="messages_id"),
    )
    op.create_table(
        "deliveries",
        sa.Column("target", sa.Text, primary_key=True),
        sa.Column("message", sa.Integer, sa.ForeignKey("messages.number"), primary_key=True),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("last_error", sa.Text),
        sa.Column("delivered_at", TIME),
    )
    op.create_index("deliveries_waiting", "deliveries", ["delivered_at", "target", "message"])
    op.create_table(
        "watermarks",
        sa.Column("asset_id", sa.Integer, sa.ForeignKey("assets.id"), primary_key=True),
        sa.Column("strategy_id", sa.Integer, sa.ForeignKey("strategies.id"), primary_key=True),
        sa.Column("target", sa.Text, primary_key=True),
        sa.Column("date", TIME, nullable=False),
        sa.Column("alarm", sa.Boolean, nullable=False),
    )
