"""Today's tables. The revisions in `storage/` create them, and a test compares the two."""

from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, Table, Text

from lpplmon.arrays import Times
from lpplmon.dates import TIME
from lpplmon.model.fits import VALUES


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


def link(name: str, table: Table, *, key: bool = False) -> Column[int]:
    return Column(name, Integer, sa.ForeignKey(table.c.id), nullable=False, primary_key=key)


def required(kind: Any, *names: str, key: bool = False) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False, primary_key=key) for name in names]


assets = Table(
    "assets",
    metadata,
    _id(),
    *required(Text, "name"),
    Column("origin", Text),
    *required(Integer, "restatements", "n_rows"),
    *required(Timestamp, "first_date", "last_date"),
    *required(Double, "last_price"),
    sa.UniqueConstraint("name", name="assets_name"),
)
prices = Table(
    "prices",
    metadata,
    link("asset_id", assets, key=True),
    *required(sa.LargeBinary, "times", "closes"),
)
detectors = Table(
    "detectors",
    metadata,
    _id(),
    *required(Text, "name", "definition", "meaning"),
    sa.UniqueConstraint("name", name="detectors_name"),
)
strategies = Table(
    "strategies",
    metadata,
    _id(),
    link("detector_id", detectors),
    *required(Text, "name", "digest", "definition"),
    sa.UniqueConstraint("digest", name="strategies_digest"),
)
readings = Table(
    "readings",
    metadata,
    link("asset_id", assets, key=True),
    link("detector_id", detectors, key=True),
    *required(Timestamp, "date", key=True),
    *required(Double, "close"),
    Column("score", Double),
    *required(Boolean, "verdict"),
    *required(Integer, "n_fits", "n_qualified"),
    *required(Text, "rejections", "details"),
    *required(BigInteger, "fingerprint"),
)
fits = Table(
    "fits",
    metadata,
    link("asset_id", assets, key=True),
    link("detector_id", detectors, key=True),
    *required(Timestamp, "end_date", key=True),
    *required(Integer, "n_rows", key=True),
    *required(Text, "label", key=True),
    *required(Timestamp, "start_date"),
    Column("tc", Timestamp),
    *(Column(name.lower(), Double) for name in VALUES),
    *required(Boolean, "qualified"),
    *required(Text, "failed_conditions"),
    Column("failure", Text),
)
tracks = Table(
    "tracks",
    metadata,
    _id(),
    link("asset_id", assets),
    link("strategy_id", strategies),
    *required(Integer, "step"),
    *required(Timestamp, "first_date"),
    Column("last_date", Timestamp),
    *required(Boolean, "alarm"),
    *required(Integer, "streak"),
    sa.UniqueConstraint("asset_id", "strategy_id", "step", "first_date", name="tracks_key"),
)
episodes = Table(
    "episodes",
    metadata,
    link("track_id", tracks, key=True),
    *required(Timestamp, "raised", key=True),
    Column("cleared", Timestamp),
)
scans = Table(
    "scans",
    metadata,
    link("asset_id", assets, key=True),
    link("strategy_id", strategies, key=True),
    *required(Timestamp, "date", key=True),
    *required(Boolean, "alarm"),
)
records = Table(
    "records",
    metadata,
    link("track_id", tracks, key=True),
    *required(Timestamp, "measured_at"),
    *required(Text, "scorecard"),
)
runs = Table(
    "runs",
    metadata,
    _id(),
    link("strategy_id", strategies),
    *required(Text, "command", "version", "status"),
    *required(Timestamp, "started"),
    Column("finished", Timestamp),
    *required(BigInteger, "n_assets", "n_failed", "n_readings", "n_fits"),
)
