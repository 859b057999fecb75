"""Which rows of a series are read, and how many rows each reading's window holds."""

import numpy as np

from lpplmon.core.arrays import Ints
from lpplmon.core.cadence import SLOW_GAP, cadences
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.detectors.base import BubbleDetector
from lpplmon.model.stretch import FEWEST_ROWS, three_years

_RUN_UP_ROWS = 251


class TooFewRows(InputError):
    """A history that is shorter than a detector's window."""

    def __init__(self, message: str, prices: PriceSeries | None = None, window: int = 0) -> None:
        super().__init__(message)
        self.prices, self.window = prices, window


def window_lengths(detector: BubbleDetector, prices: PriceSeries, rows: Ints) -> Ints:
    """The length of the window at each of these rows, by the bars that led up to it."""
    lengths = np.full(len(rows), detector.window)
    if _varies(detector, prices):
        known = rows[(rows >= FEWEST_ROWS - 1) & (rows < len(prices))]
        for cadence, ends in cadences(prices.times, known, FEWEST_ROWS).items():
            lengths[np.isin(rows, ends)] = detector.window_for(cadence.year)
    return lengths


def last_window(detector: BubbleDetector, prices: PriceSeries) -> int:
    """The rows that a reading of the last date needs."""
    if not _varies(detector, prices):
        return detector.window
    return detector.window_for(recent_year(prices))


def recent_year(prices: PriceSeries) -> int:
    """The rows in a year, by the latest bars alone: a history may turn from monthly to daily."""
    return prices[-FEWEST_ROWS:].cadence.year


def reading_rows(detector: BubbleDetector, prices: PriceSeries, step: int = 1) -> Ints:
    """The rows that are read: the end of the first full window, and every `step` rows on."""
    if not _varies(detector, prices):
        return window_ends(prices, detector.window, step)
    require_at_least(1, step=step)
    require_window(prices, last_window(detector, prices))
    rows = np.arange(len(prices))
    full = rows[rows + 1 >= window_lengths(detector, prices, rows)]
    return full[:: min(step, len(prices))]


def window_ends(prices: PriceSeries, window: int, step: int = 1) -> Ints:
    """The same rows, for a window of fixed length."""
    require_at_least(1, step=step)
    require_window(prices, window)
    return np.arange(window - 1, len(prices), min(step, len(prices)))


def require_window(prices: PriceSeries, window: int) -> None:
    """Refuse too short a history, and name a strategy that it is long enough for."""
    try:
        prices.require_rows(window)
    except InputError as error:
        if not len(prices):
            raise
        needs = {"adaptive": three_years(prices.cadence.year), "runup": _RUN_UP_ROWS}
        fitting = [setting("strategy", name) for name, rows in needs.items() if rows <= len(prices)]
        remedy = next(iter(fitting), "a strategy file with a shorter `window`")
        message = f"{error}. Give a longer history, or use {remedy}"
        raise TooFewRows(message, prices, window) from None


def _varies(detector: BubbleDetector, prices: PriceSeries) -> bool:
    """False where every window has `detector.window` rows, which is quick to see."""
    if type(detector).window_for is BubbleDetector.window_for or len(prices) < 2:
        return False
    slow = np.count_nonzero(np.diff(prices.times) >= SLOW_GAP)
    return bool(2 * slow >= min(len(prices), FEWEST_ROWS) - 1)
