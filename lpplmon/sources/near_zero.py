"""Prices that lie near zero because a sum was subtracted from them all.

Their steps in money stay the same size however low they go, while a true price's steps shrink
with it. A fall towards zero looks the same either way, so only the climb back can tell.
"""

from math import log

import numpy as np
import pandas as pd

from lpplmon.arrays import Bools, Floats
from lpplmon.dates import DAY
from lpplmon.prices import PriceSeries
from lpplmon.sources.evidence import HISTORY, levels

_CLIMB = 3  # times the low
_LOWEST, _NEAR = 2, 3  # usual steps above zero
_FEWEST_NEAR, _FEWEST_FAR = 3, 10  # steps, to compare their sizes
_ALIKE = 2.5  # the most that those sizes may differ by


def climbs(prices: PriceSeries, large: Bools) -> Bools:
    """The rows worth a closer look: far above a recent low, with a large move close behind."""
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
    near = path[:-1] < _NEAR * usual
    if near.sum() < _FEWEST_NEAR or (~near).sum() < _FEWEST_FAR:
        return None
    if not steps[~near].mean() / _ALIKE < steps[near].mean() < steps[~near].mean() * _ALIKE:
        return None
    return first + low, first + int(np.flatnonzero(near)[-1])
