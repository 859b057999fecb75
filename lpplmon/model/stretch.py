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


def volatility(log_prices: Floats, year: int) -> Floats:
    """Each window's yearly volatility, from returns over five days or over one longer bar.

    The floor keeps pegs and cash funds calm. It is higher for monthly prices, which are often
    averages or appraisals, and so look steadier than the asset is.
    """
    step, floor = 5 if year >= _TRADING_DAYS else 1, 0.03 if year > 12 else 0.06
    if log_prices.shape[1] < step + 2:
        return np.full(len(log_prices), floor)
    returns = log_prices[:, step:] - log_prices[:, :-step]
    return np.maximum(returns.std(axis=1, ddof=1) * np.sqrt(year / step), floor)


def stretch_terms(log_prices: Floats, year: int) -> dict[str, Floats]:
    """Each window's `stretch`, with the rise, volatility and rebound that it is made of."""
    if year > _DAYS:  # 750 intraday bars cannot span three years, so they are scaled up to it
        log_prices, year = log_prices * np.sqrt(year / _TRADING_DAYS), _TRADING_DAYS
    rows, last = log_prices.shape[1], log_prices[:, -1]
    # The low is a percentile, so that one bad price cannot hold an alarm for years.
    low = np.quantile(log_prices[:, -(2 * rows // 3) :], 0.01, axis=1)
    recent = log_prices[:, -max(1, round(0.08 * rows)) :].mean(axis=1)
    rise = 2 * (last - low) + (last - log_prices.mean(axis=1)) + 3 * (last - recent)
    v = volatility(log_prices, year)
    # Up to a volatility of 12% the rise that counts grows in step with it, and above that slowly.
    scale = np.minimum(v / 0.15, (v / 0.2) ** 0.4)
    rebound = np.sqrt((log_prices.max(axis=1) - last) / v)
    return {"stretch": rise / scale - rebound, "rise": rise, "volatility": v, "rebound": rebound}
