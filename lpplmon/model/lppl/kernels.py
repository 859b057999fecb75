"""The compiled hot path of the fit. `reference.py` does the same in plain numpy and SciPy.

With tau = |horizon + rows before the end| and f = tau^beta, the curve is

    a + b f + c1 f cos(omega ln tau) + c2 f sin(omega ln tau).

The four coefficients are solved for at each point (reach, beta, omega), so only those three are
searched. Reach is ln(horizon), or the horizon itself where tc may fall inside the window.

A window is first compressed onto a few dozen weighted nodes. There every point of a grid is scored,
and the best local peaks are polished. The winner is then solved once on all rows. Each window goes
through the same sums in the same order, so its fit has the same bits in any batch.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpplmon.core.arrays import Floats, Ints
from lpplmon.model.compiler import lane_kernel, part
from lpplmon.model.lanes import (
    DOUBLES,
    SINGLES,
    Lanes,
    add_product,
    blank,
    exponent,
    keep,
    lane,
    larger,
    largest,
    load,
    polynomial,
    power_of_two,
    store,
    total,
    whole,
    zeros,
)
from lpplmon.model.lppl.curve import MIN_TAU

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
    "roughness",
)
_A, _ROUGHNESS = COLUMNS.index("a"), COLUMNS.index("roughness")

STARTS = 6  # grid peaks polished, at most
MARGIN = 0.25  # a peak whose SSE exceeds the best peak's by this share is not polished
TOLERANCE = 3e-8  # polishing ends when a step promises less than this share of the SSE
STALLED = 1e-6  # or less than this, while it creeps along the bound on damping
OPTIMISM = 50.0  # a start is dropped when this many times its promise would not beat the best
CLEAN = 0.995  # a window with this share of its variance explained gets a thorough search
STEPS = 80  # of one polish, at most
SPACING = (0.5, 0.24, 0.75)  # of the grid, in ln horizon, beta and omega
NEAR = 0.3  # a polish that comes within this many spacings of an earlier one's path has joined it
TILE = 6  # rows of a matrix product that are computed together

Triple = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]  # entries 00, 01, 02, 11, 12, 22
Singles = NDArray[np.float32]

# The rows of a sheet, which holds one window and what is computed from it, padded with zeros.
BACK, WEIGHT, Y, LN, F, G, H, RESIDUAL = range(8)

# The rows of `Tables.factors`.
SIN_TREND, SIN_SCALE, COS_TREND, COS_SIN, COS_SCALE, TREND_SCALE, LEAST_TREND = range(7)


class Nodes(NamedTuple):
    """Where a window is sampled: rows before its end, and the roots of their weights."""

    back: Floats
    weight: Floats


class Bounds(NamedTuple):
    """The corners of a box in reach, beta and omega."""

    low: Triple
    high: Triple
    linear_reach: bool
    min_damping: float


class Tables(NamedTuple):
    """What it takes to score a window at each point of a grid. The first index is the reach."""

    powers: Singles
    """By beta and node: the weighted power law f, scaled to length 1."""
    trends: Singles
    """The same, centred before it is scaled."""
    waves: Singles
    """By node: sin(omega ln tau) for each omega, then cos(omega ln tau) - 1 for each."""
    factors: Singles
    """By beta, factor and omega: how to make the two waves orthonormal to the trend."""


class Sheets(NamedTuple):
    """One window on its rows, on the nodes, and on the few nodes that slow oscillations need."""

    rows: Floats
    nodes: Floats
    few: Floats
    slow_omega: float
    """The largest omega for which the few nodes are enough."""


class Scratch(NamedTuple):
    """The memory in which a grid is scored."""

    scaled: Singles
    """The window on the nodes, scaled to length 1."""
    weighted: Singles
    """That, times each power law of one reach."""
    products: Singles
    """Those, times each wave."""
    scores: Singles
    """By reach, beta and omega, inside a border of zeros."""
    flat_scores: Singles
    starts: Ints
    """The grid points to polish, as places in `flat_scores`."""
    trail: Floats
    """The points that polishing has passed, each with its SSE."""


def new_sheet(nodes: Nodes, spare: int = 0) -> Floats:
    made = zeros((RESIDUAL + 1, whole(len(nodes.back) + spare, DOUBLES)))
    made[: WEIGHT + 1, : len(nodes.back)] = nodes
    return made


def new_scratch(tables: Tables) -> Scratch:
    (reaches, betas, _, omegas), nodes = tables.factors.shape, tables.powers.shape[2]
    scores = zeros((reaches + 2, betas + 2, omegas + SINGLES), np.float32)
    return Scratch(
        zeros((nodes,), np.float32),
        zeros((whole(betas, TILE), nodes), np.float32),
        zeros((whole(betas, TILE), tables.waves.shape[2] + SINGLES), np.float32),
        scores,
        scores.reshape(-1),
        np.empty(scores.size, np.int64),
        np.empty((STARTS * STEPS, 4)),
    )


class Solution(NamedTuple):
    """The least-squares coefficients at one point, and what its derivatives can reuse."""

    a: float
    slopes: Triple  # b, c1, c2
    means: Triple  # of the three columns
    inverse: Symmetric  # of the centred columns' Gram matrix
    rows: float


# libm has no functions of vectors. These branch-free polynomials are good to about 1e-14.

_LN2 = math.log(2.0)
_SQRT2 = math.sqrt(2.0)
_ATANH = tuple(1 / k for k in range(17, 0, -2))
_EXP = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(6, -1, -1))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(7, -1, -1))


@part
def _log(x: Lanes) -> Lanes:
    k = exponent(x * _SQRT2)
    scale = power_of_two(k)
    s = (x - scale) / (x + scale)
    return k * _LN2 + 2.0 * s * polynomial(s * s, _ATANH)


@part
def _exp(x: Lanes) -> Lanes:
    k = round(x / _LN2)
    return polynomial(x - k * _LN2, _EXP) * power_of_two(k)


@part
def _sincos(x: Lanes) -> tuple[Lanes, Lanes]:
    quarter = 0.25 * (x - math.tau * round(x / math.tau))
    square = quarter * quarter
    s, c = quarter * polynomial(square, _SIN), polynomial(square, _COS)
    s, c = 2.0 * s * c, 1.0 - 2.0 * s * s
    return 2.0 * s * c, 1.0 - 2.0 * s * s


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
def _multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray, step: int) -> None:
    """The matrix product, in tiles of six rows by one vector of `step` columns."""
    for i in range(0, out.shape[0], TILE):
        for j in range(0, right.shape[1], step):
            a = b = c = d = e = f = blank(out)
            for k in range(right.shape[0]):
                row = load(right, (k, j))
                a = add_product(a, row, left[i, k])
                b = add_product(b, row, left[i + 1, k])
                c = add_product(c, row, left[i + 2, k])
                d = add_product(d, row, left[i + 3, k])
                e = add_product(e, row, left[i + 4, k])
                f = add_product(f, row, left[i + 5, k])
            store(out, (i, j), a)
            store(out, (i + 1, j), b)
            store(out, (i + 2, j), c)
            store(out, (i + 3, j), d)
            store(out, (i + 4, j), e)
            store(out, (i + 5, j), f)


@part
def _solve(sheet: Floats, horizon: float, beta: float, omega: float) -> Solution:
    """Least squares at one point, for a centred and weighted window. Fills in the sheet."""
    size = sheet.shape[1]
    # Short loops overlap better in the processor than one long chain does.
    for i in range(0, size, DOUBLES):
        store(sheet, (LN, i), _log(larger(abs(horizon + load(sheet, (BACK, i))), MIN_TAU)))
    for i in range(0, size, DOUBLES):
        store(sheet, (F, i), load(sheet, (WEIGHT, i)) * _exp(beta * load(sheet, (LN, i))))
    ww = fw = gw = hw = blank(sheet)
    for i in range(0, size, DOUBLES):
        sin, cos = _sincos(omega * load(sheet, (LN, i)))
        f, w = load(sheet, (F, i)), load(sheet, (WEIGHT, i))
        g, h = f * cos, f * sin
        store(sheet, (G, i), g)
        store(sheet, (H, i), h)
        ww, fw, gw, hw = ww + w * w, fw + f * w, gw + g * w, hw + h * w
    n = total(ww)
    mf, mg, mh = total(fw) / n, total(gw) / n, total(hw) / n

    ff = fg = fh = gg = gh = hh = fy = gy = hy = blank(sheet)
    for i in range(0, size, DOUBLES):
        w, y = load(sheet, (WEIGHT, i)), load(sheet, (Y, i))
        f = load(sheet, (F, i)) - mf * w
        g = load(sheet, (G, i)) - mg * w
        h = load(sheet, (H, i)) - mh * w
        ff, fg, fh = ff + f * f, fg + f * g, fh + f * h
        gg, gh, hh = gg + g * g, gh + g * h, hh + h * h
        fy, gy, hy = fy + f * y, gy + g * y, hy + h * y
    inverse = _invert((total(ff), total(fg), total(fh), total(gg), total(gh), total(hh)))
    slopes = _times(inverse, (total(fy), total(gy), total(hy)))
    return Solution(-_dot(slopes, (mf, mg, mh)), slopes, (mf, mg, mh), inverse, n)


@part
def _residuals(sheet: Floats, at: Solution) -> float:
    """Fill in the residuals of the sheet's latest solution, and return their sum of squares."""
    a, (b, c1, c2), squares = at.a, at.slopes, blank(sheet)
    for i in range(0, sheet.shape[1], DOUBLES):
        r = load(sheet, (Y, i)) - a * load(sheet, (WEIGHT, i)) - b * load(sheet, (F, i))
        r = r - c1 * load(sheet, (G, i)) - c2 * load(sheet, (H, i))
        store(sheet, (RESIDUAL, i), r)
        squares = squares + r * r
    return total(squares)


