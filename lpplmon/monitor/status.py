"""Status: how the monitored assets stand, read from the store alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.alarms.phases import BUBBLE, BURSTING, CALM
from lpplmon.core.dates import iso, utc_now
from lpplmon.core.errors import InputError
from lpplmon.core.results import Result, counted, figure, text_table, wrap
from lpplmon.core.spelling import as_key, full_listing, spelled
from lpplmon.monitor.config import Config
from lpplmon.outlook.odds import FALL
from lpplmon.scheduler.results import phase_words
from lpplmon.sources.checks.screening import data_cell, data_notes
from lpplmon.store.fitstore import FitStore
from lpplmon.store.monitoring.health import AssetHealth, load_health
from lpplmon.store.monitoring.outbox import Undelivered, load_undelivered

MOST_MESSAGES_SHOWN = 10
MOST_ASSETS_SHOWN = 20

_HEADER = "asset", "state", "phase", "alarm", "strategy", "last date", "price", "score", "data"
_WELL = ("ok", "warming up")


@dataclass(frozen=True)
class AssetStatus:
    asset: str
    state: str
    """`ok`, `warming up`, `stale`, `failing`, or `unchecked` if no monitor has reached it yet."""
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
    data: str | None = None
    """`ok`, or the date and likely cause of each suspect move that is being held."""
    rows_needed: int = 0
    """While it is warming up, how many more rows its first reading needs."""
    phase: str | None = None
    phase_since: np.datetime64 | None = None
    group: str | None = None
    drawdown: float | None = None


@dataclass(frozen=True)
class Status(Result):
    assets: tuple[AssetStatus, ...]
    undelivered: tuple[Undelivered, ...]
    note: str = ""

    @property
    def ok(self) -> bool:
        return not self.undelivered and all(asset.state in _WELL for asset in self.assets)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.assets)

    def summary(self) -> str:
        errors = [f"{a.asset}: {a.last_error}" for a in self.assets if a.last_error]
        table = text_table(_HEADER, map(_row, self.assets), left=6)
        notes = asset_notes({asset.asset: asset for asset in self.assets})
        parts = [table, "\n".join(errors), *notes, self._checked() + self._waiting(), self.note]
        return "\n\n".join(filter(None, parts))

    def _checked(self) -> str:
        moments = [str(a.checked_at)[:16].replace("T", " ") for a in self.assets if a.checked_at]
        if not moments:
            return ""
        span = " to ".join(dict.fromkeys([min(moments), max(moments)]))
        return f"Last checked: {span} UTC.\n"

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
            lines.append("  `lpplmon status --json` lists them all.")
        return "\n".join(lines)


def phase_notes(assets: Mapping[str, AssetHealth]) -> list[str]:
    """A paragraph on the assets that are bursting or in a bubble, in that order."""
    return _paragraph(
        f"{name} is {phase_words(phase)}, since {iso(asset.phase_since)}."
        for phase in (BURSTING, BUBBLE)
        for name, asset in assets.items()
        if asset.phase == phase and asset.phase_since is not None
    )


def asset_notes(assets: Mapping[str, AssetStatus | AssetHealth]) -> list[str]:
    """Paragraphs on the assets that are calm but far down, are warming up or are suspect."""
    falls = {name: asset.drawdown or 0 for name, asset in assets.items() if asset.phase == CALM}
    fallen = _paragraph(
        f"{name} is not in a bubble, but it is {fall:.0%} under its three-year high."
        for name, fall in sorted(falls.items(), key=lambda each: -each[1])
        if fall >= FALL
    )
    warming = _paragraph(
        f"{name} is warming up: its first reading needs {counted(asset.rows_needed, 'more row')}."
        for name, asset in assets.items()
        if asset.rows_needed
    )
    with spelled(as_key):
        suspect = data_notes({name: asset.data for name, asset in assets.items()})
    return fallen + warming + suspect


def _paragraph(sentences: Iterable[str]) -> list[str]:
    lines = list(sentences)
    if (more := len(lines) - MOST_ASSETS_SHOWN) > 0:
        lines[MOST_ASSETS_SHOWN:] = [f"And {more:,} more; {full_listing()} lists them all."]
    return ["\n".join(lines)] if lines else []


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
    return Status((*judge_assets(listed), *new), undelivered, wrap(config.strategy_note))


def _load(
    store: FitStore, monitor: str | None
) -> tuple[dict[str, AssetHealth], tuple[Undelivered, ...]]:
    if not store.database.exists:
        return {}, ()
    with store.database.read() as connection:
        return load_health(connection, monitor), tuple(load_undelivered(connection, monitor))


def judge_assets(health: Mapping[str, AssetHealth]) -> tuple[AssetStatus, ...]:
    now = utc_now()
    return tuple(_judge(name, each, now) for name, each in health.items())


def _judge(name: str, health: AssetHealth, now: np.datetime64) -> AssetStatus:
    stale, has_reading = (
        health.overdue(now),
        health.last_date is not None and not health.rows_needed,
    )
    well = "warming up" if health.rows_needed else "ok"
    known: dict[str, Any] = vars(health) | {
        "asset": name,
        "state": "failing" if health.failures else "stale" if stale else well,
        "stale": stale,
        "alarm": health.alarm_since is not None if has_reading else None,
        "strategy": health.strategy or None,
    }
    return AssetStatus(*(known[field.name] for field in fields(AssetStatus)))


def _row(status: AssetStatus) -> tuple[Any, ...]:
    since, date, phase = status.alarm_since, status.last_date, status.phase or "-"
    if status.phase_since is not None and not status.rows_needed:
        phase = f"{phase if phase == CALM else phase.upper()} since {iso(status.phase_since)}"
    return (
        status.asset,
        status.state if status.state in _WELL else status.state.upper(),
        phase,
        "-" if status.alarm is None else "off" if since is None else f"ON since {iso(since)}",
        status.strategy or "-",
        "-" if date is None else iso(date),
        figure(status.last_price, ".6g"),
        figure(status.score, ".3f"),
        data_cell(status.data),
    )
