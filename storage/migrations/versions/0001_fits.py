"""Assets, prices, fits, readings, episodes, records and runs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime().with_variant(sa.Text(), "sqlite")


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)


def _link(name: str, table: str) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), nullable=False)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def upgrade() -> None:
    op.create_table(
        "assets",
        _id(),
        *_required(sa.Text, "name"),
        *_optional(sa.Text, "origin"),
        *_required(sa.Integer, "restatements", "n_rows"),
        *_required(TIME, "first_date", "last_date"),
        *_required(sa.Double, "last_price"),
        sa.UniqueConstraint("name", name="assets_name"),
    )
    op.create_table(
        "prices",
        _link("asset_id", "assets"),
        *_required(sa.LargeBinary, "times", "closes"),
        sa.PrimaryKeyConstraint("asset_id"),
    )
    op.create_table(
        "detectors",
        _id(),
        *_required(sa.Text, "name", "definition", "meaning"),
        sa.UniqueConstraint("name", name="detectors_name"),
    )
    op.create_table(
        "strategies",
        _id(),
        _link("detector_id", "detectors"),
        *_required(sa.Text, "name", "digest", "definition"),
        sa.UniqueConstraint("digest", name="strategies_digest"),
    )
    op.create_table(
        "readings",
        _link("asset_id", "assets"),
        _link("detector_id", "detectors"),
        *_required(TIME, "date"),
        *_required(sa.Double, "close"),
        *_optional(sa.Double, "score"),
        *_required(sa.Boolean, "verdict"),
        *_required(sa.Integer, "n_fits", "n_qualified"),
        *_required(sa.Text, "rejections", "details"),
        *_required(sa.BigInteger, "fingerprint"),
        sa.PrimaryKeyConstraint("asset_id", "detector_id", "date"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "fits",
        _link("asset_id", "assets"),
        _link("detector_id", "detectors"),
        *_required(TIME, "end_date"),
        *_required(sa.Integer, "n_rows"),
        *_required(sa.Text, "label"),
        *_required(TIME, "start_date"),
        *_optional(TIME, "tc"),
        *_optional(sa.Double, "horizon", "beta", "omega", "phi", "a", "b", "c", "sse"),
        *_optional(sa.Double, "alpha", "df", "pp", "max_error"),
        *_required(sa.Boolean, "qualified"),
        *_required(sa.Text, "failed_conditions"),
        *_optional(sa.Text, "failure"),
        sa.PrimaryKeyConstraint("asset_id", "detector_id", "end_date", "n_rows", "label"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "tracks",
        _id(),
        _link("asset_id", "assets"),
        _link("strategy_id", "strategies"),
        *_required(sa.Integer, "step"),
        *_required(TIME, "first_date"),
        *_optional(TIME, "last_date"),
        *_required(sa.Boolean, "alarm"),
        *_required(sa.Integer, "streak"),
        sa.UniqueConstraint("asset_id", "strategy_id", "step", "first_date", name="tracks_key"),
    )
    op.create_table(
        "episodes",
        _link("track_id", "tracks"),
        *_required(TIME, "raised"),
        *_optional(TIME, "cleared"),
        sa.PrimaryKeyConstraint("track_id", "raised"),
    )
    op.create_table(
        "scans",
        _link("asset_id", "assets"),
        _link("strategy_id", "strategies"),
        *_required(TIME, "date"),
        *_required(sa.Boolean, "alarm"),
        sa.PrimaryKeyConstraint("asset_id", "strategy_id", "date"),
    )
    op.create_table(
        "records",
        _link("track_id", "tracks"),
        *_required(TIME, "measured_at"),
        *_required(sa.Text, "scorecard"),
        sa.PrimaryKeyConstraint("track_id"),
    )
    op.create_table(
        "runs",
        _id(),
        _link("strategy_id", "strategies"),
        *_required(sa.Text, "command", "version", "status"),
        *_required(TIME, "started"),
        *_optional(TIME, "finished"),
        *_required(sa.BigInteger, "n_assets", "n_failed", "n_readings", "n_fits"),
    )