@part
def _gauss_newton(
    sheet: Floats, horizon: float, point: Triple, stretch: float, at: Solution
) -> tuple[Symmetric, Triple]:
    """Curvature and descent direction, with the coefficients projected out (Kaufman's form).

    `stretch` is the horizon's derivative by reach.
    """
    (_, beta, omega), (b, c1, c2), (mf, mg, mh) = point, at.slopes, at.means
    xx = xy = xz = yy = yz = zz = xr = yr = zr = xw = yw = zw = blank(sheet)
    xf = xg = xh = yf = yg = yh = zf = zg = zh = xx
    for i in range(0, sheet.shape[1], DOUBLES):
        f, g, h = load(sheet, (F, i)), load(sheet, (G, i)), load(sheet, (H, i))
        ln, w, r = load(sheet, (LN, i)), load(sheet, (WEIGHT, i)), load(sheet, (RESIDUAL, i))
        level, turn = b * f + c1 * g + c2 * h, c2 * g - c1 * h
        tau = horizon + load(sheet, (BACK, i))
        # x, y and z are the curve's derivatives by reach, beta and omega.
        x = (beta * level + omega * turn) * keep(stretch / tau, abs(tau) > MIN_TAU)
        y, z = level * ln, turn * ln
        xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
        yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
        xr, yr, zr = xr + x * r, yr + y * r, zr + z * r
        xw, yw, zw = xw + x * w, yw + y * w, zw + z * w
        xf, xg, xh = xf + x * f, xg + x * g, xh + x * h
        yf, yg, yh = yf + y * f, yg + y * g, yh + y * h
        zf, zg, zh = zf + z * f, zg + z * g, zh + z * h
    sx, sy, sz = total(xw), total(yw), total(zw)
    cx = total(xf) - sx * mf, total(xg) - sx * mg, total(xh) - sx * mh
    cy = total(yf) - sy * mf, total(yg) - sy * mg, total(yh) - sy * mh
    cz = total(zf) - sz * mf, total(zg) - sz * mg, total(zh) - sz * mh
    px, py, pz = _times(at.inverse, cx), _times(at.inverse, cy), _times(at.inverse, cz)
    curvature = (
        total(xx) - sx * sx / at.rows - _dot(px, cx),
        total(xy) - sx * sy / at.rows - _dot(px, cy),
        total(xz) - sx * sz / at.rows - _dot(px, cz),
        total(yy) - sy * sy / at.rows - _dot(py, cy),
        total(yz) - sy * sz / at.rows - _dot(py, cz),
        total(zz) - sz * sz / at.rows - _dot(pz, cz),
    )
    return curvature, (total(xr), total(yr), total(zr))


