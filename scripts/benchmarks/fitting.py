"""The bare fit of a batch of windows: beside `lppls`, beside a dense search, and on two threads."""

import random
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits
from tools import Row, cpu_seconds, seconds, sized

from lpplmon import SampleSource, Workers
from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.reference import best_curve

ROWS, PEER_WINDOWS, DENSE_EVERY = 750, sized(128, 8), 8


def peer_fit(window: Floats) -> tuple[float, float, bool]:
    """The seconds and SSE of `lppls` with 25 searches, and whether its fit lies in our box."""
    from lppls.lppls import LPPLS

    clock = np.arange(float(ROWS))
    model = LPPLS(np.array([clock, window]))
    took = cpu_seconds(lambda: model.fit(25))
    if not model.coef_:
        return took, np.nan, False
    found = [model.coef_[name] for name in ("tc", "m", "w", "a", "b", "c1", "c2")]
    point, box = (found[0] - clock[-1], found[1], abs(found[2])), SearchBox()
    ranges = box.horizon, box.beta, box.omega
    inside = all(low <= value <= high for value, (low, high) in zip(point, ranges, strict=True))
    return took, np.square(window - model.lppls(clock, *found)).sum(), inside


def beside_the_peer(windows: Floats) -> Iterator[Row]:
    random.seed(0)
    peer_fit(windows[0])  # compiles
    times, theirs, inside = np.transpose([peer_fit(window) for window in windows])
    ours, mean, median = fit_windows(windows).sse, times.mean(), np.median(times)
    each = cpu_seconds(lambda: fit_windows(windows), 20) / len(windows)
    yield f"A {ROWS}-row fit, in a batch of {len(windows)}", f"{each * 1e6:.0f} µs"
    yield "Beside `lppls`, by total time", f"{mean / each:,.0f}× (its mean is {mean * 1e3:.0f} ms)"
    yield "Beside its median fit", f"{median / each:,.0f}× (its median is {median * 1e3:.0f} ms)"
    beaten = theirs < 0.99 * ours
    yield (
        "Mean SSE on those windows",
        f"{ours[np.isfinite(theirs)].mean():.3f}, against {np.nanmean(theirs):.3f} for `lppls`",
    )
    yield (
        "Windows where one SSE is over 1% lower",
        f"ours on {(ours < 0.99 * theirs).sum()}; that of `lppls` on {beaten.sum()}, of which "
        f"{inside[beaten].sum():.0f} lie inside our search box",
    )


def beside_a_dense_search(windows: Floats) -> Row:
    best = [np.square(y - best_curve(y).over(ROWS)).sum() for y in windows]
    return (
        f"Our SSE above that of a dense search in SciPy, on {len(best)} windows",
        f"{(fit_windows(windows).sse / best - 1).max():.4%} at worst",
    )


def alone(windows: Floats) -> Row:
    each = cpu_seconds(lambda: [fit_windows([y]) for y in windows], 3) / len(windows)
    first = np.median([cpu_seconds(lambda k=k: fit_windows(windows[:1, k:])) for k in range(1, 10)])
    return (
        "One window alone; the first of a new length",
        f"{each * 1e3:.2f} ms; {first * 1e3:.1f} ms",
    )


def on_two_threads(windows: Floats) -> Row:
    batches = np.array_split(windows, 16)
    one, two = (
        seconds(lambda jobs=jobs: list(Workers(jobs).map(fit_windows, batches)), sized(5, 1))
        for jobs in (1, 2)
    )
    return "Two threads beside one", f"{one / two:.2f}×"


def measure() -> list[Row]:
    every = sliding_window_view(SampleSource("sp500-1950").prices().log, ROWS)
    spread = every[:: len(every) // PEER_WINDOWS][:PEER_WINDOWS]
    with threadpool_limits(1):
        return [
            *beside_the_peer(spread),
            beside_a_dense_search(spread[::DENSE_EVERY]),
            alone(spread),
            on_two_threads(every),
        ]
