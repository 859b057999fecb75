"""The likelihood of each model, with its linear parameters integrated out.

Given the shape (α, horizon, β, ω, φ, C), every model is one regression, y = c + B x + noise:

    y(t) = r(t) + α ln p(t−1),    x(t) = G(t) − (1 − α) G(t−1),

where G is the curve with A = 0 and B = 1. The constant c is μ for Black-Scholes, which has no x,
and αA otherwise. Its prior is normal and B's is exponential, so both integrals have closed forms.
Under relative priors, A's mean moves with B, and that part of αA is counted in B x.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri_exp

from lpplmon.core.arrays import Floats
from lpplmon.core.workers import Workers
from lpplmon.model.bayes.priors import Priors
from lpplmon.model.lppl.curve import Curve

Draws = dict[str, Floats]
"""Each parameter's value in every draw."""

_CELLS = 1 << 17  # draws × rows in one task, few enough to stay in the processor's cache
_REFINEMENTS = 3


def integrate_linear(
    log_prices: Floats,
    shapes: Draws,
    draws: int,
    priors: Priors,
    rng: np.random.Generator,
    workers: Workers,
) -> tuple[Floats, Draws]:
    """For each shape, the log of an unbiased estimate of its likelihood, and the other parameters.

    No shapes at all mean Black-Scholes; any other parameter that is absent is zero.
    """
    regression = _regression(log_prices, shapes, draws, priors, workers)
    precision, log_ratio = regression.draw_precision(priors.precision_mean, rng)
    log_likelihood = regression.log_likelihood(precision)
    slope = regression.draw_slope(precision, rng)
    constant = regression.draw_constant(precision, slope, rng)
    linear = {"B": slope} if shapes else {"mu": priors.mu_mean + constant}
    if "alpha" in shapes:
        linear["A"] = priors.A_mean + constant / shapes["alpha"] - slope * regression.anchor
    return log_likelihood + log_ratio, linear | {"sigma": precision**-0.5}


@dataclass(frozen=True)
class _Regression:
    """Means and centred sums of products for each draw; y is net of the constant's prior mean."""

    rows: int
    variance: Floats | float  # of the constant's prior
    slope_mean: Floats | float | None  # of B's prior; None where there is no x
    y: Floats
    x: Floats
    yy: Floats
    xy: Floats
    xx: Floats
    anchor: Floats | float = 0.0  # A's prior mean falls by B times this, which x takes in

    def _pull(self, precision: Floats) -> Floats:
        """The precision of the mean residual, once the constant is integrated out."""
        return 1 / (self.variance + 1 / (self.rows * precision))

    def _slope(self, precision: Floats, prior_mean: Floats | float) -> tuple[Floats, Floats]:
        """B is a normal cut at zero: its centre in standard deviations, and that deviation."""
        pull = self._pull(precision)
        sd = (precision * self.xx + pull * self.x**2) ** -0.5
        return sd * (precision * self.xy + pull * self.x * self.y - 1 / prior_mean), sd

    def log_likelihood(self, precision: Floats) -> Floats:
        pull = self._pull(precision)
        flat = (
            self.rows * np.log(precision / math.tau)
            - np.log1p(self.rows * precision * self.variance)
            - precision * self.yy
            - pull * self.y**2
        ) / 2
        if self.slope_mean is None:
            return flat
        z, sd = self._slope(precision, self.slope_mean)
        return flat + z**2 / 2 + log_ndtr(z) + np.log(math.sqrt(math.tau) * sd / self.slope_mean)

    def draw_precision(self, prior_mean: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws from a gamma close to the posterior, and the log of prior over that density."""
        shape, rate = (self.rows + 1) / 2, 1 / prior_mean + self.yy / 2
        for _ in range(_REFINEMENTS):
            precision, slope = shape / rate, np.zeros_like(rate)
            if self.slope_mean is not None:
                z, sd = self._slope(precision, self.slope_mean)
                slope = np.maximum(z, 0) * sd
            offset = (self.y - slope * self.x) / (1 + self.rows * precision * self.variance)
            sse = self.yy - 2 * slope * self.xy + slope**2 * self.xx + self.rows * offset**2
            rate = 1 / prior_mean + np.maximum(sse, 0) / 2
        unit = rng.standard_gamma(shape, len(rate))
        log_density = np.log(rate) + (shape - 1) * np.log(unit) - unit - gammaln(shape)
        return unit / rate, -math.log(prior_mean) - unit / rate / prior_mean - log_density

    def draw_slope(self, precision: Floats, rng: np.random.Generator) -> Floats:
        if self.slope_mean is None:
            return np.zeros_like(precision)
        z, sd = self._slope(precision, self.slope_mean)
        return sd * (z - ndtri_exp(log_ndtr(z) - rng.standard_exponential(len(z))))

    def draw_constant(self, precision: Floats, slope: Floats, rng: np.random.Generator) -> Floats:
        """The constant, less its prior mean."""
        share = self.variance * self._pull(precision)
        noise = np.sqrt(share / (self.rows * precision)) * rng.standard_normal(len(slope))
        return share * (self.y - slope * self.x) + noise


def _regression(
    log_prices: Floats, shapes: Draws, draws: int, priors: Priors, workers: Workers
) -> _Regression:
    returns, before = np.diff(log_prices), log_prices[:-1]
    r, q = returns - returns.mean(), before - before.mean()
    alpha = shapes.get("alpha", np.zeros(draws))
    y = returns.mean() + alpha * (before.mean() - priors.A_mean)
    yy = (r * r).sum() + 2 * alpha * (r * q).sum() + alpha**2 * (q * q).sum()
    if not shapes:
        x, xy, xx = np.zeros((3, draws))
        return _Regression(len(r), priors.mu_sd**2, None, y - priors.mu_mean, x, yy, xy, xx)
    size = max(1, _CELLS // len(log_prices))
    tasks = (
        {name: values[start : start + size, None] for name, values in shapes.items()}
        for start in range(0, draws, size)
    )
    x, xr, xq, xx, first = np.hstack(list(workers.map(partial(_curve_sums, r, q), tasks)))
    xy = xr + alpha * xq
    if not priors.relative:
        return _Regression(len(r), (alpha * priors.A_sd) ** 2, priors.B_mean, y, x, yy, xy, xx)
    horizon, beta = shapes["horizon"], shapes["beta"]
    slope_mean = priors.B_mean / ((horizon + len(r)) ** beta - horizon**beta)
    # A settled residual has the variance σ² / (α (2 − α)), and c holds α of it.
    variance = priors.A_sd**2 * alpha / (2 - alpha)
    return _Regression(len(r), variance, slope_mean, y, x - alpha * first, yy, xy, xx, first)


def _curve_sums(r: Floats, q: Floats, shapes: Draws) -> Floats:
    """The mean of x; its centred products with r, q and itself; and G on the first row."""
    fields: dict[str, Any] = {"alpha": 0.0, "omega": 0.0, "phi": 0.0, "C": 0.0} | shapes
    alpha = fields.pop("alpha")
    curves = Curve(A=0.0, B=1.0, **fields).over(len(r) + 1)
    x = curves[:, 1:] - (1 - alpha) * curves[:, :-1]
    mean = x.mean(axis=1)
    x -= mean[:, None]
    # einsum keeps clear of BLAS, whose rounding depends on its threads.
    with_data = (np.einsum("dt,t->d", x, column) for column in (r, q))
    return np.array([mean, *with_data, np.einsum("dt,dt->d", x, x), curves[:, 0]])
