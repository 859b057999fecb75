"""Today's tables. The revisions in `storage/` lead an older store to the same, as a test checks."""

from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, Table, Text

from lpplmon.core.arrays import Times
from lpplmon.core.dates import TIME
from lpplmon.model.lppl.fits import VALUES


def time_texts(times: Times) -> list[str | None]:
    """'1987-10-19' or '1987-10-19 14:30:00', which sort by time and equal a plain SQL date."""
    days = times.astype("datetime64[D]")
    texts = np.datetime_as_string(days).astype(object)
    clocked = times > days
    texts[clocked] = [text.replace("T", " ") for text in np.datetime_as_string(times[clocked])]
    texts[np.isnat(times)] = None
    return texts.tolist()


class Timestamp(sa.TypeDecorator[np.datetime64]):
    """A numpy timestamp in Python, text in SQLite and a TIMESTAMP in PostgreSQL."""

    impl = sa.DateTime().with_variant(Text(), "sqlite")
    cache_ok = True

    def process_bind_param(self, value: np.datetime64 | None, dialect: sa.Dialect) -> Any:
        if value is None:
            return None
        moment = value.astype(TIME).item()
        return str(moment).removesuffix(" 00:00:00") if dialect.name == "sqlite" else moment

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> np.datetime64 | None:
        return None if value is None else np.datetime64(value, "s")


metadata = sa.MetaData()


def _id() -> Column[int]:
    return Column("id", Integer, primary_key=True)


def _link(name: str, table: Table, *, key: bool = False) -> Column[int]:
    return Column(name, Integer, sa.ForeignKey(table.c.id), nullable=False, primary_key=key)


def _required(kind: Any, *names: str, key: bool = False) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False, primary_key=key) for name in names]


assets = Table(
    "assets",
    metadata,
    _id(),
    *_required(Text, "name"),
    Column("origin", Text),
    *_required(Integer, "restatements", "n_rows"),
    *_required(Timestamp, "first_date", "last_date"),
    *_required(Double, "last_price"),
    Column("asset_group", Text, key="group"),  # GROUP is a keyword
    sa.UniqueConstraint("name", name="assets_name"),
)
prices = Table(
    "prices",
    metadata,
    _link("asset_id", assets, key=True),
    *_required(sa.LargeBinary, "times", "closes"),
    Column("suspects", Text, nullable=False, server_default="[]"),
    Column("repaired", Boolean, nullable=False, server_default=sa.false()),
)
detectors = Table(
    "detectors",
    metadata,
    _id(),
    *_required(Text, "name", "definition", "meaning"),
    sa.UniqueConstraint("name", name="detectors_name"),
)
strategies = Table(
    "strategies",
    metadata,
    _id(),
    _link("detector_id", detectors),
    *_required(Text, "name", "digest", "definition"),
    sa.UniqueConstraint("digest", name="strategies_digest"),
)
readings = Table(
    "readings",
    metadata,
    _link("asset_id", assets, key=True),
    _link("detector_id", detectors, key=True),
    *_required(Timestamp, "date", key=True),
    *_required(Double, "close"),
    Column("score", Double),
    *_required(Boolean, "verdict"),
    *_required(Integer, "n_fits", "n_qualified"),
    *_required(Text, "rejections", "details"),
    *_required(BigInteger, "fingerprint"),
    sqlite_with_rowid=False,
)
fits = Table(
    "fits",
    metadata,
    _link("asset_id", assets, key=True),
    _link("detector_id", detectors, key=True),
    *_required(Timestamp, "end_date", key=True),
    *_required(Integer, "n_rows", key=True),
    *_required(Text, "label", key=True),
    *_required(Timestamp, "start_date"),
    Column("tc", Timestamp),
    *(Column(name.lower(), Double) for name in VALUES),
    *_required(Boolean, "qualified"),
    *_required(Text, "failed_conditions"),
    Column("failure", Text),
    sqlite_with_rowid=False,
)
# The readings whose rejected fits were left out, as keep = "qualified" asks.
thinned = Table(
    "thinned",
    metadata,
    _link("detector_id", detectors, key=True),
    _link("asset_id", assets, key=True),
    *_required(Timestamp, "date", key=True),
)
tracks = Table(
    "tracks",
    metadata,
    _id(),
    _link("asset_id", assets),
    _link("strategy_id", strategies),
    *_required(Integer, "step"),
    *_required(Timestamp, "first_date"),
    Column("last_date", Timestamp),
    *_required(Boolean, "alarm"),
    *_required(Integer, "streak"),
    Column("phase", Text),
    Column("phase_since", Timestamp),
    Column("previous_date", Timestamp),
    sa.UniqueConstraint("asset_id", "strategy_id", "step", "first_date", name="tracks_key"),
)
episodes = Table(
    "episodes",
    metadata,
    _link("track_id", tracks, key=True),
    *_required(Timestamp, "raised", key=True),
    Column("cleared", Timestamp),
)
# Each spell lasts until the next one of its track begins.
phases = Table(
    "phases",
    metadata,
    _link("track_id", tracks, key=True),
    *_required(Timestamp, "since", key=True),
    *_required(Text, "phase"),
)
scans = Table(
    "scans",
    metadata,
    _link("asset_id", assets, key=True),
    _link("strategy_id", strategies, key=True),
    *_required(Timestamp, "date", key=True),
    *_required(Boolean, "alarm"),
    Column("phase", Text),
)
records = Table(
    "records",
    metadata,
    _link("track_id", tracks, key=True),
    *_required(Timestamp, "measured_at"),
    *_required(Text, "scorecard"),
)
runs = Table(
    "runs",
    metadata,
    _id(),
    _link("strategy_id", strategies),
    *_required(Text, "command", "version", "status"),
    *_required(Timestamp, "started"),
    Column("finished", Timestamp),
    *_required(BigInteger, "n_assets", "n_failed", "n_readings", "n_fits"),
)