@part
def _step(
    point: Triple, curvature: Symmetric, descent: Triple, bounds: Bounds, damping: float
) -> Triple:
    """The damped Gauss-Newton step, over the coordinates that can go downhill inside the box."""
    low, high = bounds.low, bounds.high
    x = point[0] < high[0] if descent[0] > 0 else point[0] > low[0]
    y = point[1] < high[1] if descent[1] > 0 else point[1] > low[1]
    z = point[2] < high[2] if descent[2] > 0 else point[2] > low[2]
    xx, xy, xz, yy, yz, zz = curvature
    k = 1 + damping
    damped = (
        k * xx if x else 1.0,
        xy * (x & y),
        xz * (x & z),
        k * yy if y else 1.0,
        yz * (y & z),
        k * zz if z else 1.0,
    )
    return _times(_invert(damped), (descent[0] * x, descent[1] * y, descent[2] * z))


@part
def _clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@part
def _joins(point: Triple, sse: float, trail: Floats, earlier: int) -> bool:
    """Whether an earlier polish has been near this point with no higher an SSE."""
    for k in range(earlier):
        x = (point[0] - trail[k, 0]) / SPACING[0]
        y = (point[1] - trail[k, 1]) / SPACING[1]
        z = (point[2] - trail[k, 2]) / SPACING[2]
        if (x * x + y * y + z * z < NEAR * NEAR) & (trail[k, 3] <= sse):
            return True
    return False


