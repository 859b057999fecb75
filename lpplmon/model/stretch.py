"""Stretch: how far a price has risen, for an asset of its volatility."""

import numpy as np

from lpplmon.core.arrays import Floats

DAILY_ROWS = 750
FEWEST_ROWS = 36
_TRADING_DAYS, _DAYS = 252, 365


def is_daily(year: int) -> bool:
    """Whether bars that come `year` to a year are daily."""
    return year in (_TRADING_DAYS, _DAYS)


def three_years(year: int) -> int:
    """Three years of weekly or slower bars, and 750 of any others."""
    return DAILY_ROWS if year >= _TRADING_DAYS else max(3 * year, FEWEST_ROWS)


def volatility(log_prices: Floats, year: int) -> float:
    """One window's yearly volatility, from returns over five days or over one longer bar."""
    step = _return_rows(year)
    returns = log_prices[step:] - log_prices[:-step]
    return float(_yearly(returns.var(ddof=1) if len(returns) > 1 else 0, year))


def stretch_terms(log_prices: Floats, year: int) -> dict[str, Floats]:
    """Each window's `stretch`, with the rise, volatility and rebound that it is made of."""
    from lpplmon.model.stretch_kernel import summarise  # numba is slow to import

    if year > _DAYS:  # 750 intraday bars cannot span three years, so they are scaled up to it
        log_prices, year = log_prices * np.sqrt(year / _TRADING_DAYS), _TRADING_DAYS
    log_prices = np.require(log_prices, np.float64, ["C", "W"])  # one compilation serves all
    (count, rows), last = log_prices.shape, log_prices[:, -1]
    # The low is a percentile, so that one bad price cannot hold an alarm for years.
    lowest, found = np.empty(int(0.01 * (2 * rows // 3 - 1)) + 2), np.empty((5, count))
    summarise(log_prices, _return_rows(year), max(1, round(0.08 * rows)), lowest, found)
    mean, recent, high, low, variance = found
    rise = 2 * (last - low) + (last - mean) + 3 * (last - recent)
    v = _yearly(variance, year)
    # Up to a volatility of 12% the rise that counts grows in step with it, and above that slowly.
    scale = np.minimum(v / 0.15, (v / 0.2) ** 0.4)
    rebound = np.sqrt((high - last) / v)
    return {"stretch": rise / scale - rebound, "rise": rise, "volatility": v, "rebound": rebound}


def _return_rows(year: int) -> int:
    return 5 if year >= _TRADING_DAYS else 1


def _yearly(variance: Floats | float, year: int) -> Floats:
    """A floor keeps pegs and cash funds calm.

    It is higher for monthly prices, which are often averages or appraisals, and so look steadier
    than the asset is.
    """
    return np.maximum(np.sqrt(variance * (year / _return_rows(year))), 0.03 if year > 12 else 0.06)
