"""Quantile LPPL fits (Zhang, Zhang & Sornette 2016): curves with a share q of prices below them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from lpplmon.core.arrays import Floats
from lpplmon.core.dates import iso
from lpplmon.core.errors import InputError, RunError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, text_table
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fits import FAILURES
from lpplmon.model.lppl.fitter import fit_windows

DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
MAX_ROWS = 10_000
_BANDS = 6  # of omega, each of which gives a start
_POLISHED = 2
_SCALE = np.array([1, 0.2, 1])  # steps in ln horizon, beta and omega that matter about equally


@dataclass(frozen=True, slots=True)
class QuantileFit:
    quantile: float
    tc: np.datetime64
    curve: Curve
    loss: float
    """Σ e (q − 1 if e < 0, else q), for the residuals e."""
    at_edge: bool
    """Whether tc is the nearest or furthest searched, and so only a bound."""


@dataclass(frozen=True)
class QuantileFits(Result):
    """One window fitted at several quantiles. Where their tc agree, outliers did not set it."""

    rows: int
    fits: tuple[QuantileFit, ...]

    def summary(self) -> str:
        rows = [
            (f"{fit.quantile:g}", iso(fit.tc) + "*" * fit.at_edge, *_shape(fit.curve))
            for fit in self.fits
        ]
        table = text_table(("quantile", "tc", "rows ahead", "beta", "omega", "B"), rows, left=2)
        note = "\n* At the edge of the search: a bound, not an estimate."
        return table + note * any(fit.at_edge for fit in self.fits)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"quantile": fit.quantile, "tc": fit.tc, "at_edge": fit.at_edge, "loss": fit.loss}
            | asdict(fit.curve)
            for fit in self.fits
        )


def quantile_fits(
    prices: PriceSeries, quantiles: Sequence[float] = DECILES, box: SearchBox = SearchBox()
) -> QuantileFits:
    """Fit all the prices, for a box with tc ahead.

    The search is local: it starts from the least-squares fit in each of several bands of omega.
    """
    if not quantiles or not all(0 < quantile < 1 for quantile in quantiles):
        raise InputError(f"quantiles must lie between 0 and 1, not {list(quantiles)}")
    if len(prices) > MAX_ROWS:
        raise InputError(f"a quantile fit takes at most {MAX_ROWS:,} rows, not {len(prices):,}")
    bands = pairwise(np.geomspace(*box.omega, _BANDS + 1).tolist())
    found = [fit_windows(prices.log[None], replace(box, omega=band)) for band in bands]
    starts = [np.array([np.log(f.horizon), f.beta, f.omega]).ravel() for f in found if f.ok[0]]
    if not starts:
        raise InputError(f"{prices.name} cannot be fitted: {FAILURES[found[0].failure[0]]}")
    fits = []
    with single_threaded_blas():
        for quantile in quantiles:
            loss, curve = _search(prices.log, quantile, starts, box)
            tc = prices.cadence.after(prices.times[-1:], curve.horizon)[0]
            at_edge = any(math.isclose(curve.horizon, edge) for edge in box.horizon)
            fits.append(QuantileFit(quantile, tc, curve, loss, at_edge))
    return QuantileFits(len(prices), tuple(fits))


def _search(
    y: Floats, quantile: float, starts: list[Floats], box: SearchBox
) -> tuple[float, Curve]:
    from scipy.optimize import minimize

    def log_loss(scaled: Floats) -> tuple[float, Floats]:
        loss, gradient, _ = _solve(y, quantile, scaled * _SCALE)
        return math.log(loss), gradient * _SCALE / loss

    bounds = np.array([np.log(box.horizon), box.beta, box.omega]) / _SCALE[:, None]
    options = {"ftol": 1e-6, "maxfun": 40}
    runs = [
        minimize(log_loss, start / _SCALE, jac=True, bounds=bounds, options=options)
        for start in sorted(starts, key=lambda start: _solve(y, quantile, start)[0])[:_POLISHED]
    ]
    loss, _, curve = _solve(y, quantile, min(runs, key=lambda run: run.fun).x * _SCALE)
    return loss, curve


def _solve(y: Floats, quantile: float, point: Floats) -> tuple[float, Floats, Curve]:
    """The least loss at (ln horizon, beta, omega), its gradient, and the curve that has it.

    The linear programme is solved as its dual, whose solution weighs the rows in the gradient.
    """
    from scipy.optimize import linprog

    horizon, beta, omega = math.exp(point[0]), float(point[1]), float(point[2])
    tau = horizon + np.arange(len(y))[::-1]
    ln, f = np.log(tau), tau**beta
    columns = np.array([np.ones_like(f), f, f * np.cos(omega * ln), f * np.sin(omega * ln)])
    # The solver's tolerances are absolute, so it is given standard prices and columns.
    basis, triangle = np.linalg.qr(columns.T)
    standard, bounds = (y - y.mean()) / y.std(), (quantile - 1, quantile)
    dual = linprog(
        -standard, A_eq=basis.T, b_eq=np.zeros(4), bounds=bounds, options={"presolve": False}
    )
    if not dual.success:
        raise RunError(f"the fit of quantile {quantile:g} failed: {dual.message}")
    a, b, c1, c2 = np.linalg.solve(triangle, -dual.eqlin.marginals * y.std()).tolist()

    level, turn = [b, c1, c2] @ columns[1:], c2 * columns[2] - c1 * columns[3]
    slopes = np.array([(beta * level + omega * turn) * horizon / tau, level * ln, turn * ln])
    amplitude = math.hypot(c1, c2) / abs(b) * math.hypot(1, omega / beta)
    phi = math.atan2(-c2 / b, c1 / b) % math.tau
    curve = Curve(horizon, beta, omega, phi, a + float(y.mean()), -b, amplitude)
    return max(float(-dual.fun * y.std()), 1e-300), -slopes @ dual.x, curve


def _shape(curve: Curve) -> tuple[str, ...]:
    return f"{curve.horizon:.0f}", f"{curve.beta:.2f}", f"{curve.omega:.1f}", f"{curve.B:.3g}"
