"""The bare fit: beside `lppls`, on two threads, and beside the processor's arithmetic peak."""

import random
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits
from tools import Row, seconds

from lpplmon import SampleSource, Workers
from lpplmon.core.arrays import Floats
from lpplmon.model.compiler import kernel
from lpplmon.model.lppl import kernels
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.fitter import BLOCK, fit_windows
from lpplmon.model.lppl.grid import build_grids
from lpplmon.model.lppl.reference import best_curve

ROWS, PEER_WINDOWS, TWIN_EVERY = 750, 128, 4
SOLVE_FLOPS = 140  # for each row in kernels._solve: a log, an exp, a sine and cosine, and the sums


def peer_fit(window: Floats) -> tuple[float, float, bool]:
    """The seconds and SSE of `lppls` with 25 searches, and whether its fit lies in our box."""
    from lppls.lppls import LPPLS

    clock = np.arange(float(ROWS))
    model = LPPLS(np.array([clock, window]))
    took = seconds(lambda: model.fit(25))
    if not model.coef_:
        return took, np.nan, False
    found = [model.coef_[name] for name in ("tc", "m", "w", "a", "b", "c1", "c2")]
    point, box = (found[0] - clock[-1], found[1], abs(found[2])), SearchBox()
    ranges = box.horizon, box.beta, box.omega
    inside = all(low <= value <= high for value, (low, high) in zip(point, ranges, strict=True))
    return took, np.square(window - model.lppls(clock, *found)).sum(), inside


def beside_the_peer(all_windows: Floats) -> Iterator[Row]:
    windows = all_windows[:: len(all_windows) // PEER_WINDOWS][:PEER_WINDOWS]
    random.seed(0)
    peer_fit(windows[0])  # compiles
    times, theirs, inside = np.transpose([peer_fit(window) for window in windows])
    ours, each = fit_windows(windows).sse, seconds(lambda: fit_windows(windows), 20) / len(windows)
    yield (
        f"{ROWS}-row fits beside `lppls`, one core each",
        "3,000×",
        f"{times.mean() / each:,.0f}×: {each * 1e6:.0f} µs a fit, to {times.mean() * 1e3:.0f} ms "
        f"(its median is {np.median(times) * 1e3:.0f} ms)",
    )
    beaten = theirs < 0.99 * ours
    yield (
        f"mean SSE on those {len(windows)} windows",
        "none",
        f"{ours[np.isfinite(theirs)].mean():.3f}, to its {np.nanmean(theirs):.3f}. Ours is 1% less "
        f"on {(ours < 0.99 * theirs).sum()}; its own is on {beaten.sum()}, with "
        f"{inside[beaten].sum():.0f} of those inside our search box",
    )
    best = [np.square(y - best_curve(y).over(ROWS)).sum() for y in windows[::TWIN_EVERY]]
    yield (
        f"SSE above that of a dense search in SciPy, on {len(best)} of them",
        "0.1%",
        f"{(ours[::TWIN_EVERY] / best - 1).max():.4%} at worst",
    )


def on_two_threads(windows: Floats) -> Row:
    batches = np.array_split(windows, 32)
    one, two = (
        seconds(lambda jobs=jobs: list(Workers(jobs).map(fit_windows, batches)), 5)
        for jobs in (1, 2)
    )
    return "two threads beside one", "1.7×", f"{one / two:.2f}×"


@kernel
def solve_often(y: Floats, nodes: kernels.Nodes, times: int) -> float:
    work, total = np.empty((5, y.size)), 0.0
    for turn in range(times):
        total += kernels._solve(y, nodes, (10.0 + turn, 0.5, 9.0), work).sse
    return total


def peak_flops(kind: type) -> float:
    """What BLAS reaches on a large square product."""
    square = np.ones((2000, 2000), kind)
    return 2 * len(square) ** 3 / seconds(lambda: square @ square, 3)


def stages(windows: Floats) -> Iterator[Row]:
    (grid,) = build_grids(ROWS, SearchBox())
    block = windows[:: len(windows) // BLOCK][:BLOCK]
    block = block - block.mean(axis=1, keepdims=True)
    packed = block @ grid.pack
    singles = packed.astype(np.float32)
    basis = grid.tables.basis.T
    parts, out = singles @ basis, np.empty((BLOCK, len(kernels.COLUMNS)))
    layout = grid.tables, grid.nodes, grid.points, grid.shape, grid.bounds
    pack, product, search = (
        seconds(work, 200) / BLOCK
        for work in (
            lambda: block @ grid.pack,
            lambda: singles @ basis,
            lambda: kernels.search(block, packed, parts, *layout, out),
        )
    )
    yield (
        "where a fit's time goes",
        "none",
        f"rows to nodes {pack * 1e6:.1f} µs, grid {product * 1e6:.1f} µs, "
        f"polish and residual tests {search * 1e6:.1f} µs",
    )
    solve = seconds(lambda: solve_often(packed[0], grid.nodes, 1000), 20) / 1000
    for work, flops, kind in (
        ("the grid's product", 2 * basis.size / product, np.float32),
        ("the polish's inner loop", SOLVE_FLOPS * packed.shape[1] / solve, np.float64),
    ):
        peak = peak_flops(kind)
        share = f"{flops / peak:.0%} of {peak / 1e9:.0f} GFLOP/s in {kind.__name__}"
        yield f"{work}, beside one core's peak", "none", share


def measure() -> list[Row]:
    windows = sliding_window_view(SampleSource("sp500-1950").prices().log, ROWS)
    with threadpool_limits(1):
        return [*beside_the_peer(windows), on_two_threads(windows), *stages(windows)]