@part
def _polish(
    sheets: Sheets,
    unseen: float,
    start: Triple,
    bounds: Bounds,
    to_beat: float,
    trail: Floats,
    earlier: int,
) -> tuple[float, Triple, int]:
    """Bounded Levenberg-Marquardt from `start`: the lowest SSE, where, and the trail's new length.

    Most starts lie in one valley, so it stops on joining the `earlier` points of the trail.
    `unseen` is the part of the SSE on the nodes that the few nodes leave out.
    """
    sse, point, trial, damping, passed = math.inf, start, start, 5e-3, earlier
    curvature, descent = (1.0, 0.0, 0.0, 1.0, 0.0, 1.0), (0.0, 0.0, 0.0)
    low, high, linear_reach, min_damping = bounds
    for attempt in range(STEPS):
        reach, beta, omega = trial
        horizon = reach if linear_reach else math.exp(reach)
        sheet, rest = (sheets.few, unseen) if omega <= sheets.slow_omega else (sheets.nodes, 0.0)
        solution = _solve(sheet, horizon, beta, omega)
        b, c1, c2 = solution.slopes
        damped = abs(beta * b) >= min_damping * omega * math.sqrt(c1 * c1 + c2 * c2)
        reached = _residuals(sheet, solution) + rest if damped else math.nan
        improved = reached <= sse
        if improved:
            sse, point, damping = reached, trial, damping * 0.2
            trail[passed, 0], trail[passed, 1], trail[passed, 2] = point
            trail[passed, 3] = sse
            passed += 1
            stretch = 1.0 if linear_reach else horizon
            curvature, descent = _gauss_newton(sheet, horizon, point, stretch, solution)
        else:
            damping = _clip(damping * 8, 1e-2, math.inf)
        step = _step(point, curvature, descent, bounds, damping)
        promise = _dot(step, descent)
        if not promise > (TOLERANCE if damped else STALLED) * sse:  # written so that NaN stops too
            break
        if improved & (attempt > 0) & (sse - OPTIMISM * promise > to_beat):
            break
        trial = (
            _clip(point[0] + step[0], low[0], high[0]),
            _clip(point[1] + step[1], low[1], high[1]),
            _clip(point[2] + step[2], low[2], high[2]),
        )
        if _joins(trial, sse, trail, earlier):
            break
    return sse, point, passed


