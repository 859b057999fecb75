"""Prices that lie near zero because a sum was subtracted from them all.

Their steps in money stay the same size however low they go, while a true price's steps shrink
with it. A fall towards zero looks the same either way, so only the climb back can tell.
"""

from math import log

import numpy as np
import pandas as pd

from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.dates import DAY
from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.evidence import HISTORY, levels

_CLIMB = 3  # times the low
_LOWEST, _NEAR = 2, 3  # usual steps above zero
_FEWEST_STEPS = 20
_EVEN = 2  # the most that the mean step may exceed the median by
_SHRUNK = 2.5  # steps near zero that are this many times smaller belong to a true price
_CONVINCING = 5  # as a log likelihood ratio


def climbs(prices: PriceSeries, large: Bools) -> Bools:
    """The rows worth a closer look: far above a recent low, with a large move close behind."""
    if np.ptp(prices.log) < log(_CLIMB):  # as for most assets
        return np.zeros(len(prices), bool)
    lows = pd.Series(prices.log).rolling(HISTORY, min_periods=1).min().to_numpy()
    rows = np.arange(len(prices))
    latest = np.maximum.accumulate(np.where(large, rows, -HISTORY))
    climbing: Bools = (prices.log - lows >= log(_CLIMB)) & (rows - latest < HISTORY)
    return climbing


def spell_near_zero(prices: PriceSeries, moves: Floats, row: int) -> tuple[int, int] | None:
    """The lowest and the last row of a spell near zero that the price has left by `row`."""
    path = levels(moves, row, 2 * HISTORY)
    first = row + 1 - len(path)
    steps = np.abs(np.diff(path))
    usual = steps.mean()
    low = max(len(path) - HISTORY, 0) + int(path[-HISTORY:].argmin())
    if path[low] > _LOWEST * usual or path[-1] < max(_CLIMB * path[low], _NEAR * usual):
        return None
    days = np.median(np.diff(prices.times[first : row + 1]) / DAY)
    if path[low] * days > _LOWEST * usual:  # a month's step can be much of a true price
        return None
    if usual > _EVEN * np.median(steps):  # a few huge steps make a crash, not a drift to zero
        return None
    near = np.flatnonzero(path[:-1] < _NEAR * usual)
    if steps[near].mean() * _SHRUNK < usual:
        return None
    if len(steps) < _FEWEST_STEPS or _odds_of_fixed_steps(path, steps) < _CONVINCING:
        return None
    return first + low, first + int(near[-1])


def _odds_of_fixed_steps(path: Floats, steps: Floats) -> float:
    """The log likelihood ratio of Laplace steps of one size, to ones that follow the price."""
    heights = (path[1:] + path[:-1]) / 2
    return float(
        len(steps) * np.log((steps / heights).mean() / steps.mean()) + np.log(heights).sum()
    )
