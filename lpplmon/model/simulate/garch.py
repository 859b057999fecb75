"""GARCH(1,1) with Student t shocks: markets with drift and clustered volatility, but no bubble."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError, RunError
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.simulate.paths import GARCH, Simulator, generators

WARM_UP = 500
MIN_RETURNS = 250
MAX_PERSISTENCE = 0.999
MIN_DOF = 2.1
MAX_VOLATILITY_RATIO = 2.0
# Where volatility never settles, the optimiser stalls at a place that rounding decides, and may
# call it converged. After arch's own start come these: mu, constant, arch, garch and dof.
_STARTS = None, (0, 1e-5, 0.05, 0.949, 8), (0, 1e-5, 0.03, 0.969, 30), (0, 1e-6, 0.03, 0.969, 8)
_SAME_LOG_LIKELIHOOD = 0.5


class GarchFitError(RunError):
    """No GARCH model describes these returns."""


@dataclass(frozen=True, slots=True)
class Garch(Simulator):
    """A GARCH(1,1) model of log returns: drift and clustered volatility, but no bubble.

    A return is r = mu + s z, where z is a Student t of variance 1. With ' for the row before,
    s² = constant + arch (r' − mu)² + garch s'².
    """

    mu: float
    """The mean log return of a row."""
    constant: float
    """The constant part of a row's variance."""
    arch: float
    """The weight of the last squared surprise."""
    garch: float
    """The weight of the last variance."""
    dof: float
    """The degrees of freedom of the shocks; fewer give fatter tails."""
    caveat: str | None = None
    """Where a fitted model was adjusted, or is unlike its asset. Show it beside any result."""

    def __post_init__(self) -> None:
        stationary = min(self.arch, self.garch) >= 0 and self.arch + self.garch < 1
        if not (stationary and self.constant > 0 and self.dof > 2 and math.isfinite(self.mu)):
            raise InputError(
                "a GARCH model needs constant > 0, arch and garch >= 0 with a sum below 1, "
                f"and dof > 2; got {self}"
            )

    @property
    def volatility(self) -> float:
        """The long-run standard deviation of one row's return."""
        return math.sqrt(self.constant / (1 - self.arch - self.garch))

    def simulate(self, rows: int, paths: int | Iterable[int], *, seed: int = 0) -> Floats:
        streams = generators(paths, seed, GARCH)
        draws = [rng.standard_t(self.dof, WARM_UP + rows - 1) for rng in streams]
        returns = self.returns(np.array(draws) * math.sqrt(1 - 2 / self.dof))[:, WARM_UP:]
        return np.pad(returns.cumsum(axis=1), ((0, 0), (1, 0)))

    def returns(self, shocks: Floats) -> Floats:
        """The returns that rows of unit-variance shocks drive.

        Args:
            shocks: Draws of variance 1, with one path in each row.
        """
        surprises = shocks.T.copy()
        variance = np.full(len(shocks), self.volatility**2)
        for surprise in surprises:
            surprise *= np.sqrt(variance)
            variance = self.constant + self.arch * surprise**2 + self.garch * variance
        return self.mu + surprises.T


PAPER_GARCH = Garch(mu=5.4e-4, constant=5.1e-7, arch=0.07, garch=0.926, dof=7)
"""The model that Lin, Ren & Sornette fitted to the S&P 500 of 1950 to 2008."""


def fit_garch(log_prices: Floats) -> Garch:
    """Fit by maximum likelihood, or raise GarchFitError with the reason.

    The drift is the mean log return. The likelihood's own gives crashes little weight, and for an
    equity index is several times as high.

    Args:
        log_prices: The natural logarithms of at least 251 prices, oldest first.
    """
    returns = np.diff(log_prices)
    if len(returns) < MIN_RETURNS:
        raise GarchFitError(
            f"a GARCH fit needs {MIN_RETURNS} returns, and there are {len(returns)}"
        )
    scale = float(returns.std())
    if scale < 1e-12 or np.mean(returns == 0) > 0.5:
        raise GarchFitError("GARCH cannot be fitted: most returns are zero or all are equal")
    # Unscaled returns send the optimiser to a wrong answer that it reports as converged.
    mu, constant, arch, garch, dof = _most_likely(returns / scale)
    if dof < MIN_DOF or abs(mu - returns.mean() / scale) > 0.25:
        raise GarchFitError(
            f"the GARCH fit is implausible: drift {mu * scale:.2g} beside a mean return of "
            f"{returns.mean():.2g}, and {dof:.2f} degrees of freedom"
        )

    shrink = min(1, MAX_PERSISTENCE / (arch + garch)) if arch + garch else 1
    drift = float(returns.mean())
    model = Garch(drift, max(constant, 1e-12) * scale**2, arch * shrink, garch * shrink, dof)
    # Near a persistence of 1 the long-run variance says nothing of a typical path, so draw some.
    trial = np.diff(model.simulate(min(len(log_prices), 2520), 50))
    ratio = float(np.median(trial.std(axis=1))) / scale
    caveat = None
    if not 1 / MAX_VOLATILITY_RATIO < ratio < MAX_VOLATILITY_RATIO:
        model = replace(model, constant=model.constant / ratio**2)
        caveat = (
            f"The fitted GARCH model gave paths {ratio:.2g} times as volatile as the asset, "
            "so they were scaled to match it."
        )
    elif shrink < 1:
        caveat = (
            "The fitted GARCH volatility never settles (its persistence is 1), "
            f"so the paths use a persistence of {MAX_PERSISTENCE}."
        )
    return replace(model, caveat=caveat)


def _most_likely(returns: Floats) -> list[float]:
    """The best parameters for returns of unit variance. Starts are tried until two agree."""
    from arch import arch_model

    model = arch_model(returns, dist="t", rescale=False)
    best, height = None, -math.inf
    for start in _STARTS:
        with warnings.catch_warnings(action="ignore"), single_threaded_blas():
            fitted = model.fit(
                starting_values=None if start is None else np.array(start),
                disp="off",
                show_warning=False,
                options={"maxiter": 500},
            )
        if fitted.convergence_flag or not math.isfinite(fitted.loglikelihood):
            continue
        if abs(fitted.loglikelihood - height) < _SAME_LOG_LIKELIHOOD:
            break
        if fitted.loglikelihood > height:
            best, height = fitted.params.tolist(), fitted.loglikelihood
    if best is None:
        raise GarchFitError(f"the GARCH fit did not converge: {fitted.optimization_result.message}")
    return best
