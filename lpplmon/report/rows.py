"""The overview's rows: the little that is kept of each asset once its own page is written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lpplmon.alarms.phases import PHASES
from lpplmon.core.arrays import Floats, Times
from lpplmon.core.dates import DAY
from lpplmon.report.asset import AssetView, Freshness, TcRange, shelf_life
from lpplmon.store.tracks import Spell, phases_on

TREND_ROWS = 60
_SPARK_POINTS = 50
_YEAR = 365 * DAY


@dataclass(frozen=True, eq=False)
class Row:
    asset: str
    strategy: str
    group: str
    date: np.datetime64
    previous: np.datetime64 | None
    """The date of the latest reading before the last update."""
    expires: np.datetime64
    """When the latest reading stops being current."""
    spells: Sequence[Spell]
    """Empty if the phase is not known."""
    traced: bool
    """False after a scan, which knows a phase but not when it began."""
    chance: float | None
    chance_by_volatility: float | None
    drawdown: float
    score: float
    alarm: bool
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
    def of(cls, view: AssetView) -> Self:
        history, prices = view.history, view.known.aligned
        recent = (history.dates >= prices.times[-TREND_ROWS - 1 :][0]) & ~np.isnan(history.scores)
        scores, year = history.scores[recent], prices.between(view.date - _YEAR)
        kept = "precision", "base_rate", "episodes", "random_signs"
        return cls(
            prices.name,
            view.strategy["name"],
            view.group,
            view.date,
            view.previous,
            expires=view.date + shelf_life(prices),
            spells=view.spells,
            traced=view.trace is not None,
            chance=view.outlook.fall_chance,
            chance_by_volatility=view.outlook.fall_chance_by_volatility,
            drawdown=view.outlook.drawdown,
            score=view.score,
            alarm=view.alarm,
            change=view.score - scores[0] if len(scores) > 1 else math.nan,
            score_line=sparkline(history.dates[recent], scores),
            gain=year.closes[-1] / year.closes[0] - 1,
            gain_since=year.times[0] if prices.times[0] > view.date - _YEAR else None,
            price_line=sparkline(year.times, year.log),
            tc=view.tc_range,
            record={name: view.record.get(name) for name in kept} if view.record else None,
            freshness=view.freshness,
            data=view.data,
        )

    @property
    def phase(self) -> str | None:
        return self.spells[-1].phase if self.spells else None

    @property
    def before(self) -> str | None:
        """The last phase known before the present one, if it differs."""
        earlier = [spell.phase for spell in self.spells[-3:-1] if spell.phase]
        return earlier[-1] if earlier and earlier[-1] != self.phase else None

    @property
    def since(self) -> np.datetime64 | None:
        """When the phase was seen to change."""
        return self.spells[-1].since if self.before else None

    @property
    def severity(self) -> int:
        return PHASES.index(self.phase) if self.phase else -1

    @property
    def rank(self) -> tuple[int, float, str]:
        """The worst phase first, and within it the highest score."""
        return -self.severity, math.inf if math.isnan(self.score) else -self.score, self.asset

    def changed_after(self, date: np.datetime64 | None) -> bool:
        return date is not None and self.since is not None and bool(self.since > date)

    def phases_on(self, dates: Times) -> np.ndarray:
        """An empty name where the prices have run out."""
        return np.where(dates <= self.expires, phases_on(self.spells, dates), "")


def sparkline(dates: Times, values: Floats) -> str:
    """The points of an SVG polyline in percent of its box; none for a single value."""
    if len(values) < 2:
        return ""
    kept = np.unique(np.linspace(0, len(values) - 1, _SPARK_POINTS).round().astype(int))
    x = (dates[kept] - dates[0]) / (dates[-1] - dates[0])
    spread = np.ptp(values)
    y = (values.max() - values[kept]) / spread if spread else np.full(len(kept), 0.5)
    return " ".join(map("{:.0f},{:.0f}".format, (100 * x).tolist(), (100 * y).tolist()))
