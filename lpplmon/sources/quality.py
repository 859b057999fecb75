"""Warnings of bad data: suspect moves, moves that may be true, gaps and repeated closes."""

import logging
from collections.abc import Collection, Sequence

import numpy as np

from lpplmon.arrays import Bools, Ints
from lpplmon.dates import DAY, iso
from lpplmon.prices import PriceSeries
from lpplmon.sources.base import DataSource, Filtered
from lpplmon.sources.judge import examine
from lpplmon.sources.suspects import known_on

log = logging.getLogger(__name__)

_SHORTEST_GAP_DAYS = 15  # longer than nearly any market's holidays
_SHORTEST_RUN = 5
_SHOWN = 3
_MOST_ASSETS_WARNED_OF = 10


def data_warnings(
    prices: PriceSeries, accept: Collection[np.datetime64] = (), rows: int | None = None
) -> list[str]:
    """One sentence for each kind of likely fault in the last `rows` rows, or in all of them.

    `accept` has the days or times of moves that are known to be true.
    """
    first = 0 if rows is None else max(len(prices) - rows, 0)
    times, closes = prices.times[first:], prices.closes[first:]
    if len(times) < 3:
        return []
    found = examine(prices, accept)  # on every row, since the earlier ones show the usual moves
    held = [one for one in known_on(found.suspects, times[-1]) if one.last >= times[0]]
    gaps = np.diff(times) / DAY
    long_gaps = np.flatnonzero(gaps >= max(_SHORTEST_GAP_DAYS, 3.5 * np.median(gaps)))
    # A quiet minute is ordinary, so a run must also last for days.
    runs = [(a, b) for a, b in _runs(np.diff(closes) == 0) if times[b] - times[a] >= 4 * DAY]

    def steps(into: Sequence[int]) -> list[str]:
        inside = [row - first for row in into if row > first]
        return [f"{iso(times[r])} ({closes[r - 1]:.6g} to {closes[r]:.6g})" for r in inside]

    kinds = {
        "a suspect move on": [f"{iso(one.date)}: {one.cause}" for one in held],
        "a jump like an unadjusted split on": steps(found.jumps),
        "a spike that is soon undone on": steps(found.spikes),
        "no prices between": [f"{iso(times[r])} and {iso(times[r + 1])}" for r in long_gaps],
        "the same close for": [f"{b - a + 1} rows from {iso(times[a])}" for a, b in runs],
    }
    return [f"{prices.name}: {kind} {_listed(cases)}" for kind, cases in kinds.items() if cases]


def warn_of_bad_data(
    prices: PriceSeries, accept: Collection[np.datetime64] = (), rows: int | None = None
) -> PriceSeries:
    """Log the warnings, and hand the prices on."""
    for warning in data_warnings(prices, accept, rows):
        log.warning("%s", warning)
    return prices


def watched(
    sources: Sequence[DataSource], accept: Collection[np.datetime64] = (), rows: int | None = None
) -> list[DataSource]:
    """The same sources, which log their warnings when read: each once, and only the first few."""
    warned: set[str] = set()

    def check(prices: PriceSeries) -> PriceSeries:
        due = prices.name not in warned and len(warned) <= _MOST_ASSETS_WARNED_OF
        if due and data_warnings(prices, accept, rows):
            warned.add(prices.name)
            if len(warned) > _MOST_ASSETS_WARNED_OF:
                log.warning("more assets show signs of bad data; `prices` checks any one")
            else:
                warn_of_bad_data(prices, accept, rows)
        return prices

    return [Filtered(source, check) for source in sources]


def _runs(unchanged: Bools) -> Ints:
    """The first and last row of each long run of equal closes."""
    edges = np.flatnonzero(np.diff(unchanged, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= _SHORTEST_RUN - 1]


def _listed(cases: list[str]) -> str:
    more = f"; and {len(cases) - _SHOWN:,} more" if len(cases) > _SHOWN else ""
    return "; ".join(cases[:_SHOWN]) + more
