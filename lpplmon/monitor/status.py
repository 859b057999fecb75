"""Status: how the monitored assets stand, read from the store alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.dates import iso, utc_now
from lpplmon.errors import InputError
from lpplmon.monitor.config import Config
from lpplmon.results import Result, figure, text_table
from lpplmon.store.fitstore import FitStore
from lpplmon.store.health import AssetHealth, load_health
from lpplmon.store.outbox import Undelivered, load_undelivered

MOST_MESSAGES_SHOWN = 10


@dataclass(frozen=True)
class AssetStatus:
    asset: str
    state: str
    """`ok`, `stale`, `failing`, or `unchecked` for one that the monitor has yet to reach."""
    stale: bool = False
    last_date: np.datetime64 | None = None
    last_price: float | None = None
    score: float | None = None
    alarm: bool | None = None
    alarm_since: np.datetime64 | None = None
    strategy: str | None = None
    calendar: str | None = None
    checked_at: np.datetime64 | None = None
    failures: int = 0
    last_error: str | None = None


@dataclass(frozen=True)
class Status(Result):
    assets: tuple[AssetStatus, ...]
    undelivered: tuple[Undelivered, ...]

    @property
    def ok(self) -> bool:
        return not self.undelivered and all(asset.state == "ok" for asset in self.assets)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.assets)

    def summary(self) -> str:
        header = (
            "asset",
            "state",
            "strategy",
            "alarm",
            "last date",
            "price",
            "score",
            "checked, UTC",
        )
        errors = [f"{a.asset}: {a.last_error}" for a in self.assets if a.last_error]
        table = text_table(header, map(_row, self.assets), left=5)
        return "\n\n".join(filter(None, [table, "\n".join(errors), self._waiting()]))

    def _waiting(self) -> str:
        if not self.undelivered:
            return "Every message has been delivered."
        lines = [f"Undelivered: {len(self.undelivered):,}"]
        for waiting in self.undelivered[:MOST_MESSAGES_SHOWN]:
            why = (
                f" (attempt {waiting.attempts}: {waiting.last_error})" if waiting.last_error else ""
            )
            lines.append(f"  to {waiting.target}: {waiting.title}{why}")
        if len(self.undelivered) > MOST_MESSAGES_SHOWN:
            lines.append("  --json lists them all.")
        return "\n".join(lines)


def monitor_status(file: str | Path | None, store: FitStore | None = None) -> Status:
    """The status of one monitor file's assets or, with no file, of all in the store."""
    if file is not None:
        config = Config(file)
        if store is not None:
            return _of_file(config, store)
        with config.store() as own:
            return _of_file(config, own)
    if store is None:
        raise InputError("give a monitor file or a store")
    health, undelivered = _load(store, None)
    if not health:
        raise InputError(f"no monitor has run on {store.database.label}")
    return Status(judge_assets(health), undelivered)


def _of_file(config: Config, store: FitStore) -> Status:
    health, undelivered = _load(store, config.monitor_name(store.database))
    entries, checked = {e.key: e for e in config.entries}, {h.entry for h in health.values()}
    listed = {name: state for name, state in health.items() if state.entry in entries}
    new = [AssetStatus(e.name, "unchecked") for key, e in entries.items() if key not in checked]
    return Status((*judge_assets(listed), *new), undelivered)


def _load(
    store: FitStore, monitor: str | None
) -> tuple[dict[str, AssetHealth], tuple[Undelivered, ...]]:
    if not store.database.exists:
        return {}, ()
    with store.database.read() as connection:
        return load_health(connection, monitor), tuple(load_undelivered(connection, monitor))


def judge_assets(health: Mapping[str, AssetHealth]) -> tuple[AssetStatus, ...]:
    now = utc_now()
    return tuple(
        AssetStatus(
            name,
            "failing" if h.failures else "stale" if h.overdue(now) else "ok",
            h.overdue(now),
            h.last_date,
            h.last_price,
            h.score,
            None if h.last_date is None else h.alarm_since is not None,
            h.alarm_since,
            h.strategy or None,
            h.calendar,
            h.checked_at,
            h.failures,
            h.last_error,
        )
        for name, h in health.items()
    )


def _row(status: AssetStatus) -> tuple[Any, ...]:
    since, date, checked = status.alarm_since, status.last_date, status.checked_at
    return (
        status.asset,
        status.state if status.state == "ok" else status.state.upper(),
        status.strategy or "-",
        "-" if date is None else "off" if since is None else f"ON since {iso(since)}",
        "-" if date is None else iso(date),
        figure(status.last_price, ".6g"),
        figure(status.score, ".3f"),
        "-" if checked is None else str(checked)[:16],
    )
