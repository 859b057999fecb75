"""The compiled hot path of the fit. `reference.py` is its plain twin.

With tau = |horizon + rows before the end| and f = tau^beta, the curve is

    a + b f + c1 f cos(omega ln tau) + c2 f sin(omega ln tau).

The four coefficients are solved for at each point (reach, beta, omega), so only those three are
searched. Reach is ln(horizon), or the horizon itself where tc may fall inside the window.

A grid point's score is the variance that its curve explains. BLAS estimates all scores at once, but
its rounding varies with a window's place in the block. So estimates only rule points out, by more
than rounding could explain, and every choice among the rest is made on `_exact_score`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpplmon.core.arrays import Floats, Ints
from lpplmon.model.compiler import kernel, part, strict_part

COLUMNS = (
    "sse",
    "horizon",
    "beta",
    "omega",
    "a",
    "b",
    "c1",
    "c2",
    "alpha",
    "df",
    "pp",
    "max_error",
)

STARTS = 6  # grid peaks polished, at most
MARGIN = 0.25  # a peak whose SSE exceeds the best peak's by this share is not polished
TOLERANCE = 3e-8  # polishing ends when a step promises less than this share of the SSE
OPTIMISM = 50.0  # a start is dropped when this many times its promise would not beat the best
CLEAN = 0.995  # a window with this share of its variance explained gets a thorough search
MIN_TAU = 1e-6  # keeps ln tau finite when tc falls on a row

Triple = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]  # entries 00, 01, 02, 11, 12, 22
Singles = NDArray[np.float32]


class Nodes(NamedTuple):
    """Where a window is sampled: rows before its end, and the roots of their weights."""

    back: Floats
    weight: Floats


class Bounds(NamedTuple):
    low: Triple
    high: Triple
    linear_reach: bool
    min_damping: float


class Tables(NamedTuple):
    """What it takes to score a window at each point of a grid."""

    basis: Singles
    """Three blocks of points, by nodes: an orthonormal basis of the curves at each point."""
    to_slopes: Singles
    """At each point, the map from basis coordinates to (b, k c1, k c2); empty unless damping is
    constrained. A curve is damped enough where the first of these outweighs the other two."""
    gain: Singles
    """The most by which each of those maps can magnify an error in the coordinates."""


class Solution(NamedTuple):
    """The least-squares coefficients at one point, and what its derivatives can reuse."""

    sse: float
    a: float
    slopes: Triple  # b, c1, c2
    means: Triple  # of the three columns
    inverse: Symmetric  # of the centred columns' Gram matrix
    rows: float


# Calls to libm do not vectorise. These branch-free polynomials do, and are good to about 1e-14.

_LN2 = math.log(2.0)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ATANH = tuple(1 / k for k in range(17, 0, -2))
_EXP = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(6, -1, -1))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(7, -1, -1))


@part
def _horner(x: float, coefficients: tuple[float, ...]) -> float:
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


@part
def _log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LN2 + 2 * s * _horner(s * s, _ATANH)


@part
def _exp(x: float) -> float:
    k = np.floor(x / _LN2 + 0.5)
    return _horner(x - k * _LN2, _EXP) * np.int64((np.int64(k) + 1023) << 52).view(np.float64)


@part
def _sincos(x: float) -> tuple[float, float]:
    quarter = 0.25 * (x - math.tau * np.floor(x / math.tau + 0.5))
    s, c = quarter * _horner(quarter * quarter, _SIN), _horner(quarter * quarter, _COS)
    s, c = 2 * s * c, 1 - 2 * s * s
    return 2 * s * c, 1 - 2 * s * s


@part
def _dot(u: Triple, v: Triple) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@part
def _times(m: Symmetric, v: Triple) -> Triple:
    return _dot((m[0], m[1], m[2]), v), _dot((m[1], m[3], m[4]), v), _dot((m[2], m[4], m[5]), v)


@part
def _invert(m: Symmetric) -> Symmetric:
    a, b, c, d, e, f = m
    first = d * f - e * e, c * e - b * f, b * e - c * d
    k = 1 / _dot((a, b, c), first)
    rest = a * f - c * c, b * c - a * e, a * d - b * b
    return k * first[0], k * first[1], k * first[2], k * rest[0], k * rest[1], k * rest[2]


@part
def _horizon(reach: float, bounds: Bounds) -> float:
    return reach if bounds.linear_reach else _exp(reach)


@part
def _solve(y: Floats, nodes: Nodes, shape: Triple, work: Floats) -> Solution:
    """Least squares at shape = (horizon, beta, omega), for y centred and weighted.

    Leaves ln tau, the three columns and the residuals in `work`.
    """
    (horizon, beta, omega), (back, w) = shape, nodes
    ln, f, g, h, r = work[0], work[1], work[2], work[3], work[4]
    # Short loops overlap better in the processor than one long chain does.
    for i in range(y.size):
        ln[i] = _log(max(abs(horizon + back[i]), MIN_TAU))
    for i in range(y.size):
        f[i] = w[i] * _exp(beta * ln[i])
    n = mf = mg = mh = 0.0
    for i in range(y.size):
        sin, cos = _sincos(omega * ln[i])
        fi, wi = f[i], w[i]
        g[i], h[i] = fi * cos, fi * sin
        n, mf, mg, mh = n + wi * wi, mf + wi * fi, mg + wi * fi * cos, mh + wi * fi * sin
    mf, mg, mh = mf / n, mg / n, mh / n

    ff = fg = fh = gg = gh = hh = fy = gy = hy = 0.0
    for i in range(y.size):
        fi, gi, hi = f[i] - mf * w[i], g[i] - mg * w[i], h[i] - mh * w[i]
        ff, fg, fh = ff + fi * fi, fg + fi * gi, fh + fi * hi
        gg, gh, hh = gg + gi * gi, gh + gi * hi, hh + hi * hi
        fy, gy, hy = fy + fi * y[i], gy + gi * y[i], hy + hi * y[i]
    inverse = _invert((ff, fg, fh, gg, gh, hh))
    slopes = _times(inverse, (fy, gy, hy))
    a = -_dot(slopes, (mf, mg, mh))

    sse = 0.0
    for i in range(y.size):
        ri = y[i] - a * w[i] - _dot(slopes, (f[i], g[i], h[i]))
        r[i] = ri
        sse += ri * ri
    return Solution(sse, a, slopes, (mf, mg, mh), inverse, n)


@part
def _gauss_newton(
    nodes: Nodes, shape: Triple, bounds: Bounds, at: Solution, work: Floats
) -> tuple[Symmetric, Triple]:
    """Curvature and descent direction, with the coefficients projected out (Kaufman's form)."""
    (horizon, beta, omega), (back, w), (b, c1, c2) = shape, nodes, at.slopes
    ln, f, g, h, r = work[0], work[1], work[2], work[3], work[4]
    stretch = 1.0 if bounds.linear_reach else horizon
    xx = xy = xz = yy = yz = zz = xr = yr = zr = xw = yw = zw = 0.0
    xf = xg = xh = yf = yg = yh = zf = zg = zh = 0.0
    for i in range(back.size):
        # x, y and z are the curve's derivatives by reach, beta and omega.
        fi, gi, hi = f[i], g[i], h[i]
        level, turn = b * fi + c1 * gi + c2 * hi, c2 * gi - c1 * hi
        tau = horizon + back[i]
        x = (beta * level + omega * turn) * stretch / (tau if abs(tau) > MIN_TAU else math.inf)
        y, z = level * ln[i], turn * ln[i]
        xx, xy, xz, yy, yz, zz = (
            xx + x * x,
            xy + x * y,
            xz + x * z,
            yy + y * y,
            yz + y * z,
            zz + z * z,
        )
        xr, yr, zr = xr + x * r[i], yr + y * r[i], zr + z * r[i]
        xw, yw, zw = xw + x * w[i], yw + y * w[i], zw + z * w[i]
        xf, xg, xh = xf + x * fi, xg + x * gi, xh + x * hi
        yf, yg, yh = yf + y * fi, yg + y * gi, yh + y * hi
        zf, zg, zh = zf + z * fi, zg + z * gi, zh + z * hi
    mf, mg, mh = at.means
    cx = xf - xw * mf, xg - xw * mg, xh - xw * mh
    cy = yf - yw * mf, yg - yw * mg, yh - yw * mh
    cz = zf - zw * mf, zg - zw * mg, zh - zw * mh
    px, py, pz = _times(at.inverse, cx), _times(at.inverse, cy), _times(at.inverse, cz)
    curvature = (
        xx - xw * xw / at.rows - _dot(px, cx),
        xy - xw * yw / at.rows - _dot(px, cy),
        xz - xw * zw / at.rows - _dot(px, cz),
        yy - yw * yw / at.rows - _dot(py, cy),
        yz - yw * zw / at.rows - _dot(py, cz),
        zz - zw * zw / at.rows - _dot(pz, cz),
    )
    return curvature, (xr, yr, zr)


@part
def _is_free(point: Triple, descent: Triple, bounds: Bounds, k: int) -> bool:
    """Whether coordinate k can move downhill without leaving the box."""
    return point[k] < bounds.high[k] if descent[k] > 0 else point[k] > bounds.low[k]


@part
def _step(
    point: Triple, curvature: Symmetric, descent: Triple, bounds: Bounds, damping: float
) -> Triple:
    """The damped Gauss-Newton step over the coordinates that are free to move."""
    x, y, z = (
        _is_free(point, descent, bounds, 0),
        _is_free(point, descent, bounds, 1),
        _is_free(point, descent, bounds, 2),
    )
    xx, xy, xz, yy, yz, zz = curvature
    k = 1 + damping
    damped = (
        k * xx if x else 1.0,
        xy * (x and y),
        xz * (x and z),
        k * yy if y else 1.0,
        yz * (y and z),
        k * zz if z else 1.0,
    )
    return _times(_invert(damped), (descent[0] * x, descent[1] * y, descent[2] * z))


@part
def _moved(point: Triple, step: Triple, bounds: Bounds) -> Triple:
    low, high = bounds.low, bounds.high
    return (
        min(max(point[0] + step[0], low[0]), high[0]),
        min(max(point[1] + step[1], low[1]), high[1]),
        min(max(point[2] + step[2], low[2]), high[2]),
    )


@part
def _is_damped(point: Triple, at: Solution, bounds: Bounds) -> bool:
    b, c1, c2 = at.slopes
    return (point[1] * b) ** 2 >= (bounds.min_damping * point[2]) ** 2 * (c1 * c1 + c2 * c2)


@part
def _polish(
    y: Floats, nodes: Nodes, start: Triple, bounds: Bounds, to_beat: float, work: Floats
) -> tuple[float, Triple]:
    """Bounded Levenberg-Marquardt from `start`: the lowest SSE reached, and where."""
    sse, point, trial, damping = math.inf, start, start, 5e-3
    curvature, descent = (1.0, 0.0, 0.0, 1.0, 0.0, 1.0), (0.0, 0.0, 0.0)
    for attempt in range(80):
        shape = _horizon(trial[0], bounds), trial[1], trial[2]
        solution = _solve(y, nodes, shape, work)
        improved = solution.sse <= sse and (attempt == 0 or _is_damped(trial, solution, bounds))
        if improved:
            sse, point, damping = solution.sse, trial, damping * 0.2
            curvature, descent = _gauss_newton(nodes, shape, bounds, solution, work)
        else:
            damping = max(damping * 8, 1e-2)
        step = _step(point, curvature, descent, bounds, damping)
        promise = _dot(step, descent)
        if not promise > TOLERANCE * sse:  # written so that NaN stops too
            break
        if improved and attempt > 0 and sse - OPTIMISM * promise > to_beat:
            break
        trial = _moved(point, step, bounds)
    return sse, point


@strict_part
def _exact_score(y: Floats, tables: Tables, i: int) -> np.float32:
    """The score of grid point i, summed in one fixed order. An undamped curve scores zero."""
    basis, m, size = tables.basis, tables.to_slopes, len(tables.basis) // 3
    u = v = w = 0.0
    for k in range(y.size):
        u += y[k] * basis[i, k]
        v += y[k] * basis[size + i, k]
        w += y[k] * basis[2 * size + i, k]
    if m.size:
        trend = m[0, 0, i] * u + m[0, 1, i] * v + m[0, 2, i] * w
        cos = m[1, 0, i] * u + m[1, 1, i] * v + m[1, 2, i] * w
        sin = m[2, 0, i] * u + m[2, 1, i] * v + m[2, 2, i] * w
        if trend * trend < cos * cos + sin * sin:
            return np.float32(0)
    return np.float32(u * u + v * v + w * w)


@part
def _estimate_scores(
    y: Floats, tables: Tables, parts: Singles, total: float, scores: Singles
) -> float:
    """Fill `scores` from BLAS's coordinates. Returns how far one may lie from the exact score.

    A curve that is undamped beyond doubt gets minus infinity.
    """
    size, m, gain = scores.size, tables.to_slopes, tables.gain
    u, v, w = parts[:size], parts[size : 2 * size], parts[2 * size :]
    for i in range(size):
        scores[i] = u[i] * u[i] + v[i] * v[i] + w[i] * w[i]
    # In any order, a float32 sum of n products errs by at most n roundings of the vectors' lengths.
    # Eight more cover the arithmetic around it.
    error = (y.size + 8) * 2.0**-24 * math.sqrt(total)
    if m.size:
        b, c1, c2, margin = m[0], m[1], m[2], np.float32(error)
        for i in range(size):
            trend = b[0, i] * u[i] + b[1, i] * v[i] + b[2, i] * w[i]
            cos = c1[0, i] * u[i] + c1[1, i] * v[i] + c1[2, i] * w[i]
            sin = c2[0, i] * u[i] + c2[1, i] * v[i] + c2[2, i] * w[i]
            excess = abs(trend) - math.sqrt(cos * cos + sin * sin)
            score = scores[i] if excess > 0 else np.float32(-math.inf)
            doubtful = abs(excess) < margin * gain[i]
            scores[i] = np.float32(math.inf) if doubtful else score
        for i in range(size):
            if scores[i] == math.inf:
                scores[i] = _exact_score(y, tables, i)
    return 6 * error * math.sqrt(total)


@part
def _lowest_start(top: float, total: float) -> float:
    return max(top - MARGIN * max(total - top, 1e-5 * total), 1e-30)


@part
def _best_peaks(
    y: Floats,
    tables: Tables,
    total: float,
    scores: Singles,
    slack: float,
    shape: tuple[int, int, int],
    peaks: Ints,
) -> int:
    """Rank the grid's local peaks into `peaks`, make their scores exact, and count them."""
    reaches, betas, omegas = shape
    # Non-negative floats sort as their bits do, and an integer maximum vectorises.
    top_bits = np.int32(0)
    for i in range(scores.size):
        top_bits = max(top_bits, np.float32(scores[i]).view(np.int32))
    top = float(np.int32(top_bits).view(np.float32))
    floor = np.float32(_lowest_start(top - slack, total) - slack)

    found = 0
    for a in range(reaches):
        for b in range(betas):
            for c in range(omegas):
                i = (a * betas + b) * omegas + c
                if not scores[i] >= floor:  # written so that NaN is passed over too
                    continue
                around = (
                    i - (c > 0),
                    i + (c < omegas - 1),
                    i - omegas * (b > 0),
                    i + omegas * (b < betas - 1),
                    i - betas * omegas * (a > 0),
                    i + betas * omegas * (a < reaches - 1),
                )
                highest = max(
                    scores[around[0]],
                    scores[around[1]],
                    scores[around[2]],
                    scores[around[3]],
                    scores[around[4]],
                    scores[around[5]],
                )
                if scores[i] + 2 * slack < highest:
                    continue
                score = scores[i] = _exact_score(y, tables, i)
                for j in around:
                    if j != i and scores[j] + slack > score and _exact_score(y, tables, j) > score:
                        break
                else:
                    place = found
                    while place > 0 and scores[peaks[place - 1]] < score:
                        peaks[place] = peaks[place - 1]
                        place -= 1
                    peaks[place] = i
                    found = min(found + 1, STARTS)
    while found and scores[peaks[found - 1]] < _lowest_start(scores[peaks[0]], total):
        found -= 1
    return found


@part
def _best_of_each_omega(
    y: Floats, tables: Tables, scores: Singles, slack: float, omegas: int, peaks: Ints
) -> int:
    """Put the best grid point of each omega into `peaks`, make its score exact, and count them."""
    for c in range(omegas):
        top, best = scores[c], np.float32(-1)
        for i in range(c, scores.size, omegas):
            top = max(top, scores[i])
        peaks[c] = c
        for i in range(c, scores.size, omegas):
            if scores[i] + 2 * slack >= top:
                scores[i] = _exact_score(y, tables, i)
                if scores[i] > best:
                    peaks[c], best = i, scores[i]
    return omegas


@part
def _unit_root(r: Floats, padded: Floats) -> Triple:
    """alpha and the Dickey-Fuller and Phillips-Perron statistics of r, without a constant."""
    n, lags = r.size - 1, math.ceil(12 * (r.size / 100) ** 0.25)
    before, after = r[:n], r[1:]
    level = cross = 0.0
    for i in range(n):
        level += before[i] * before[i]
        cross += before[i] * (after[i] - before[i])
    alpha = -cross / level

    width = lags + 1
    padded[:width] = 0.0
    padded[width + n : 2 * width + n] = 0.0
    shocks, squares = padded[width:], 0.0
    for i in range(n):
        shock = after[i] - (1 - alpha) * before[i]
        shocks[i] = shock
        squares += shock * shock
    # The Newey-West variance is the mean square of moving sums, so it takes one pass.
    moving = long_run = 0.0
    for i in range(n + lags):
        moving += shocks[i] - padded[i]
        long_run += moving * moving
    long_run, short_run = long_run / (n * width), squares / n

    df = -alpha / math.sqrt(squares / (n - 1) / level)
    correction = 0.5 * (long_run - short_run) * n / math.sqrt(long_run * level)
    return alpha, df, math.sqrt(short_run / long_run) * df - correction


@kernel
def centre(windows: Floats, levels: Floats, roughness: Floats) -> None:
    """Take each row's mean out, into `levels`. `roughness` is its squared second differences."""
    for row in range(levels.size):
        y = windows[row]
        total = bends = 0.0
        for i in range(y.size):
            total += y[i]
        for i in range(y.size - 2):
            bends += (y[i + 2] - 2 * y[i + 1] + y[i]) ** 2
        levels[row], roughness[row] = total / y.size, bends
        for i in range(y.size):
            y[i] -= total / y.size


@kernel
def search(
    windows: Floats,
    packed: Floats,
    parts: Singles,
    tables: Tables,
    nodes: Nodes,
    points: Floats,
    grid_shape: tuple[int, int, int],
    bounds: Bounds,
    out: Floats,
) -> None:
    """Fill one row of COLUMNS for each centred window, unless no peak gives a finite fit.

    `packed` is the windows on the nodes; `parts`, their coordinates in each grid point's basis.
    """
    n = windows.shape[1]
    all_rows = Nodes(np.empty(n), np.ones(n))
    for i in range(n):
        all_rows.back[i] = n - 1 - i
    work, node_work = np.empty((5, n)), np.empty((5, packed.shape[1]))
    padded, scores = np.empty(3 * n + 32), np.empty(len(points), np.float32)
    peaks = np.empty(max(STARTS + 1, grid_shape[2]), np.int64)
    for row in range(len(out)):
        y, total = windows[row], 0.0
        for i in range(n):
            total += y[i] * y[i]
        best_sse, best = math.inf, bounds.low
        slack = _estimate_scores(packed[row], tables, parts[row], total, scores)
        starts = _best_peaks(packed[row], tables, total, scores, slack, grid_shape, peaks)
        # With so little noise, the grid's spacing errs by more than a weak oscillation explains.
        clean = starts > 0 and scores[peaks[0]] >= CLEAN * total
        for thorough in range(1 + clean):
            if thorough:
                starts = _best_of_each_omega(
                    packed[row], tables, scores, slack, grid_shape[2], peaks
                )
            for rank in range(starts):
                at, to_beat = peaks[rank], math.inf if thorough else best_sse
                start = points[at, 0], points[at, 1], points[at, 2]
                sse, point = _polish(packed[row], nodes, start, bounds, to_beat, node_work)
                if sse < best_sse and scores[at] > 0:  # undamped grid points score zero
                    best_sse, best = sse, point
        if best_sse == math.inf:
            continue

        shape = _horizon(best[0], bounds), best[1], best[2]
        solution, residuals = _solve(y, all_rows, shape, work), work[4]
        lowest = highest = 0.0
        for i in range(n):
            lowest, highest = min(lowest, residuals[i]), max(highest, residuals[i])
        max_error = max(math.expm1(-lowest), -math.expm1(-highest))
        tests = _unit_root(residuals, padded)
        values = (solution.sse, *shape, solution.a, *solution.slopes, *tests, max_error)
        for column in range(len(values)):
            out[row, column] = values[column]