@part
def _score_grid(tables: Tables, omegas: int, work: Scratch) -> float:
    """Score each grid point by the share of variance that its curve explains. Returns the best.

    A curve that is not damped enough scores zero.
    """
    powers, trends, waves, m = tables
    scaled, weighted, products, scores = work.scaled, work.weighted, work.products, work.scores
    top = blank(scores)
    for a in range(m.shape[0]):
        for b in range(m.shape[1]):
            for k in range(0, scaled.size, SINGLES):
                store(weighted, (b, k), load(scaled, (k,)) * load(powers, (a, b, k)))
        _multiply(weighted, waves[a], products, SINGLES)
        for b in range(m.shape[1]):
            along = blank(scores)
            for k in range(0, scaled.size, SINGLES):
                along = along + load(scaled, (k,)) * load(trends, (a, b, k))
            # u, v and w are the window's coordinates in an orthonormal basis of the curves.
            u = total(along)
            for c in range(0, omegas, SINGLES):
                su, sv = load(m, (a, b, SIN_TREND, c)), load(m, (a, b, SIN_SCALE, c))
                cu, cw = load(m, (a, b, COS_TREND, c)), load(m, (a, b, COS_SCALE, c))
                cv = load(m, (a, b, COS_SIN, c))
                v = (load(products, (b, c)) - su * u) * sv
                w = (load(products, (b, omegas + c)) - cu * u - cv * v) * cw
                c1 = w * cw
                c2 = (v - cv * c1) * sv
                trend = (u - cu * c1 - su * c2) * load(m, (a, b, TREND_SCALE, c)) - c1
                damped = trend * trend > load(m, (a, b, LEAST_TREND, c)) * (c1 * c1 + c2 * c2)
                score = keep(u * u + v * v + w * w, damped)
                store(scores, (a + 1, b + 1, c + 1), score)
                top = larger(score, top)
    return largest(top)


@part
def _find_peaks(work: Scratch, top: float) -> int:
    """List the grid's local peaks that are near enough to the best, and count them."""
    scores, (_, betas, width) = work.flat_scores, work.scores.shape
    floor, plane, found = top - MARGIN * _clip(1 - top, 1e-5, 1.0), betas * width, 0
    for i in range(plane + 1, scores.size - plane - width, SINGLES):
        around = larger(load(scores, (i - 1,)), load(scores, (i + 1,)))
        around = larger(around, larger(load(scores, (i - width,)), load(scores, (i + width,))))
        around = larger(around, larger(load(scores, (i - plane,)), load(scores, (i + plane,))))
        here = load(scores, (i,))
        peaks = keep(here, here >= larger(around, floor))
        if largest(peaks) > 0:
            for k in range(SINGLES):
                work.starts[found] = i + k
                found += lane(peaks, k) > 0
    return found


@part
def _best_of_each_omega(work: Scratch, omegas: int) -> int:
    """List the best grid point of each omega that has a damped curve, and count them."""
    scores, found = work.flat_scores, 0
    for c in range(omegas):
        best = c + 1
        for i in range(best, scores.size, work.scores.shape[2]):
            best = i if scores[i] > scores[best] else best
        work.starts[found] = best
        found += scores[best] > 0
    return found


