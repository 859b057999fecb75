"""The best curve among those that meet all the LPPL conditions."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import Range, SearchBox
from lpplmon.model.lppl.conditions import Conditions
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.grid import Grid, build_grids
from lpplmon.model.lppl.kernels import Nodes

STARTS = 3
_PHASES = np.linspace(0, math.tau, 24, endpoint=False)
_C_SHARES = np.array([0.4, 0.7, 1])


def best_inside(log_prices: Floats, box: SearchBox, conditions: Conditions) -> Curve | None:
    """None if the box allows no such curve, or none fits better than a flat line."""
    beta = _overlap(box.beta, conditions.beta or box.beta)
    omega = _overlap(box.omega, conditions.omega or box.omega)
    max_c = math.inf if conditions.max_c is None else conditions.max_c
    if beta[0] > beta[1] or omega[0] > omega[1] or not max_c:
        return None
    narrow = replace(box, beta=beta, omega=omega)
    fits = fit_windows(log_prices[None], narrow)
    if not np.any(list(conditions.failed_by_curve(fits).values())):
        return fits.curve(0)
    return _constrained(log_prices, narrow, max_c * (1 - 1e-9))


def _overlap(first: Range, second: Range) -> Range:
    return max(first[0], second[0]), min(first[1], second[1])


def _constrained(log_prices: Floats, box: SearchBox, max_c: float) -> Curve | None:
    """Bounds on B and C are not linear, so this searches (ln horizon, beta, omega, phi, C)."""
    from scipy.optimize import least_squares

    grid = _grid(len(log_prices), box)
    centred = log_prices - log_prices.mean()
    y = centred if grid.pack is None else centred @ grid.pack
    y = y / np.linalg.norm(y)
    low = np.array([*grid.bounds.low, -math.inf, 0])
    high = np.array([*grid.bounds.high, math.inf, max_c])
    free = low < high

    def point(values: Floats) -> Floats:
        whole = low.copy()
        whole[free] = values
        return whole

    def residuals(values: Floats) -> Floats:
        reach, beta, omega, phi, c = point(values)
        shape = _mix(beta, omega, phi, c) @ _columns(grid.nodes, reach, beta, omega)
        return y + max(-(shape @ y), 0) / (shape @ shape) * shape

    runs = [
        least_squares(
            residuals,
            start[free],
            bounds=(low[free], high[free]),
            method="dogbox",
            ftol=1e-6,
            max_nfev=40,
        )
        for start in _starts(y, grid, max_c if max_c < math.inf else 1)
    ]
    if not runs:
        return None
    reach, beta, omega, phi, c = point(min(runs, key=lambda run: run.cost).x).tolist()
    unit = Curve(math.exp(reach), beta, omega, phi % math.tau, A=0, B=1, C=c)
    b, a = np.polyfit(unit.over(len(log_prices)), log_prices, 1).tolist()
    return replace(unit, A=a, B=b)


@lru_cache(maxsize=4)
def _grid(rows: int, box: SearchBox) -> Grid:
    return build_grids(rows, box)[0]


def _columns(nodes: Nodes, reach: Floats, beta: Floats, omega: Floats) -> Floats:
    """The power law and its two waves on the nodes, each less its mean. Parameters broadcast."""
    ln = np.log(np.exp(reach) + nodes.back)
    power = nodes.weight * np.exp(beta * ln)
    columns = np.stack([power, power * np.cos(omega * ln), power * np.sin(omega * ln)], axis=-2)
    means = columns @ nodes.weight / (nodes.weight @ nodes.weight)
    return columns - means[..., None] * nodes.weight


def _mix(beta: Floats, omega: Floats, phi: Floats, c: Floats) -> Floats:
    """How much of each column a curve with B = −1 holds. Parameters broadcast."""
    wave = c / np.hypot(1, omega / beta)
    return np.stack([np.ones_like(wave), wave * np.cos(phi), -wave * np.sin(phi)], axis=-1)


def _starts(y: Floats, grid: Grid, max_c: float) -> list[Floats]:
    """The best rising curves on a grid, no two of them neighbours."""
    reach, beta, omega = grid.points.T[..., None]
    phi, c = (axis.ravel() for axis in np.meshgrid(_PHASES, max_c * _C_SHARES))
    columns, mix = _columns(grid.nodes, reach, beta, omega), _mix(beta, omega, phi, c)
    rise = np.maximum(-np.vecdot(mix, (columns @ y)[:, None]), 0)
    explained = rise**2 / np.vecdot(mix @ (columns @ columns.mT), mix)
    scores = explained.max(axis=1).reshape(grid.shape)
    starts: list[Floats] = []
    while len(starts) < STARTS and scores.max() > 0:
        at = scores.argmax()
        best = explained[at].argmax()
        starts.append(np.append(grid.points[at], [phi[best], c[best]]))
        i, _, k = map(int, np.unravel_index(at, grid.shape))
        scores[max(i - 2, 0) : i + 3, :, max(k - 1, 0) : k + 2] = 0
    return starts
