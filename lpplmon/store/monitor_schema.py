"""The monitor's tables: how each asset is faring, what has been told, and the outbox.

A `monitor` column holds a monitor's name, so that several can share a store. A `target` column
holds a one-way hash of a notification URL, and never the URL.
"""

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Double, Integer, Table, Text

from lpplmon.store.schema import Timestamp, assets, link, metadata, required, strategies

health = Table(
    "health",
    metadata,
    *required(Text, "monitor", "asset", key=True),  # an asset never read is not in `assets`
    *required(Text, "entry", "calendar", "strategy"),
    Column("last_date", Timestamp),
    Column("last_price", Double),
    Column("score", Double),
    Column("alarm_since", Timestamp),
    Column("last_error", Text),
    *required(Integer, "failures", "recoveries"),
    *required(Boolean, "stale"),
    Column("stale_at", Timestamp),
    *required(Timestamp, "checked_at"),
)
targets = Table(
    "targets",
    metadata,
    *required(Text, "monitor", "target", key=True),
    *required(Text, "label"),
)
messages = Table(
    "messages",
    metadata,
    Column("number", Integer, primary_key=True),
    *required(Text, "id", "kind"),
    Column("asset", Text),
    *required(Timestamp, "date", "created_at"),
    *required(Text, "title", "body"),
    sa.UniqueConstraint("id", name="messages_id"),
)
deliveries = Table(
    "deliveries",
    metadata,
    *required(Text, "target", key=True),
    Column("message", Integer, sa.ForeignKey(messages.c.number), primary_key=True),
    *required(Integer, "attempts"),
    Column("last_error", Text),
    Column("delivered_at", Timestamp),
    sa.Index("deliveries_waiting", "delivered_at", "target", "message"),
)
watermarks = Table(
    "watermarks",
    metadata,
    link("asset_id", assets, key=True),
    link("strategy_id", strategies, key=True),
    *required(Text, "target", key=True),
    *required(Timestamp, "date"),
    *required(Boolean, "alarm"),
)