@part
def _best_point(
    sheets: Sheets,
    unseen: float,
    tables: Tables,
    axes: Floats,
    omegas: int,
    bounds: Bounds,
    work: Scratch,
) -> tuple[float, Triple]:
    """The lowest SSE that the search finds for the window on the nodes, and where."""
    scores, starts, (_, betas, width) = work.flat_scores, work.starts, work.scores.shape
    top = _score_grid(tables, omegas, work)
    best_sse, best, passed = math.inf, bounds.low, 0
    # Against a bound on damping, or a tc on a row, paths that meet may still end apart.
    smooth = (bounds.min_damping == 0) & (not bounds.linear_reach)
    # With so little noise, the grid's spacing errs by more than a weak oscillation explains.
    for thorough in range(1 + (top >= CLEAN)):
        found = _best_of_each_omega(work, omegas) if thorough else _find_peaks(work, top)
        for rank in range(found if thorough | (found < STARTS) else STARTS):
            for other in range(rank + 1, found):
                if scores[starts[other]] > scores[starts[rank]]:
                    starts[rank], starts[other] = starts[other], starts[rank]
            line, c = starts[rank] // width, starts[rank] % width
            start = axes[0, line // betas - 1], axes[1, line % betas - 1], axes[2, c - 1]
            to_beat = math.inf if thorough else best_sse
            passed *= smooth & (thorough == 0)  # otherwise the trail starts afresh
            sse, point, passed = _polish(sheets, unseen, start, bounds, to_beat, work.trail, passed)
            if sse < best_sse:
                best_sse, best = sse, point
    return best_sse, best


@part
def _residual_tests(sheet: Floats, rows: int) -> tuple[float, float, float, float]:
    """alpha, the Dickey-Fuller and Phillips-Perron statistics, and the largest price error."""
    n, lags = rows - 1, math.ceil(12 * (rows / 100) ** 0.25)
    levels = crosses = rises = falls = blank(sheet)
    for i in range(0, rows, DOUBLES):
        r, after = load(sheet, (RESIDUAL, i)), load(sheet, (RESIDUAL, i + 1))
        before = r * load(sheet, (WEIGHT, i + 1))  # zero from the last row on
        levels, crosses = levels + before * before, crosses + before * (after - before)
        rises, falls = larger(r, rises), larger(0.0 - r, falls)
    level = total(levels)
    alpha = -total(crosses) / level
    max_error = _clip(math.expm1(largest(falls)), -math.expm1(-largest(rises)), math.inf)

    # The Newey-West variance is the mean square of moving sums, so it takes one pass.
    squares = moving = long_run = 0.0
    for i in range(n + lags):
        shock = 0.0
        if i < n:
            shock = sheet[F, i] = sheet[RESIDUAL, i + 1] - (1 - alpha) * sheet[RESIDUAL, i]
        moving += shock - (sheet[F, i - lags - 1] if i > lags else 0.0)
        squares, long_run = squares + shock * shock, long_run + moving * moving
    long_run, short_run = long_run / (n * (lags + 1)), squares / n

    df = -alpha / math.sqrt(squares / (n - 1) / level)
    correction = 0.5 * (long_run - short_run) * n / math.sqrt(long_run * level)
    return alpha, df, math.sqrt(short_run / long_run) * df - correction, max_error


@part
def _centre(windows: Floats, row: int, sheet: Floats, rows: int) -> tuple[float, float]:
    """Take a window's mean out. Returns it, and the sum of the squared second differences."""
    sums = bends = blank(sheet)
    for i in range(0, rows, DOUBLES):
        y = load(windows, (row, i))
        bend = load(windows, (row, i + 2)) - 2.0 * load(windows, (row, i + 1)) + y
        sums, bends = sums + y, bends + bend * bend * load(sheet, (WEIGHT, i + 2))
    mean = total(sums) / rows
    for i in range(0, rows, DOUBLES):
        store(windows, (row, i), load(windows, (row, i)) - mean * load(sheet, (WEIGHT, i)))
    return mean, total(bends)


@part
def _take(windows: Floats, row: int, first: int, sheet: Floats) -> float:
    """Copy a window into a sheet from column `first` on, and return its sum of squares."""
    squares = blank(sheet)
    for i in range(0, sheet.shape[1], DOUBLES):
        y = load(windows, (row, first + i))
        store(sheet, (Y, i), y)
        squares = squares + y * y
    return total(squares)


@lane_kernel
def search(
    windows: Floats,
    rows: int,
    pack: Floats,
    packed: Floats,
    tables: Tables,
    axes: Floats,
    omegas: int,
    bounds: Bounds,
    sheets: Sheets,
    work: Scratch,
    out: Floats,
) -> None:
    """Fill one row of COLUMNS for each window, as far as it has a finite fit.

    The windows are padded with zeros to whole tiles and to a sheet's width, and are overwritten.
    `pack` maps them into `packed`: onto the few nodes, then the nodes. Where the nodes are the
    rows, `pack` and the few are empty, and `packed` is `windows`.
    """
    (on_rows, on_nodes, on_few, _), count = sheets, out.shape[0]
    for row in range(count):
        out[row, _A], out[row, _ROUGHNESS] = _centre(windows, row, on_rows, rows)
    _multiply(windows, pack, packed, DOUBLES)

    for row in range(count):
        squares = _take(packed, row, on_few.shape[1], on_nodes)
        unseen = squares - _take(packed, row, 0, on_few)
        for i in range(on_nodes.shape[1]):
            work.scaled[i] = on_nodes[Y, i] / math.sqrt(squares)
        sse, (reach, beta, omega) = _best_point(sheets, unseen, tables, axes, omegas, bounds, work)
        if sse == math.inf:
            continue

        _take(windows, row, 0, on_rows)
        horizon = reach if bounds.linear_reach else math.exp(reach)
        best = _solve(on_rows, horizon, beta, omega)
        (b, c1, c2), sse = best.slopes, _residuals(on_rows, best)
        alpha, df, pp, max_error = _residual_tests(on_rows, rows)
        a = best.a + out[row, _A]
        values = sse, horizon, beta, omega, a, b, c1, c2, alpha, df, pp, max_error
        for column in range(len(values)):
            out[row, column] = values[column]
