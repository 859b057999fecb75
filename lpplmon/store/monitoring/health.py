"""How each monitored asset fared at its last check."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from lpplmon.store.database import upsert
from lpplmon.store.schema import health


@dataclass(frozen=True, kw_only=True)
class AssetHealth:
    """How one asset stood at the monitor's last check of it."""

    last_error: str | None
    """Why the last check failed, or None if it did not."""
    failures: int
    """Checks in a row that have failed."""
    stale: bool
    """Whether its prices were overdue at the last check."""
    checked_at: np.datetime64
    """When that check was, in UTC."""
    stale_at: np.datetime64 | None = None
    """When, in UTC, its prices are overdue unless more arrive. None if they never are."""
    last_date: np.datetime64 | None = None
    """The date of the last price that the monitor has used."""
    last_price: float | None = None
    """That price."""
    score: float | None = None
    """The strategy's score on that date, if it gave one."""
    alarm_since: np.datetime64 | None = None
    """When the alarm was raised, or None while it is off."""
    recoveries: int = 0
    """How often it has come back from being stale or failing."""
    strategy: str = ""
    """The name of its strategy."""
    calendar: str = "weekdays"
    """Its trading calendar, as set in the monitor file or inferred from its dates."""
    entry: str = ""
    """The key of the [[assets]] table that it comes from."""
    monitor: str = ""
    """The name of the monitor that checked it."""
    data: str | None = None
    """`ok`, or the date and likely cause of each suspect move that is being held."""
    rows_needed: int = 0
    """While it is warming up, how many more rows its first reading needs."""
    phase: str | None = None
    """`warming up`, `calm`, `bubble` or `bursting`. None until its prices have been read."""
    phase_since: np.datetime64 | None = None
    """The first date of that phase."""
    previous_date: np.datetime64 | None = None
    """What `last_date` was before the latest update that brought new prices."""
    group: str | None = None
    """Such as its sector or country, from the monitor file or a column of its source."""
    drawdown: float | None = None
    """How far its last price lies under the highest of the last three years, from 0 to 1."""

    def overdue(self, now: np.datetime64) -> bool:
        """Whether its prices are late. Unlike `stale`, this needs no monitor to be running.

        Args:
            now: The moment to judge, in UTC.
        """
        return self.stale_at is not None and bool(now >= self.stale_at)


def load_health(connection: sa.Connection, monitor: str | None = None) -> dict[str, AssetHealth]:
    """By asset name, as one monitor found it, or else as the latest did.

    An asset that has not been checked is absent.
    """
    query = health.select().order_by(health.c.asset, health.c.checked_at)
    if monitor is not None:
        query = query.where(health.c.monitor == monitor)
    rows = (dict(zip(health.c.keys(), row, strict=True)) for row in connection.execute(query))
    return {row.pop("asset"): AssetHealth(**row) for row in rows}


def save_health(connection: sa.Connection, checked: dict[str, AssetHealth]) -> None:
    upsert(connection, health, [vars(state) | {"asset": name} for name, state in checked.items()])


def forget_health(connection: sa.Connection, monitor: str, names: Iterable[str]) -> None:
    for name in names:
        connection.execute(
            health.delete().where(health.c.monitor == monitor, health.c.asset == name)
        )
