"""Statistics of one series of residuals. statsmodels is slow to import, so it waits until used."""

import math
from typing import NamedTuple

import numpy as np

from lpplmon.core.arrays import Floats

MAX_LAG = 20


class UnitRoot(NamedTuple):
    """The regression of each change on the level before it, without a constant."""

    alpha: float
    df: float
    pp: float


class ArOrder(NamedTuple):
    """The order of autoregression that each criterion prefers. The model says 1."""

    schwarz: int
    hannan_quinn: int


def unit_root(residuals: Floats) -> UnitRoot:
    """For residuals that did not come from `fit_windows`, which gives the same three."""
    before, changes = residuals[:-1], np.diff(residuals)
    level, n = before @ before, len(changes)
    alpha = -(before @ changes) / level
    shocks = changes + alpha * before
    width = math.ceil(12 * (len(residuals) / 100) ** 0.25) + 1
    short_run = shocks @ shocks / n
    long_run = np.square(np.convolve(shocks, np.ones(width))).sum() / (n * width)  # Newey-West
    df = -alpha * np.sqrt(level * (n - 1) / (n * short_run))
    correction = 0.5 * (long_run - short_run) * n / np.sqrt(long_run * level)
    return UnitRoot(float(alpha), float(df), float(np.sqrt(short_run / long_run) * df - correction))


def tabulated_p(statistic: float) -> float:
    """MacKinnon's p-value of either statistic, which ignores that a curve was fitted first."""
    from statsmodels.tsa.adfvalues import mackinnonp

    return float(mackinnonp(statistic, "n"))


def pacf(residuals: Floats) -> Floats:
    """Partial autocorrelations by Yule-Walker, from lag 0."""
    from statsmodels.tsa import stattools

    return stattools.pacf(residuals, _lags(residuals), method="ldb")


def ar_order(residuals: Floats) -> ArOrder:
    """Compare every order on the same rows, without a constant."""
    from statsmodels.tsa.ar_model import ar_select_order

    found = ar_select_order(residuals, _lags(residuals), trend="n")
    best = (min(by_lags, key=by_lags.__getitem__) for by_lags in (found.bic, found.hqic))
    return ArOrder(*(len(lags or ()) for lags in best))


def _lags(residuals: Floats) -> int:
    return min(MAX_LAG, len(residuals) // 5)
