"""What lies behind one date's score, and what the LPPL model says of that date."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.peaks import is_negative
from lpplmon.analysis.explanation.quantiles import (
    DECILES,
    QuantileFits,
    quantile_fits,
    require_quantiles,
)
from lpplmon.analysis.explanation.scenarios import Scenarios, tc_scenarios
from lpplmon.analysis.explanation.score import ScoreBreakdown, break_down
from lpplmon.analysis.explanation.start import BubbleStart, bubble_start
from lpplmon.analysis.explanation.text import describe
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import DateLike, last_date
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result
from lpplmon.core.spelling import setting
from lpplmon.detectors.base import JudgedFits
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.detectors.windows import last_window, recent_year, require_window
from lpplmon.model.stretch import DAILY_ROWS, three_years
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.loading import Loadable, load_prices
from lpplmon.strategy import StrategyLike, load_strategy

_LONGEST = 1600


@dataclass(frozen=True, eq=False)
class Explanation(Result):
    """A strategy's score on one date, and when a bubble on that date began and may end.

    `start`, `scenarios` and `quantiles` take seconds, so each is computed when first asked for.
    """

    asset: str
    """The asset's name."""
    date: np.datetime64
    """The date explained, which is that of the last price."""
    strategy: str
    """The strategy's name."""
    reading: ScoreBreakdown
    """The score and its parts."""
    data: str
    """`ok`, or the date and likely cause of each suspect move that was left out."""
    _alarm: Alarm
    _prices: PriceSeries
    _search: ConfidenceDetector
    _quantiles: tuple[float, ...]
    _seed: int
    _dates: bool

    @cached_property
    def start(self) -> BubbleStart:
        """When the bubble began, if there is one."""
        return bubble_start(self._prices, [judged.fits for judged in self._nested])

    @cached_property
    def scenarios(self) -> Scenarios:
        """Groups of the fits that begin no earlier than `start` and pass the LPPL test."""
        since = [j.fits for j in self._nested if j.qualified[0] and j.fits.rows <= self.start.rows]
        return tc_scenarios(self._bubble, since, seed=self._seed)

    @cached_property
    def quantiles(self) -> QuantileFits:
        """Quantile fits of the window from `start`."""
        return quantile_fits(Screened(self._bubble), self._quantiles)

    @cached_property
    def _nested(self) -> list[JudgedFits]:
        log, search = self._prices.log, self._search
        year = self._prices.last(search.window).cadence.year
        return [search.judge(log[None, -rows:], year) for rows in search.lengths]

    @property
    def _bubble(self) -> PriceSeries:
        return self._prices.last(self.start.rows)

    def summary(self) -> str:
        return describe(self)

    def to_frame(self) -> pd.DataFrame:
        """Every estimate of tc: the scenarios, then the quantiles."""
        scenarios = self.scenarios.to_frame().assign(method="scenario")
        quantiles = self.quantiles.to_frame().assign(method="quantile", start=self.start.date)
        columns = ["method", "quantile", "start", "tc", "horizon", "spread", "share", "at_edge"]
        frames = [frame for frame in (scenarios, quantiles) if len(frame)]
        return pd.concat(frames, ignore_index=True).reindex(columns=columns)

    def _notebook_frame(self) -> pd.DataFrame:
        return pd.DataFrame([{"score": self.reading.score, **self.reading.details}])

    def _figures(self) -> Figures:
        for name in ("start", "scenarios", "quantiles", "reading"):
            yield from getattr(self, name)._figures()


def explain(
    source: Loadable,
    strategy: StrategyLike = "default",
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    as_of: DateLike | None = None,
    dates: bool = False,
    shortest: int = 30,
    longest: int = _LONGEST,
    stride: int = 3,
    quantiles: Sequence[float] = DECILES,
    seed: int = 0,
) -> Explanation:
    """Take one date's score apart, and estimate when a bubble on that date began and may end.

    Args:
        source: One asset's prices, in any form that `fit` takes.
        strategy: The strategy whose score to explain: a name, path, detector or `Strategy`.
        start: Use no price before this date.
        end: Another name for `as_of`.
        as_of: The date to explain; by default, the last. A year or a month means its end.
        dates: Whether the summary gives the start and the critical time even for a low score.
        shortest: The bubble's start is at least this many rows back.
        longest: The bubble's start is at most this many rows back. On weekly or slower bars the
            default is cut to the same six years or so.
        stride: Rows between the starts that are tried.
        quantiles: The levels of the quantile fits, each between 0 and 1.
        seed: The random seed of the scenarios and of the interval for the critical time.
    """
    chosen = load_strategy(strategy)
    require_at_least(shortest, longest=longest)
    require_at_least(0, seed=seed)
    require_quantiles(quantiles)
    screened = load_prices(source, start, last_date(start, end, as_of))
    prices, detector = screened.sound, chosen.detector
    require_window(prices, window := last_window(detector, prices))
    prices.require_rows(shortest)
    if longest == _LONGEST:
        years = _LONGEST * three_years(recent_year(prices)) // DAILY_ROWS
        longest = min(longest, max(years, shortest + 2 * stride))
    search = ConfidenceDetector(
        window=min(longest, len(prices)),
        shortest=shortest,
        stride=stride,
        sign="negative" if is_negative(detector) else "positive",
    )
    if len(search.lengths) < 3:
        raise InputError(
            f"{prices.name}: a bubble's start needs 3 window lengths from {shortest} to "
            f"{search.window} rows; lower {setting('stride')} or {setting('shortest')}"
        )
    return Explanation(
        prices.name,
        prices.times[-1],
        chosen.name,
        break_down(detector, screened),
        screened.data(window),
        chosen.alarm,
        prices,
        search,
        tuple(quantiles),
        seed,
        dates,
    )
