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
    tc: np.datetime64
    sse: float
    alpha: float
    """The share of a residual that is gone one row later."""
    df: float
    pp: float

    @property
    def alpha_se(self) -> float:
        return -self.alpha / self.df

    @property
    def half_life(self) -> float:
        """Rows until half of a residual is gone. NaN unless alpha is between 0 and 1."""
        return math.log(0.5) / math.log1p(-self.alpha) if 0 < self.alpha < 1 else math.nan


@dataclass(frozen=True, slots=True)
class Check:
    """One condition: its name, the fit's value, and what was required of it, in words."""

    name: str
    value: float
    required: str
    passed: bool


@dataclass(frozen=True, slots=True)
class TcInterval:
    """Where tc lies if the window is a bubble. That it is one is not tested here."""

    level: float
    earliest: np.datetime64
    latest: np.datetime64
    horizons: Range
    open_ended: bool
    """Whether it runs to the end of the search, so that a later tc is not ruled out."""


@dataclass(frozen=True, slots=True)
class PValues:
    """Of one unit-root statistic."""

    tabulated: float
    """From the textbook table, as in the paper. Far too small after a fit."""
    simulated: float
    """The share of GARCH paths whose fit gives a statistic as low, from 0.001 to 0.999."""


@dataclass(frozen=True, eq=False)
class ResidualTests:
    """Whether the residuals revert to the mean, and whether one lag describes them."""

    df: PValues
    pp: PValues
    null: Literal["shipped", "simulated"]
    """Where the simulated p-values came from."""
    ar_order: ArOrder
    pacf: Floats
    """From lag 0."""
    pacf_bound: float
    """Two standard errors of a partial autocorrelation that is really zero."""
