"""The priors of the Bayesian comparison: the paper's, or ones that suit any series."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, gammaincinv

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.settings import suggest

Quantile = Callable[[Floats], Floats]
"""A distribution, as the function from a probability to a value."""

_LEAST_VOLATILITY = 1e-10  # below this, returns differ by rounding alone
_YEAR = 252


@dataclass(frozen=True, slots=True)
class Priors:
    """mu and A are normal, and B and the precision exponential. All is in rows and log prices."""

    shape: Mapping[str, Quantile]
    mu_mean: float
    mu_sd: float
    precision_mean: float
    A_mean: float
    A_sd: float
    B_mean: float
    relative: bool = False
    """Whether the priors on A and B speak of the window, and not of the raw parameters.

    If so, A_mean is the curve's value on the first row, give or take a settled residual whose
    shocks have the size A_sd; and B_mean is the trend's rise from the first row to the last.
    """


PAPER = Priors(
    shape={
        "alpha": lambda p: -0.05 * np.log1p(-p),
        "horizon": lambda p: -30 * np.log1p(-p),
        "beta": lambda p: betaincinv(40, 30, p),
        "omega": lambda p: 0.4 * gammaincinv(16, p),
        "phi": lambda p: math.tau * p,
        "C": lambda p: p,
    },
    mu_mean=0.0003,
    mu_sd=0.01,
    precision_mean=1e5,
    A_mean=6.0,
    A_sd=math.sqrt(0.05),
    B_mean=0.01,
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
    drift = sigma / math.sqrt(_YEAR)  # that of a yearly Sharpe ratio of 1
    return Priors(
        # The paper's β and ω describe one bubble. These are its conditions for any bubble.
        shape={**PAPER.shape, "beta": lambda p: 0.1 + 0.8 * p, "omega": lambda p: 6 + 7 * p},
        mu_mean=0.0,
        mu_sd=drift,  # the paper's is 19 times this, which handicaps Black-Scholes
        precision_mean=sigma**-2,
        A_mean=prices.log[0],
        A_sd=sigma,
        B_mean=2 * drift * (len(prices) - 1),
        relative=True,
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
