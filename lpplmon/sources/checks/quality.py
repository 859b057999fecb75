"""Warnings of bad data: suspect moves, moves that may be true, gaps and repeated closes."""

import logging
from collections.abc import Sequence

import numpy as np

from lpplmon.core.arrays import Bools, Ints
from lpplmon.core.dates import DAY, TIME, iso
from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.judge import examine, find_suspects
from lpplmon.sources.checks.rulings import NO_RULINGS, Rulings
from lpplmon.sources.checks.screening import Screened

log = logging.getLogger(__name__)

_SHORTEST_GAP_DAYS = 15  # longer than nearly any market's holidays
_SHORTEST_RUN = 5
_SHOWN = 3
_MOST_ASSETS_WARNED_OF = 10


def data_warnings(
    prices: PriceSeries,
    rulings: Rulings = NO_RULINGS,
    rows: int | None = None,
    *,
    held: bool = True,
) -> list[str]:
    """One sentence for each kind of likely fault in the last `rows` rows, or in all of them.

    Each repair is listed, wherever it lies. `held=False` leaves out the moves that are held.
    """
    first = 0 if rows is None else max(len(prices) - rows, 0)
    times, closes = prices.times[first:], prices.closes[first:]
    if len(times) < 3:
        return []
    found = examine(prices, rulings.accept)  # every row, since the earlier show the usual moves
    screened = Screened(prices, found.suspects, rulings.repair)
    marks = screened.marks(len(times)) if held else ()
    gaps = np.diff(times) / DAY
    long_gaps = np.flatnonzero(gaps >= _SHORTEST_GAP_DAYS)
    if len(long_gaps):
        long_gaps = long_gaps[gaps[long_gaps] >= 3.5 * np.median(gaps)]
    # A quiet minute is ordinary, so a run must also last for days.
    runs = [(a, b) for a, b in _runs(np.diff(closes) == 0) if times[b] - times[a] >= 4 * DAY]

    def steps(into: Sequence[int]) -> list[str]:
        inside = [row - first for row in into if row > first]
        return [f"{iso(times[r])} ({closes[r - 1]:.6g} to {closes[r]:.6g})" for r in inside]

    kinds = {
        "a suspect move on": [f"{iso(one.date)}: {one.cause}" for one in marks],
        "no suspect move to accept on": _idle(prices, rulings.accept) if marks else [],
        "a jump like an unadjusted split on": steps(found.jumps),
        "a spike that is soon undone on": steps(found.spikes),
        "no prices between": [f"{iso(times[r])} and {iso(times[r + 1])}" for r in long_gaps],
        "the same close for": [f"{b - a + 1} rows from {iso(times[a])}" for a, b in runs],
    }
    lines = [f"{kind} {_listed(cases)}" for kind, cases in kinds.items() if cases]
    lines += [f"repaired {iso(one.date)}: {one.cause}. {one.change}" for one in screened.repairs]
    return [f"{prices.name}: {line}" for line in lines]


class DataWatch:
    """Logs the warnings of the last `rows` rows: all repairs, and others for a few assets."""

    def __init__(self, rows: int | None = None) -> None:
        self._rows, self._warned = rows, 0

    def __call__(self, prices: PriceSeries, rulings: Rulings) -> None:
        if self._warned > _MOST_ASSETS_WARNED_OF:
            return
        warnings = data_warnings(prices, rulings, self._rows)
        self._warned += bool(warnings) and not rulings.repair
        if self._warned > _MOST_ASSETS_WARNED_OF:
            warnings = ["more assets show signs of bad data; `lpplmon prices` checks one at a time"]
        for warning in warnings:
            log.warning("%s", warning)


def _idle(prices: PriceSeries, accept: Sequence[np.datetime64]) -> list[str]:
    """The accepted dates on which no move would be suspect, as when one is mistyped."""
    moves = find_suspects(prices) if accept else ()
    times = np.array([time for one in moves for time in (one.date, one.known_from)], TIME)
    known = {*times, *times.astype("datetime64[D]").astype(TIME)}
    return [iso(date) for date in accept if date not in known]


def _runs(unchanged: Bools) -> Ints:
    """The first and last row of each long run of equal closes."""
    if np.count_nonzero(unchanged) < _SHORTEST_RUN - 1:
        return np.zeros((0, 2), np.int64)
    edges = np.flatnonzero(np.diff(unchanged, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= _SHORTEST_RUN - 1]


def _listed(cases: list[str]) -> str:
    more = f"; and {len(cases) - _SHOWN:,} more" if len(cases) > _SHOWN else ""
    return "; ".join(cases[:_SHOWN]) + more
