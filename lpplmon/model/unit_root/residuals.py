"""Statistics of one series of residuals.

statsmodels and arch have them all, and tests hold these to theirs. Importing either takes as long
as all the rest of `lpplmon fit`.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpplmon.core.arrays import Floats

MAX_LAG = 20

# MacKinnon (1994), no constant: the normal score of the p-value is a polynomial in the statistic.
_LEFT_TAIL, _BODY = (0.032496, 1.2378, 0.6344), (0.033066, -0.06999, 0.93557, 0.4797)
_LOWEST, _TAIL_ENDS = -19.04, -1.04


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
    """The textbook p-value of either statistic, which ignores that a curve was fitted first."""
    if statistic < _LOWEST:
        return 0.0
    polynomial = _LEFT_TAIL if statistic <= _TAIL_ENDS else _BODY
    return NormalDist().cdf(float(np.polyval(polynomial, statistic)))


def pacf(residuals: Floats) -> Floats:
    """Partial autocorrelations by Yule-Walker, from lag 0."""
    centred, lags = residuals - residuals.mean(), np.arange(_lags(residuals) + 1)
    covariance = np.array([centred[lag:] @ centred[: len(centred) - lag] for lag in lags])
    toeplitz = covariance[np.abs(lags[:, None] - lags)]
    partial = [np.linalg.solve(toeplitz[:k, :k], covariance[1 : k + 1])[-1] for k in lags[1:]]
    return np.array([1.0, *partial])


def ar_order(residuals: Floats) -> ArOrder:
    """Compare every order on the same rows, without a constant."""
    lags = _lags(residuals)
    latest_first = sliding_window_view(residuals, lags + 1)[:, ::-1]
    # With the target last, R's last column holds what each further lag explains, then the rest.
    parts = np.linalg.qr(np.roll(latest_first, -1, axis=1)).R[:, -1] ** 2
    n = len(latest_first)
    misfit = n * np.log(parts[::-1].cumsum()[::-1])
    penalties = math.log(n), 2 * math.log(math.log(n))
    return ArOrder(*(int(np.argmin(misfit + each * np.arange(lags + 1))) for each in penalties))


def _lags(residuals: Floats) -> int:
    return min(MAX_LAG, len(residuals) // 5)
