"""Seeded paths: bubbles of the volatility-confined LPPL model."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.model.lppl.box import Range
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.noise import mean_reverting
from lpplmon.model.simulate.paths import NOISE, SHAPE, Simulator, generators

_MAX_GAIN = 1e6


@dataclass(frozen=True, slots=True)
class ConfinedLPPL(Simulator):
    """One LPPL curve, plus residuals that revert to it: the model of Lin, Ren & Sornette."""

    curve: Curve
    """The curve that every path follows."""
    alpha: float = 0.03
    """The share of its gap from the curve that a path closes in each row."""
    sigma: float = 0.0084
    """The standard deviation of each row's shock to the log price."""

    def __post_init__(self) -> None:
        _check_noise(self.alpha, self.sigma)

    def simulate(self, rows: int, paths: int | Iterable[int], *, seed: int = 0) -> Floats:
        return self.curve.over(rows) + _noise(rows, paths, seed, self.alpha, self.sigma)


@dataclass(frozen=True, kw_only=True, slots=True)
class Bubbles(Simulator):
    """A family of bubbles: each path has its own curve, drawn uniformly from these ranges.

    The default noise is that of the S&P 500 from 1984 to 1987.
    """

    gain: float = 2.0
    """The factor by which the trend, without its oscillations, raises the price over `span`."""
    span: int = 750
    """The last rows of a path, over which it makes that gain. A longer path starts earlier."""
    horizon: Range = (10, 90)
    """The rows from the end of a path to its critical time."""
    beta: Range = (0.3, 0.7)
    """The exponent of the power law; a lower one accelerates more sharply."""
    omega: Range = (7, 12)
    """The angular frequency of the oscillations, in log time."""
    C: Range = (0.5, 0.95)
    """The relative size of the oscillations."""
    alpha: float = 0.03
    """The share of its gap from the curve that a path closes in each row."""
    sigma: float = 0.0084
    """The standard deviation of each row's shock to the log price."""

    def __post_init__(self) -> None:
        _check_noise(self.alpha, self.sigma)
        require_at_least(2, span=self.span)
        if not 1 < self.gain <= _MAX_GAIN:
            raise InputError(f"gain must be above 1 and at most a million, not {self.gain:g}")
        for name, least in (("horizon", 1), ("beta", 0.001), ("omega", 0), ("C", 0)):
            low, high = getattr(self, name)
            if not least <= low <= high < math.inf:
                raise InputError(f"{name} must run upwards from {least}, not {low:g} to {high:g}")

    def scaled(self, sigma: float) -> Self:
        """The family with other shocks, and a rise that stands out from them just as far.

        Args:
            sigma: The standard deviation of each row's shock to the log price.
        """
        with np.errstate(over="ignore"):
            gain = np.power(self.gain, sigma / self.sigma)
        return replace(self, sigma=sigma, gain=float(np.clip(gain, 1 + 1e-6, _MAX_GAIN)))

    def curves(self, paths: int | Iterable[int], *, seed: int = 0) -> list[Curve]:
        """The true curve behind each path of `simulate`. Its trend ends at a log price of 0.

        Args:
            paths: How many paths, or their numbers, as given to `simulate`.
            seed: The random seed, as given to `simulate`.
        """
        low, high = np.array([self.horizon, self.beta, self.omega, (0, math.tau), self.C]).T
        curves = []
        for rng in generators(paths, seed, SHAPE):
            horizon, beta, omega, phi, c = rng.uniform(low, high, 5).tolist()
            b = math.log(self.gain) / ((horizon + self.span - 1) ** beta - horizon**beta)
            curves.append(Curve(horizon, beta, omega, phi, b * horizon**beta, b, c))
        return curves

    def simulate(self, rows: int, paths: int | Iterable[int], *, seed: int = 0) -> Floats:
        paths = paths if isinstance(paths, int) else list(paths)
        noise = _noise(rows, paths, seed, self.alpha, self.sigma)
        return noise + [curve.over(rows) for curve in self.curves(paths, seed=seed)]


def _noise(rows: int, paths: int | Iterable[int], seed: int, alpha: float, sigma: float) -> Floats:
    require_at_least(1, rows=rows)
    shocks = [rng.normal(0, sigma, rows) for rng in generators(paths, seed, NOISE)]
    return mean_reverting(np.array(shocks), alpha)


def _check_noise(alpha: float, sigma: float) -> None:
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha must be from 0 to 1, not {alpha:g}")
    if not 0 <= sigma < math.inf:
        raise InputError(f"sigma must be zero or more, not {sigma:g}")