# The monitor's tables. A `monitor` column holds a monitor's name, so that several can share a
# store. A `target` column holds a one-way hash of a notification URL, and never the URL.
health = Table(
    "health",
    metadata,
    *_required(Text, "monitor", "asset", key=True),  # an asset never read is not in `assets`
    *_required(Text, "entry", "calendar", "strategy"),
    Column("last_date", Timestamp),
    Column("last_price", Double),
    Column("score", Double),
    Column("alarm_since", Timestamp),
    Column("last_error", Text),
    *_required(Integer, "failures", "recoveries"),
    *_required(Boolean, "stale"),
    Column("stale_at", Timestamp),
    *_required(Timestamp, "checked_at"),
    Column("data", Text),
    Column("phase", Text),
    Column("phase_since", Timestamp),
    Column("asset_group", Text, key="group"),
    Column("previous_date", Timestamp),
    Column("drawdown", Double),
    Column("rows_needed", Integer, nullable=False, server_default="0"),
)
targets = Table(
    "targets",
    metadata,
    *_required(Text, "monitor", "target", key=True),
    *_required(Text, "label"),
)
messages = Table(
    "messages",
    metadata,
    Column("number", Integer, primary_key=True),
    *_required(Text, "id", "kind"),
    Column("asset", Text),
    *_required(Timestamp, "date", "created_at"),
    *_required(Text, "title", "body"),
    Column("level", Text),
    Column("note", Text),
    sa.UniqueConstraint("id", name="messages_id"),
)
deliveries = Table(
    "deliveries",
    metadata,
    *_required(Text, "target", key=True),
    Column("message", Integer, sa.ForeignKey(messages.c.number), primary_key=True),
    *_required(Integer, "attempts"),
    Column("last_error", Text),
    Column("delivered_at", Timestamp),
    sa.Index("deliveries_waiting", "delivered_at", "target", "message"),
)
watermarks = Table(
    "watermarks",
    metadata,
    _link("asset_id", assets, key=True),
    _link("strategy_id", strategies, key=True),
    *_required(Text, "target", key=True),
    *_required(Timestamp, "date"),
    *_required(Boolean, "alarm"),
    Column("phase", Text),
)
