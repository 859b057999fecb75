"""The parts of a Diagnosis."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import Range
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.unit_root.residuals import ArOrder


@dataclass(frozen=True, slots=True)
class CurveFit:
    """A curve through one window, and how its residuals behave."""

    curve: Curve
    """The curve's parameters."""
    tc: np.datetime64
    """The critical time, as a date."""
    sse: float
    """The sum of squared errors, in log price."""
    alpha: float
    """The share of a residual that is gone one row later."""
    df: float
    """The residuals' Dickey-Fuller statistic. The lower it is, the more firmly they revert."""
    pp: float
    """Their Phillips-Perron statistic, which also allows for autocorrelation."""

    @property
    def alpha_se(self) -> float:
        """The standard error of `alpha`, which does not allow for the fitting of the curve."""
        return -self.alpha / self.df

    @property
    def half_life(self) -> float:
        """Rows until half of a residual is gone. NaN unless alpha is between 0 and 1."""
        return math.log(0.5) / math.log1p(-self.alpha) if 0 < self.alpha < 1 else math.nan


@dataclass(frozen=True, slots=True)
class ConditionCheck:
    """One condition of the LPPL test."""

    name: str
    """Such as `beta`, or `df` for the Dickey-Fuller test."""
    value: float
    """The best fit's value."""
    required: str
    """What the value must be, in words."""
    passed: bool
    """Whether it is so."""


@dataclass(frozen=True, slots=True)
class TcInterval:
    """Where tc lies if the window is a bubble. That it is one is not tested here."""

    level: float
    """The confidence level, such as 0.9."""
    earliest: np.datetime64
    """The interval's first date."""
    latest: np.datetime64
    """Its last date."""
    horizons: Range
    """The same two, in rows after the window."""
    open_ended: bool
    """Whether it runs to the end of the search, so that a later tc is not ruled out."""


@dataclass(frozen=True, slots=True)
class PValues:
    """The two p-values of one unit-root statistic."""

    tabulated: float
    """From the textbook table, as in the paper. Far too small after a fit."""
    simulated: float
    """The share of GARCH paths whose fit gives a statistic as low, from 0.001 to 0.999."""


@dataclass(frozen=True, eq=False)
class ResidualTests:
    """Whether the residuals revert to the mean, and whether one lag describes them."""

    df: PValues
    """Of the Dickey-Fuller statistic."""
    pp: PValues
    """Of the Phillips-Perron statistic."""
    null: Literal["shipped", "simulated"]
    """Whether the simulated p-values came from the shipped tables or from fresh paths."""
    ar_order: ArOrder
    """The order of autoregression that the Schwarz and Hannan-Quinn criteria choose."""
    pacf: Floats
    """The partial autocorrelations, from lag 0."""
    pacf_bound: float
    """Two standard errors of a partial autocorrelation that is really zero."""
