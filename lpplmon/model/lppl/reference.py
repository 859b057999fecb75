"""The fit in plain numpy and SciPy: slow and simple, so that tests can check the kernels."""

import math

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.curve import MIN_TAU, Curve


def _columns(rows: int, horizon: float, beta: Floats | float, omega: Floats | float) -> Floats:
    """The constant, the power law and its two waves, along the last axis. Parameters broadcast."""
    ln = np.log(np.maximum(np.abs(horizon + np.arange(rows)[::-1]), MIN_TAU))
    f = np.exp(beta * ln)
    return np.stack(np.broadcast_arrays(1, f, f * np.cos(omega * ln), f * np.sin(omega * ln)), -1)


def curve_at(log_prices: Floats, horizon: float, beta: float, omega: float) -> Curve:
    """The least-squares curve with these three parameters."""
    a, b, c1, c2 = np.linalg.lstsq(_columns(len(log_prices), horizon, beta, omega), log_prices)[0]
    amplitude = math.hypot(c1, c2) / abs(b) * math.hypot(1, omega / beta)
    return Curve(horizon, beta, omega, math.atan2(-c2 / b, c1 / b) % math.tau, a, -b, amplitude)


def best_curve(
    log_prices: Floats,
    box: SearchBox = SearchBox(),
    *,
    grid: tuple[int, int, int] = (28, 6, 56),
    starts: int = 10,
) -> Curve:
    """The lowest minimum found from a dense grid's dips, for a box with tc ahead."""
    low, high = np.array([np.log(box.horizon), box.beta, box.omega]).T

    def curve(point: Floats) -> Curve:
        return curve_at(log_prices, math.exp(point[0]), point[1], point[2])

    def residuals(point: Floats) -> Floats:
        return log_prices - curve(point).over(len(log_prices))

    def sse_at(reach: float) -> Floats:
        columns = _columns(len(log_prices), math.exp(reach), betas[:, None, None], omegas[:, None])
        explained = log_prices @ np.linalg.qr(columns).Q
        return log_prices @ log_prices - np.square(explained).sum(axis=-1)

    reaches, betas, omegas = axes = list(map(np.linspace, low, high, grid))
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    sse = np.ravel([sse_at(reach) for reach in reaches])
    dips = np.flatnonzero(sse == minimum_filter(sse.reshape(grid), 3, mode="nearest").ravel())
    runs = [
        least_squares(residuals, points[dip], bounds=(low, high), ftol=1e-12, x_scale=[1, 0.2, 1])
        for dip in dips[np.argsort(sse[dips])][:starts]
    ]
    return curve(min(runs, key=lambda run: run.cost).x)
