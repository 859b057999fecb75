"""The overview's rows: what is kept of each asset once its own page is written."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lpplmon.core.arrays import Floats, Times
from lpplmon.core.dates import DAY, SECOND
from lpplmon.report.asset import AssetView, TcRange
from lpplmon.store.monitoring.health import AssetHealth

TREND_ROWS = 60
_RECORD = "precision", "base_rate", "episodes"
STALE_DAYS = 7
_SPARK_POINTS = 64


@dataclass(frozen=True)
class Freshness:
    age: np.timedelta64
    """Of the latest reading."""
    stale: bool
    error: str | None
    """Why the monitor's last check failed."""

    @classmethod
    def of(cls, view: AssetView, health: AssetHealth | None, now: np.datetime64) -> Self:
        """A monitor knows the market's holidays, so its word on a reading outranks the clock's."""
        age = max(now - view.date, 0 * SECOND)
        if health and health.last_date == view.date:
            stale = health.stale or health.overdue(now)
        else:
            stale = bool(age > max(STALE_DAYS * DAY, 2 * view.prices.cadence.bar * SECOND))
        return cls(age, stale, health.last_error if health else None)

    @property
    def days(self) -> int:
        return int(self.age // DAY)


@dataclass(frozen=True)
class Row:
    asset: str
    file: str
    date: np.datetime64
    score: float
    alarm: bool
    raised: np.datetime64 | None
    change: float
    """In the score, since its first reading of the last TREND_ROWS rows; NaN if there is one."""
    score_line: str
    gain: float
    """The return of the last year, or of all the prices if they are fewer."""
    gain_since: np.datetime64 | None
    """The first date, in that case."""
    price_line: str
    tc: TcRange | None
    record: dict[str, Any] | None
    freshness: Freshness
    data: str

    @classmethod
    def of(cls, view: AssetView, file: str, freshness: Freshness) -> Self:
        history, record = view.history, view.record
        since = view.known.times[-TREND_ROWS - 1 :][0]
        recent = (history.dates >= since) & ~np.isnan(history.scores)
        scores, year = history.scores[recent], view.known[-view.known.cadence.year - 1 :]
        return cls(
            view.prices.name,
            file,
            view.date,
            view.score,
            view.alarm,
            view.raised,
            change=view.score - scores[0] if len(scores) > 1 else math.nan,
            score_line=sparkline(history.dates[recent], scores),
            gain=year.closes[-1] / year.closes[0] - 1,
            gain_since=year.times[0] if len(year) <= view.known.cadence.year else None,
            price_line=sparkline(year.times, year.log),
            tc=view.tc_range,
            record={name: record[name] for name in _RECORD} if record else None,
            freshness=freshness,
            data=view.data,
        )

    @property
    def rank(self) -> tuple[float, str]:
        return math.inf if math.isnan(self.score) else -self.score, self.asset


def sparkline(dates: Times, values: Floats) -> str:
    """The points of an SVG polyline in percent of its box; none for a single value."""
    if len(values) < 2:
        return ""
    kept = np.unique(np.linspace(0, len(values) - 1, _SPARK_POINTS).round().astype(int))
    x = (dates[kept] - dates[0]) / (dates[-1] - dates[0])
    spread = np.ptp(values)
    y = (values.max() - values[kept]) / spread if spread else np.full(len(kept), 0.5)
    return " ".join(map("{:.0f},{:.0f}".format, 100 * x, 100 * y))
