"""Signs of bad data. They are warned of, and never repaired."""

import logging
from collections.abc import Sequence

import numpy as np

from lpplmon.arrays import Bools, Floats, Ints
from lpplmon.dates import DAY, iso
from lpplmon.prices import PriceSeries
from lpplmon.sources.base import DataSource, Filtered

log = logging.getLogger(__name__)

_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_SPLIT_TOLERANCE = 0.06  # the price also moves on the day of a split
_SMALLEST_SPIKE = np.log(1.25)
_UNUSUAL = 10  # times the typical move nearby
_NEARBY = 30
_SHORTEST_GAP_DAYS = 15  # longer than nearly any market's holidays
_SHORTEST_RUN = 5
_SHOWN = 3
_MOST_ASSETS_WARNED_OF = 10


def data_warnings(prices: PriceSeries) -> list[str]:
    """One sentence for each kind of likely fault: splits, spikes, gaps and repeated closes."""
    if len(prices) < 3:
        return []
    times, closes = prices.times, prices.closes
    moves = np.diff(prices.log)
    spikes, splits = _jumps(moves)
    gaps = np.diff(times) / DAY
    long_gaps = np.flatnonzero(gaps >= max(_SHORTEST_GAP_DAYS, 3.5 * np.median(gaps)))
    # A quiet minute is ordinary, so a run must also last for days.
    runs = [(a, b) for a, b in _runs(moves == 0) if times[b] - times[a] >= 4 * DAY]

    def step(row: int) -> str:
        return f"{iso(times[row + 1])} ({closes[row]:.6g} to {closes[row + 1]:.6g})"

    kinds = {
        "a jump like an unadjusted split on": [step(row) for row in splits],
        "a spike that the next bar undoes on": [step(row) for row in spikes],
        "no prices between": [f"{iso(times[r])} and {iso(times[r + 1])}" for r in long_gaps],
        "the same close for": [f"{b - a + 1} rows from {iso(times[a])}" for a, b in runs],
    }
    return [f"{prices.name}: {kind} {_listed(cases)}" for kind, cases in kinds.items() if cases]


def warn_of_bad_data(prices: PriceSeries) -> PriceSeries:
    """Log the warnings, and hand the prices on."""
    for warning in data_warnings(prices):
        log.warning("%s", warning)
    return prices


def watched(sources: Sequence[DataSource]) -> list[DataSource]:
    """The same sources, which log their warnings when read: each once, and only the first few."""
    warned: set[str] = set()

    def check(prices: PriceSeries) -> PriceSeries:
        due = prices.name not in warned and len(warned) <= _MOST_ASSETS_WARNED_OF
        if due and data_warnings(prices):
            warned.add(prices.name)
            if len(warned) > _MOST_ASSETS_WARNED_OF:
                log.warning("more assets show signs of bad data; `prices` checks any one")
            else:
                warn_of_bad_data(prices)
        return prices

    return [Filtered(source, check) for source in sources]


def _jumps(moves: Floats) -> tuple[list[int], list[int]]:
    """The moves that start a spike, and those that look like a split."""
    spikes: list[int] = []
    splits: list[int] = []
    for row in np.flatnonzero(np.abs(moves) >= _SMALLEST_SPIKE).tolist():
        size = abs(moves[row])
        typical = np.median(np.abs(moves[max(row - _NEARBY, 0) : row + _NEARBY]))
        if size < _UNUSUAL * typical or spikes[-1:] == [row - 1]:
            continue
        if row + 1 < len(moves) and abs(moves[row] + moves[row + 1]) < size / 4:
            spikes.append(row)
        elif np.abs(np.log(_SPLITS) - size).min() < _SPLIT_TOLERANCE or size > np.log(3):
            splits.append(row)
    return spikes, splits


def _runs(unchanged: Bools) -> Ints:
    """The first and last row of each long run of equal closes."""
    edges = np.flatnonzero(np.diff(unchanged, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= _SHORTEST_RUN - 1]


def _listed(cases: list[str]) -> str:
    more = f", and {len(cases) - _SHOWN:,} more" if len(cases) > _SHOWN else ""
    return ", ".join(cases[:_SHOWN]) + more
