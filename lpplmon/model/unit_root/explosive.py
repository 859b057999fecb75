"""SADF, GSADF and BSADF (Phillips, Shi & Yu 2015), and the bubble-free paths that judge them."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, model_validator

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError
from lpplmon.core.settings import Settings
from lpplmon.model.blas import single_threaded_blas


class ExplosiveSettings(Settings):
    """The regression, and how its critical values are found."""

    min_window: int | None = Field(None, ge=4)
    """Rows in the shortest regression. By default T (0.01 + 1.8 / √T), for T rows."""
    lags: int = Field(0, ge=0, le=24)
    """Lagged differences in each regression."""
    critical: Literal["simulated", "bootstrap"] = "simulated"
    """Gaussian random walks, or the wild bootstrap of Phillips & Shi (2020)."""
    level: float = Field(0.95, ge=0.5, lt=1)
    """The confidence level of the critical value that BSADF must exceed."""
    span: int = Field(1, ge=1, le=5000)
    """Without a bubble, the chance of any false alarm in this many rows is 1 − level."""
    paths: int = Field(1000, ge=20, le=100_000)
    """Simulated paths behind the critical values."""
    seed: int = Field(0, ge=0)
    """The random seed of those paths."""

    @model_validator(mode="after")
    def _paths_reach_the_level(self) -> Self:
        needed = round(self.level / (1 - self.level))
        if self.paths < needed:
            raise ValueError(f"a level of {self.level:g} needs at least {needed} paths")
        return self

    def shortest(self, rows: int) -> int:
        """Rows in the shortest regression.

        Args:
            rows: The length of the sample.
        """
        least = 2 * self.lags + 4  # leaves one degree of freedom
        window = self.min_window or max(math.floor(0.01 * rows + 1.8 * math.sqrt(rows)), least)
        if window < least:
            raise InputError(f"min_window must be at least {least} with {self.lags} lags")
        if window > rows:
            raise InputError(f"the shortest regression needs {window} rows, and there are {rows}")
        return window


class Sequences(NamedTuple):
    """For each row, the statistics that end there. NaN before the first full minimum window."""

    bsadf: Floats
    """The largest over all starts. Its maximum is GSADF."""
    adf: Floats
    """From the first row. Its maximum is SADF."""


def adf_sequences(log_prices: Floats, min_window: int, lags: int = 0) -> Sequences:
    from lpplmon.model.unit_root.adf_kernel import backward_adf  # which imports numba

    ends = np.arange(len(log_prices))
    return Sequences(*backward_adf(np.array(log_prices, float), ends, ends + 1, min_window, lags))


def rolling_bsadf(paths: Floats, rows: int, min_window: int, lags: int = 0) -> Floats:
    """BSADF at the end of each stretch of `rows` rows in each path, with no start before it."""
    from lpplmon.model.unit_root.adf_kernel import backward_adf

    ends = np.arange(paths.size).reshape(paths.shape)[:, rows - 1 :]
    flat = np.array(paths, float).ravel()
    bsadf, _ = backward_adf(flat, ends.flatten(), np.full(ends.size, rows), min_window, lags)
    return bsadf.reshape(ends.shape)


def random_walks(paths: int, rows: int, random: np.random.Generator) -> Floats:
    """Gaussian random walks with the vanishing drift, 1 / rows, of the published tables."""
    return (random.standard_normal((paths, rows)) + 1 / rows).cumsum(axis=1)


def bootstrap_walks(
    log_prices: Floats, lags: int, paths: int, rows: int, random: np.random.Generator
) -> Floats:
    """Driftless walks with these prices' short memory; a shock is a residual times N(0, 1)."""
    changes = sliding_window_view(np.diff(log_prices), lags + 1)[:, ::-1]
    design = np.column_stack([np.ones(len(changes)), changes[:, 1:]])
    with single_threaded_blas():
        coefficients = np.linalg.lstsq(design, changes[:, 0])[0]
        residuals = changes[:, 0] - design @ coefficients
    steps = random.choice(residuals, (paths, rows)) * random.standard_normal((paths, rows))
    if lags:
        from scipy.signal import lfilter

        steps = lfilter([1], [1, *-coefficients[1:]], steps, axis=1)
    return steps.cumsum(axis=1)


def largest(statistics: Floats) -> Floats:
    """The maximum along the last axis, passing over NaN unless there is nothing else."""
    return np.fmax.reduce(statistics, axis=-1)


def upper_quantiles(statistics: Floats, levels: float | tuple[float, ...]) -> Floats:
    """Critical values from one row of statistics for each path; NaN if too few are defined."""
    # A path with no statistic raises no alarm, so it ranks lowest. This quantile gives a new
    # path the stated chance of exceeding it, however few paths there are.
    ranked = np.where(np.isnan(statistics), -np.inf, statistics)
    with np.errstate(invalid="ignore"):
        values = np.quantile(ranked, levels, axis=0, method="weibull")
    return np.where(np.isfinite(values), values, np.nan)
