"""Quantile LPPL fits (Zhang, Zhang & Sornette 2016): curves with a share q of prices below them."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lpplmon.core.arrays import Floats, Ints
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fitter import fit_windows

_BANDS = 6  # of omega, each of which gives a start
_POLISHED = 2
_MOST_PIVOTS = 200  # a cold start needs about a dozen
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

    through = np.linspace(0, len(y) - 1, 4).astype(int)  # each solution starts from the last

    def log_loss(scaled: Floats) -> tuple[float, Floats]:
        loss, gradient, _ = _solve(y, quantile, scaled * _SCALE, through)
        return math.log(loss), gradient * _SCALE / loss

    bounds = np.array([np.log(box.horizon), box.beta, box.omega]) / _SCALE[:, None]
    options = {"ftol": 1e-6, "maxfun": 40}
    runs = [
        minimize(log_loss, start / _SCALE, jac=True, bounds=bounds, options=options)
        for start in sorted(starts, key=lambda start: _solve(y, quantile, start, through)[0])[
            :_POLISHED
        ]
    ]
    loss, _, curve = _solve(y, quantile, min(runs, key=lambda run: run.fun).x * _SCALE, through)
    return loss, curve


def quantile_regression(
    columns: Floats, y: Floats, quantile: float, through: Ints
) -> tuple[Floats, Floats]:
    """The coefficients of least loss, and each row's weight in that loss, from q − 1 to q.

    This is the simplex method of Barrodale & Roberts (1973). The fit passes `through` one row for
    each column, and swaps those rows in place, one at a time. scipy's linprog cannot start from
    an earlier solution, and makes the fits several times slower.
    """
    y = y + 1e-11 * y.std() * np.sin(np.arange(len(y)) ** 2)  # ties could stall the swaps
    for _ in range(_MOST_PIVOTS):
        inverse = np.linalg.inv(columns[through])
        coefficients = inverse @ y[through]
        residuals = y - columns @ coefficients
        weights = quantile - (residuals < 0)
        weights[through] = residuals[through] = 0
        weights[through] = own = -(weights @ columns) @ inverse
        gains = np.maximum(own - quantile, quantile - 1 - own)
        leaving = gains.argmax()
        if gains[leaving] < 1e-9:
            break
        # The loss falls as the fit moves off that row, and less steeply past each row it crosses.
        moves = columns @ inverse[:, leaving] * np.sign(own[leaving])
        crossed = np.flatnonzero(residuals * moves < 0)
        crossed = crossed[np.argsort(-residuals[crossed] / moves[crossed])]
        turn = np.searchsorted(np.abs(moves[crossed]).cumsum(), gains[leaving])
        if turn == len(crossed):  # only rounding is left to gain
            break
        through[leaving] = crossed[turn]
    return coefficients, weights


def _solve(y: Floats, quantile: float, point: Floats, through: Ints) -> tuple[float, Floats, Curve]:
    """The least loss at (ln horizon, beta, omega), its gradient, and the curve that has it."""
    horizon, beta, omega = math.exp(point[0]), float(point[1]), float(point[2])
    tau = horizon + np.arange(len(y))[::-1]
    ln, f = np.log(tau), tau**beta
    columns = np.array([np.ones_like(f), f, f * np.cos(omega * ln), f * np.sin(omega * ln)])
    basis, triangle = np.linalg.qr(columns.T)  # the columns themselves are nearly collinear
    centred = y - y.mean()
    coefficients, weights = quantile_regression(basis, centred, quantile, through)
    residuals = centred - basis @ coefficients
    a, b, c1, c2 = np.linalg.solve(triangle, coefficients).tolist()

    level, turn = [b, c1, c2] @ columns[1:], c2 * columns[2] - c1 * columns[3]
    slopes = np.array([(beta * level + omega * turn) * horizon / tau, level * ln, turn * ln])
    amplitude = math.hypot(c1, c2) / abs(b) * math.hypot(1, omega / beta)
    phi = math.atan2(-c2 / b, c1 / b) % math.tau
    curve = Curve(horizon, beta, omega, phi, a + float(y.mean()), -b, amplitude)
    loss = float(residuals @ (quantile - (residuals < 0)))
    return max(loss, 1e-300), -slopes @ weights, curve
