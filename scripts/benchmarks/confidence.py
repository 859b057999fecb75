"""Multi-scale confidence beside the nested fits of `lppls`, in CPU time on one core.

`lppls` takes many minutes for 64 dates of 126 lengths, so both sides fit every 25th length.
"""

import random

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits
from tools import cpu_seconds

from lpplmon.core.prices import PriceSeries
from lpplmon.detectors.base import Windows
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.detectors.rolling import BATCH_WINDOWS
from lpplmon.sources.samples import SampleSource
from lpplmon.strategy import load_strategy

LONGEST, SHORTEST, STRIDE = 750, 125, 125
DATES, DATE_STEP = 64, 64


def our_seconds_per_fit(preset: str, prices: PriceSeries, dates: int, step: int) -> float:
    lengths = {"window": LONGEST, "shortest": SHORTEST, "stride": STRIDE}
    detector = load_strategy(preset).detector.model_copy(update=lengths)
    assert isinstance(detector, ConfidenceDetector)
    log_prices = sliding_window_view(prices.log, LONGEST)[::step][:dates]
    windows = Windows(log_prices, prices.times[LONGEST - 1 :: step][:dates])
    detector.judge(log_prices[:, -100:], windows.year)  # loads the compiled code
    return cpu_seconds(lambda: detector.read(windows)) / (dates * len(detector.lengths))


def their_seconds_per_fit(prices: PriceSeries) -> float:
    from lppls.lppls import LPPLS

    random.seed(0)
    rows = LONGEST + (DATES - 1) * DATE_STEP
    observations = np.array([np.arange(rows), prices.log[:rows]])
    LPPLS(observations[:, :100]).fit(25)  # compiles
    model = LPPLS(observations)
    seconds = cpu_seconds(lambda: model.compute_nested_fits(LONGEST, 0, DATE_STEP, STRIDE))
    return seconds / (DATES * len(range(SHORTEST, LONGEST + 1, STRIDE)))


def measure() -> list[tuple[str, str, str]]:
    prices = SampleSource("sp500").prices()
    with threadpool_limits(1):
        theirs = their_seconds_per_fit(prices)

    def row(work: str, target: str, preset: str, dates: int, step: int) -> tuple[str, str, str]:
        ours = our_seconds_per_fit(preset, prices, dates, step)
        measured = f"{theirs / ours:,.0f}× lppls ({ours * 1e6:,.0f} µs a fit to {theirs:.2f} s)"
        return f"{preset}, {work}", target, measured

    # A preset's first run builds its search tables, as the two slow ones do for every batch.
    batch = f"{BATCH_WINDOWS:,} dates, building its tables"
    return [
        row(batch, "1,000× lppls", "confidence", BATCH_WINDOWS, 4),
        row(f"the same {DATES} dates as lppls", "1,000× lppls", "confidence", DATES, DATE_STEP),
        row("one date alone", "none", "confidence", 1, 1),
        row(batch, "1,000× lppls", "shu-zhu", BATCH_WINDOWS, 4),
        row(batch, "none: tc inside the window", "sornette-2015", BATCH_WINDOWS, 4),
    ]


if __name__ == "__main__":
    for line in measure():
        print(*line, sep=" | ")
