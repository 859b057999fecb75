"""Quantile LPPL fits (Zhang, Zhang & Sornette 2016): curves with a share q of prices below them."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import RunError
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fitter import fit_windows

_BANDS = 6  # of omega, each of which gives a start
_POLISHED = 2
_SCALE = np.array([1, 0.2, 1])  # steps in ln horizon, beta and omega that matter about equally


def least_squares_starts(y: Floats, box: SearchBox) -> tuple[list[Floats], int]:
    """The best (ln horizon, beta, omega) in each band of omega, and the first band's failure."""
    bands = pairwise(np.geomspace(*box.omega, _BANDS + 1).tolist())
    found = [fit_windows(y[None], replace(box, omega=band)) for band in bands]
    starts = [np.array([np.log(f.horizon), f.beta, f.omega]).ravel() for f in found if f.ok[0]]
    return starts, int(found[0].failure[0])


def fit_quantile(
    y: Floats, quantile: float, starts: list[Floats], box: SearchBox
) -> tuple[float, Curve]:
    """The least loss that a local search finds from the best of `starts`, and its curve."""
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
