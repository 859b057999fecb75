"""The default detector: a price that has run far up, is near its high and is accelerating."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from lpplmon.core.arrays import Floats
from lpplmon.core.settings import Settings
from lpplmon.detectors.base import BubbleDetector, Readings, Windows
from lpplmon.detectors.lppl import LPPLDetector, judge_fits
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, SearchBox
from lpplmon.model.lppl.conditions import Filter

# Spans are in rows of a daily market.
_DAILY_YEAR = 252
_SHORT_AVERAGE = 60
_HIGH = 250
_LOW = 500
_FITTED = (50, 100, 150, 200, 250)
_ACCELERATING = Filter(beta=(0, 0.9))


class Weights(Settings):
    """What each term is multiplied by. The defaults are those of strategies/default.toml."""

    rise: float = 2.32
    """The rise in ln price from its 500-row low."""
    long: float = 0.56
    """ln price less its average over the window."""
    short: float = 4.69
    """ln price less its average over 60 rows."""
    fall: float = -0.97
    """The root of the fall from the 250-row high, in standard deviations of a 250-row return."""
    accelerating: float = 0.45
    """The share of LPPL fits, of 50 to 250 rows, that rise faster than exponentially."""

    def score(self, terms: dict[str, Floats]) -> Floats:
        return sum((weight * terms[name] for name, weight in self), np.zeros(()))


class DefaultDetector(BubbleDetector):
    """Scores a price that has run far up, is near its high and is accelerating.

    The score is a weighted sum of five terms, which are stored as its details. Each reading also
    carries the paper's fit of the whole window, which does not move the score.
    """

    kind: ClassVar[str] = "runup-lppl"
    version: ClassVar[int] = 3

    window: int = Field(750, ge=_LOW, le=MAX_ROWS)
    """Rows in the long average, and in the paper's fit that each reading carries."""
    weights: Weights = Weights()
    """What each of the five terms is multiplied by."""
    verdict_at: float = 2.11
    """The score from which a reading's stored verdict is yes. The alarm has its own threshold."""

    def read(self, windows: Windows) -> Readings:
        # The weights were trained on daily bars. Slower bars cover the same calendar in fewer
        # rows. Faster ones cannot cover it, so their moves are scaled up as a random walk's grow.
        pace = windows.year / _DAILY_YEAR
        scale = math.sqrt(max(pace, 1))

        def last(daily_rows: int, at_least: int = 3) -> Floats:
            return windows.last(max(round(daily_rows * min(pace, 1)), at_least)).log_prices

        by_length = {y.shape[1]: y for y in (last(rows, MIN_ROWS) for rows in _FITTED)}
        box = SearchBox().box(windows.year)
        fits = [judge_fits("accelerating", y, box, _ACCELERATING) for y in by_length.values()]
        terms = {
            "rise": scale * _above_low(last(_LOW)),
            "long": scale * _above_average(last(self.window)),
            "short": scale * _above_average(last(_SHORT_AVERAGE)),
            "fall": np.sqrt(_fall_in_deviations(last(_HIGH))),
            "accelerating": np.mean([judged.qualified for judged in fits], axis=0),
        }
        score = self.weights.score(terms)
        paper = LPPLDetector(window=self.window).judge(windows)
        return Readings(score, score >= self.verdict_at, (paper, *fits), terms)

    def describe(self) -> str:
        return (
            "How far the price stands above its low and its averages, less a penalty for any fall "
            "from its high, plus a little when LPPL fits find it accelerating. A flat market "
            "scores 0."
        )


def _above_low(log_prices: Floats) -> Floats:
    """The low is the first percentile, so that one bad price cannot hold an alarm for years."""
    return log_prices[:, -1] - np.quantile(log_prices, 0.01, axis=1)


def _above_average(log_prices: Floats) -> Floats:
    return (log_prices[:, -1:] - log_prices).mean(axis=1)


def _fall_in_deviations(log_prices: Floats) -> Floats:
    """The fall from the high, over the spread of a random walk with these returns' size."""
    fall = log_prices.max(axis=1) - log_prices[:, -1]
    spread = np.sqrt(np.square(np.diff(log_prices)).sum(axis=1))
    return np.divide(fall, spread, out=np.zeros_like(fall), where=spread > 0)
