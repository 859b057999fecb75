"""The compiled hot path of the explosive-root tests: an ADF regression for every start and end.

Each lane holds one end, and takes in rows from there backwards. A row updates the regression's
triangular factors by Givens rotations without square roots (Gentleman 1973), which unlike running
sums lose no digits to cancellation. The columns are the lagged changes, the level and the change.
"""

import math

import numpy as np

from lpplmon.core.arrays import Floats, Ints
from lpplmon.model.compiler import kernel, part

LANES = 64  # always all of them, so that an end's result has the same bits in any company
_NEGLIGIBLE = 1e-24  # a mean square this small is rounding: the prices are flat or exactly fitted
_TINY = 1e-200


@part
def _absorb(
    row: Floats, count: int, means: Floats, pivots: Floats, upper: Floats, work: Floats
) -> None:
    """Take in each lane's `count`-th row, which is destroyed. The last pivot is the SSE."""
    weight, gain, columns = work[0], work[1], len(row)
    for j in range(columns):  # the constant, as in Welford's running mean
        x, mean = row[j], means[j]
        for i in range(LANES):
            x[i] -= mean[i]
            mean[i] += x[i] / count
    for i in range(LANES):
        weight[i] = 1 - 1 / count
    for j in range(columns - 1):
        x, pivot = row[j], pivots[j]
        for i in range(LANES):
            grown = pivot[i] + weight[i] * x[i] * x[i]
            scale = weight[i] / grown
            gain[i], weight[i], pivot[i] = scale * x[i], scale * pivot[i], grown
        for k in range(j + 1, columns):
            later, slope = row[k], upper[j * columns + k]
            for i in range(LANES):
                later[i] -= x[i] * slope[i]
                slope[i] += gain[i] * later[i]
    x, sse = row[columns - 1], pivots[columns - 1]
    for i in range(LANES):
        sse[i] += weight[i] * x[i] * x[i]


@part
def _signed_root(square: float) -> float:
    return math.copysign(math.sqrt(abs(square)), square) if square > -math.inf else math.nan


@kernel
def backward_adf(
    y: Floats, ends: Ints, depths: Ints, min_window: int, lags: int
) -> tuple[Floats, Floats]:
    """For each end, the largest ADF statistic over its last `min_window` to `depth` values of y,
    and the statistic over all `depth` of them. NaN where there is none.
    """
    columns = lags + 2
    largest, whole = np.empty(len(ends)), np.empty(len(ends))
    row, means = np.empty((columns, LANES)), np.empty((columns, LANES))
    pivots, upper = np.empty((columns, LANES)), np.empty((columns * columns, LANES))
    recent, work = np.zeros((columns, LANES)), np.empty((2, LANES))
    best, latest = np.empty(LANES), np.empty(LANES)  # t |t|, which needs no root to compare
    end, depth = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    for first in range(0, len(ends), LANES):
        deepest = 0
        for i in range(LANES):
            lane = min(first + i, len(ends) - 1)
            end[i], depth[i] = ends[lane], depths[lane]
            deepest = max(deepest, depth[i])
        means[:], pivots[:], upper[:] = 0.0, _TINY, 0.0
        best[:], latest[:] = -math.inf, -math.inf
        for length in range(1, deepest + 1):
            # `recent` holds the values of y in the row, newest first.
            for j in range(columns - 1):
                for i in range(LANES):
                    recent[j, i] = recent[j + 1, i]
            for i in range(LANES):
                recent[columns - 1, i] = y[np.uint64(max(end[i] + 1 - length, 0))]
            count = length - 1 - lags
            if count < 1:
                continue
            for j in range(lags):
                for i in range(LANES):
                    row[j, i] = recent[j + 1, i] - recent[j + 2, i]
            for i in range(LANES):
                row[lags, i], row[lags + 1, i] = recent[1, i], recent[0, i] - recent[1, i]
            _absorb(row, count, means, pivots, upper, work)
            if length < min_window:
                continue
            floor, freedom, at = _NEGLIGIBLE * count, count - columns, lags * columns + lags + 1
            for i in range(LANES):
                slope, spread, sse = upper[at, i], pivots[lags, i], pivots[lags + 1, i]
                square = slope * abs(slope) * spread * freedom / sse
                square = square if (spread > floor) & (sse > floor) else -math.inf
                latest[i] = square if length <= depth[i] else latest[i]
                best[i] = latest[i] if latest[i] > best[i] else best[i]
        for i in range(min(LANES, len(ends) - first)):
            largest[first + i], whole[first + i] = _signed_root(best[i]), _signed_root(latest[i])
    return largest, whole
