"""What the odds and the wording rest on. It comes from the prices, whatever the strategy."""

from collections.abc import Sequence

import numpy as np

from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.adaptive import AdaptiveDetector
from lpplmon.detectors.base import Readings, Windows
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.detectors.rolling import read_series, score_series
from lpplmon.detectors.windows import window_lengths
from lpplmon.model.stretch import DAILY_ROWS, is_daily, stretch_terms
from lpplmon.sources.checks.screening import Screened

Signals = dict[str, Floats]
"""Columns by name, with an entry for each row asked for. NaN where one cannot be had."""

CONFIRMING_ROWS = 20
_NAMES = ("stretch", "volatility", "sigma", "slump", "daily")


class _PriceSignals(AdaptiveDetector):
    def read(self, windows: Windows) -> Readings:
        log_prices, year = windows.log_prices, windows.year
        terms, returns = stretch_terms(log_prices, year), np.diff(log_prices)
        blend = ((60, 0.25), (250, 0.35), (DAILY_ROWS, 0.4))
        variance = sum(share * returns[:, -rows:].var(axis=1) for rows, share in blend)
        sigma = np.sqrt(variance * year).clip(0.02, 2)
        slump = (log_prices[:, -250:].mean(axis=1) - log_prices[:, -1]) / sigma
        ones = np.ones(len(windows))
        found = terms["stretch"], terms["volatility"], sigma, slump, is_daily(year) * ones
        return Readings(ones, details=dict(zip(_NAMES, found, strict=True)))


def read_signals(
    series: Sequence[Screened], rows: Sequence[Ints], workers: Workers = SERIAL
) -> list[Signals]:
    """Each series' signals at its rising `rows`.

    `sigma` blends the yearly volatility of three spans. `slump` is how far the price lies under
    its one-year mean, in sigmas. `confirmed` is 1 if the paper's rule held in the last 20 rows,
    and `passed` is then the latest row on which it did.
    """
    detector = _PriceSignals()
    full = [
        wanted + 1 >= window_lengths(detector, each.prices, wanted)
        for each, wanted in zip(series, rows, strict=True)
    ]
    readable = [wanted[enough] for wanted, enough in zip(rows, full, strict=True)]
    found: list[Signals] = []
    for enough, read in zip(
        full, read_series(detector, series, readable, workers, None), strict=True
    ):
        found.append(
            {name: np.full(len(enough), np.nan) for name in (*_NAMES, "confirmed", "passed")}
        )
        for name, values in read.details.items():
            found[-1][name][enough] = values

    daily = [wanted[each["daily"] == 1] for wanted, each in zip(rows, found, strict=True)]
    tested = list(map(_confirming_rows, daily))
    verdicts = score_series(LPPLDetector(), series, ends=tested, workers=workers, label=None)
    for each, days, ends, verdict in zip(found, daily, tested, verdicts, strict=True):
        held = np.append(-CONFIRMING_ROWS, ends[verdict == 1])
        latest = held[np.searchsorted(held, days, "right") - 1]
        each["confirmed"][each["daily"] == 1] = days - latest < CONFIRMING_ROWS
        each["passed"][each["daily"] == 1] = latest
    return found


def _confirming_rows(days: Ints) -> Ints:
    rows = np.unique(days[:, None] - np.arange(CONFIRMING_ROWS))
    return rows[rows >= DAILY_ROWS - 1]
