"""The fit in plain numpy and SciPy: slow and simple, so that tests can check the kernels."""

import math

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.kernels import MIN_TAU


def curve_at(log_prices: Floats, horizon: float, beta: float, omega: float) -> Curve:
    """The least-squares curve with these three parameters."""
    ln = np.log(np.maximum(np.abs(horizon + np.arange(len(log_prices))[::-1]), MIN_TAU))
    f = np.exp(beta * ln)
    design = np.column_stack([np.ones_like(f), f, f * np.cos(omega * ln), f * np.sin(omega * ln)])
    a, b, c1, c2 = np.linalg.lstsq(design, log_prices)[0]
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

    axes = map(np.linspace, low, high, grid)
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    sse = np.array([np.square(residuals(point)).sum() for point in points])
    dips = np.flatnonzero(sse == minimum_filter(sse.reshape(grid), 3, mode="nearest").ravel())
    runs = [
        least_squares(residuals, points[dip], bounds=(low, high), ftol=1e-12, x_scale=[1, 0.2, 1])
        for dip in dips[np.argsort(sse[dips])][:starts]
    ]
    return curve(min(runs, key=lambda run: run.cost).x)
