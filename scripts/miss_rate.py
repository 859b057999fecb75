"""Measures how often each shipped strategy's search misses the best fit in its box.

python scripts/miss_rate.py

Windows of the samples are fitted in the whole box, then in each of 15 parts of it. A miss is a part
with a squared error over 0.1% lower. The parts may miss too, so the true rate is no lower.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpplmon.core.arrays import Floats
from lpplmon.core.results import text_table
from lpplmon.detectors import calibrated, default
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.sources.samples import SampleSource
from lpplmon.strategy import load_strategy

SAMPLES = ("nasdaq", "sp500", "wti")
YEAR, LENGTHS, WINDOWS = 252, 8, 1500  # the last is for each strategy, over all lengths and samples
MISS = 1e-3

Search = tuple[int, SearchBox]


def searches() -> Iterator[tuple[str, list[Search]]]:
    """The lengths and boxes whose fits make each strategy's score."""
    yield "default", [(rows, SearchBox()) for rows in default._FITTED]
    paper = load_strategy("paper").detector
    yield "paper", [(paper.window, paper.search.box(YEAR))]
    yield "calibrated", [(750, calibrated._NARROW), (750, calibrated._WIDE)]
    for name in ("confidence", "shu-zhu", "sornette-2015", "lppls"):
        detector = load_strategy(name).detector
        lengths = np.quantile(detector.lengths, np.linspace(0, 1, LENGTHS), method="nearest")
        yield name, [(rows, detector.search.box_for(rows, YEAR)) for rows in lengths.tolist()]


def parts_of(box: SearchBox) -> list[SearchBox]:
    spaced = np.geomspace if box.horizon[0] >= 1 else np.linspace
    cuts = spaced(*box.horizon, 4).tolist(), np.linspace(*box.omega, 6).tolist()
    return [replace(box, horizon=near, omega=fast) for near, fast in product(*map(pairwise, cuts))]


def gains(windows: Floats, box: SearchBox) -> Floats:
    """The share of each window's squared error that the best part saves; NaN if only it fits."""
    best = np.fmin.reduce([fit_windows(windows, part).sse for part in parts_of(box)])
    return np.where(np.isnan(best), 0, 1 - best / fit_windows(windows, box).sse)


def measure(cases: list[Search], count: int = WINDOWS) -> Floats:
    series, found = [SampleSource(name).prices().log for name in SAMPLES], []
    for rows, box in cases:
        each = count // (len(cases) * len(series))
        windows = [sliding_window_view(log, rows) for log in series]
        spread = [one[np.linspace(0, len(one) - 1, each).astype(int)] for one in windows]
        found.append(gains(np.vstack(spread), box))
    return np.concatenate(found)


def main() -> None:
    rows = []
    for name, cases in searches():
        found = measure(cases)
        shares = (f"{np.mean(~(found <= least)):.1%}" for least in (MISS, 10 * MISS))
        rows.append((name, f"{len(found):,}", *shares, f"{np.nanmax(found):.1%}"))
    print(text_table(("strategy", "windows", "missed", "by over 1%", "worst"), rows))


if __name__ == "__main__":
    main()
