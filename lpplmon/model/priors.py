"""The priors of the Bayesian comparison: the paper's, or the same restated for any series."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, gammaincinv

from lpplmon.arrays import Floats
from lpplmon.errors import InputError
from lpplmon.prices import PriceSeries
from lpplmon.settings import suggest

# Each maps a probability to a value. These have no unit of price, so all series share them.
SHAPE_QUANTILES = {
    "alpha": lambda p: -0.05 * np.log1p(-p),
    "horizon": lambda p: -30 * np.log1p(-p),
    "beta": lambda p: betaincinv(40, 30, p),
    "omega": lambda p: 0.4 * gammaincinv(16, p),
    "phi": lambda p: math.tau * p,
    "C": lambda p: p,
}

_LEAST_VOLATILITY = 1e-10  # below this, returns differ by rounding alone


@dataclass(frozen=True, slots=True)
class Priors:
    """The priors in units of log price: mu and A are normal; B and the precision, exponential."""

    mu_mean: float
    mu_sd: float
    A_mean: float
    A_sd: float
    B_mean: float
    precision_mean: float


PAPER = Priors(
    mu_mean=0.0003, mu_sd=0.01, A_mean=6.0, A_sd=math.sqrt(0.05), B_mean=0.01, precision_mean=1e5
)


def choose_priors(name: str, prices: PriceSeries) -> Priors:
    choices = ("adaptive", "paper")
    if name not in choices:
        raise InputError(f"priors cannot be {name!r}; {suggest(name, choices)}")
    sigma = _volatility(prices.log)
    if sigma < _LEAST_VOLATILITY:
        raise InputError(f"{prices.name}: every return is the same, so there is no noise to model")
    if name == "paper":
        return PAPER
    return Priors(
        mu_mean=0.0,
        # A yearly Sharpe ratio of 0 ± 1. The paper's allows ±19, which handicaps Black-Scholes.
        mu_sd=sigma / math.sqrt(252),
        # The other models' scales are about the paper's, in units of its own window's volatility.
        A_mean=prices.log[-1] + 25 * sigma,
        A_sd=25 * sigma,
        B_mean=sigma,
        precision_mean=sigma**-2,
    )


def paper_mismatch(prices: PriceSeries) -> str | None:
    """Why the paper's priors do not suit these prices, if they do not."""
    if abs(prices.log[-1] - PAPER.A_mean) > 2 * PAPER.A_sd:
        peak = math.exp(PAPER.A_mean)
        return f"they expect a peak near {peak:.0f}, and the last price is {prices.closes[-1]:g}"
    sigma = _volatility(prices.log)
    if not 1 / 3 < sigma / PAPER.B_mean < 3:
        return f"they expect moves of about 1% a row, and these are {sigma:.2%}"
    return None


def _volatility(log_prices: Floats) -> float:
    return float(np.diff(log_prices).std())
