"""How each monitored asset fared at its last check."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from lpplmon.store.database import upsert
from lpplmon.store.monitor_schema import health


@dataclass(frozen=True, kw_only=True)
class AssetHealth:
    last_error: str | None
    """Why the last check failed, or None if it did not."""
    failures: int
    """Checks in a row that have failed."""
    stale: bool
    """Whether its prices were overdue at the last check."""
    checked_at: np.datetime64
    """In UTC."""
    last_date: np.datetime64 | None = None
    """Of the last price that the monitor has used."""
    calendar: str = "weekdays"
    """As configured, or as inferred from its dates."""
    entry: str = ""
    """The key of the [[assets]] table that it comes from."""


def load_health(connection: sa.Connection) -> dict[str, AssetHealth]:
    """By asset name. An asset that no monitor has checked is absent."""
    rows = map(dict, connection.execute(health.select().order_by(health.c.asset)).mappings())
    return {row.pop("asset"): AssetHealth(**row) for row in rows}


def save_health(connection: sa.Connection, checked: dict[str, AssetHealth]) -> None:
    upsert(connection, health, [vars(state) | {"asset": name} for name, state in checked.items()])


def forget_health(connection: sa.Connection, names: Iterable[str]) -> None:
    for name in names:
        connection.execute(health.delete().where(health.c.asset == name))
