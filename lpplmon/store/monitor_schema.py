"""The monitor's tables: how each asset is faring, what has been told, and the outbox.

A `monitor` column holds the name of a configuration file, so that several can share a store.
"""

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Integer, Table, Text

from lpplmon.store.schema import Timestamp, assets, link, metadata, required, strategies

health = Table(
    "health",
    metadata,
    *required(Text, "asset", key=True),  # a name: one that was never read is not in `assets`
    *required(Text, "entry", "calendar"),
    Column("last_date", Timestamp),
    Column("last_error", Text),
    *required(Integer, "failures"),
    *required(Boolean, "stale"),
    *required(Timestamp, "checked_at"),
)
messages = Table(
    "messages",
    metadata,
    Column("number", Integer, primary_key=True),
    *required(Text, "id", "monitor", "kind"),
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
    *required(Text, "label"),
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
    *required(Text, "monitor"),
    *required(Timestamp, "date"),
    Column("raised_by", Integer, sa.ForeignKey(messages.c.number)),
)
