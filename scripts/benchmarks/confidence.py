"""Multi-scale confidence beside the nested fits of `lppls`, in CPU time on one core.

`lppls` takes many minutes for 64 dates of 126 lengths, so both sides fit every 25th length.
"""

import random
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits
from tools import Row, cpu_seconds, sized

from lpplmon.core.prices import PriceSeries
from lpplmon.detectors.base import Windows
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.sources.samples import SampleSource
from lpplmon.strategy import load_strategy

LONGEST, SHORTEST, STRIDE = 750, 125, 125
DATES, DATE_STEP, BATCH = sized(64, 2), 64, sized(1024, 64)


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


def measure() -> Iterator[Row]:
    prices = SampleSource("sp500").prices()
    with threadpool_limits(1):
        theirs = their_seconds_per_fit(prices)
        yield f"The nested fits of `lppls`, on {DATES} dates", f"{theirs * 1e3:.0f} ms a fit"
        for preset, dates, step in (
            ("confidence", BATCH, 4),
            ("confidence", DATES, DATE_STEP),
            ("shu-zhu", BATCH, 4),
            ("sornette-2015", BATCH, 4),
        ):
            ours = our_seconds_per_fit(preset, prices, dates, step)
            work = f"{dates:,} dates" if step == 4 else f"the same {dates} dates, reusing tables"
            yield f"`{preset}` on {work}", f"{ours * 1e6:,.0f} µs a fit, {theirs / ours:,.0f}×"
