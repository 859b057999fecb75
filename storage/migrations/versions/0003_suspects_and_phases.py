"""Suspect prices, phases, groups, assets warming up, and readings stored without all fits."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

TIME = sa.DateTime().with_variant(sa.Text(), "sqlite")


def upgrade() -> None:
    op.add_column("prices", sa.Column("suspects", sa.Text, nullable=False, server_default="[]"))
    op.add_column(
        "prices", sa.Column("repaired", sa.Boolean, nullable=False, server_default=sa.false())
    )
    for table, name, kind in (
        ("assets", "asset_group", sa.Text),
        ("tracks", "phase", sa.Text),
        ("tracks", "phase_since", TIME),
        ("tracks", "previous_date", TIME),
        ("scans", "phase", sa.Text),
        ("watermarks", "phase", sa.Text),
        ("health", "data", sa.Text),
        ("health", "phase", sa.Text),
        ("health", "phase_since", TIME),
        ("health", "asset_group", sa.Text),
        ("health", "previous_date", TIME),
        ("health", "drawdown", sa.Double),
        ("messages", "level", sa.Text),
        ("messages", "note", sa.Text),
    ):
        op.add_column(table, sa.Column(name, kind))
    op.add_column(
        "health", sa.Column("rows_needed", sa.Integer, nullable=False, server_default="0")
    )
    op.create_table(
        "phases",
        sa.Column("track_id", sa.Integer, sa.ForeignKey("tracks.id"), primary_key=True),
        sa.Column("since", TIME, primary_key=True),
        sa.Column("phase", sa.Text, nullable=False),
    )
    op.create_table(
        "thinned",
        sa.Column("detector_id", sa.Integer, sa.ForeignKey("detectors.id"), primary_key=True),
        sa.Column("asset_id", sa.Integer, sa.ForeignKey("assets.id"), primary_key=True),
        sa.Column("date", TIME, primary_key=True),
    )
    op.execute(
        sa.text("""
        INSERT INTO thinned (detector_id, asset_id, date)
        SELECT detector_id, asset_id, date FROM readings
        WHERE n_fits > n_qualified
          AND detector_id IN (SELECT detector_id FROM strategies WHERE definition LIKE :keep)
          AND NOT EXISTS (
              SELECT 1 FROM fits
              WHERE fits.asset_id = readings.asset_id AND fits.detector_id = readings.detector_id
                AND end_date = readings.date AND NOT qualified)
        """).bindparams(keep='%"keep":"qualified"%')
    )
