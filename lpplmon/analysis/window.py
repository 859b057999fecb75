"""The rows of a source that one analysis looks at."""

from lpplmon.core.dates import DateLike
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.windows import last_window
from lpplmon.model.stretch import three_years
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.loading import Loadable, load_prices


def load_window(
    source: Loadable,
    start: DateLike | None,
    end: DateLike | None,
    window: int | BubbleDetector | None,
    fewest: int,
) -> PriceSeries:
    """The last `window` rows from `start` to `end`, or all, with suspect moves corrected."""
    most = window.window if isinstance(window, BubbleDetector) else window
    if most is not None:
        require_at_least(fewest, window=most)
    prices = load_prices(source, start, end, DataWatch(most)).sound
    prices.require_rows(fewest)
    rows = last_window(window, prices) if isinstance(window, BubbleDetector) else window
    try:
        return prices if rows is None else prices.last(rows)
    except InputError as error:
        shorter = setting("window", len(prices))
        if isinstance(window, BubbleDetector) and three_years(prices.cadence.year) <= len(prices):
            shorter = f"{setting('strategy', 'adaptive')}, which takes three years, or {shorter}"
        raise InputError(f"{error}. Give a longer history, or use {shorter}") from None
