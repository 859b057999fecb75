"""Phases: calm, bubble or bursting, from any strategy's alarm and the prices so far."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from lpplmon.core.arrays import Bools, Ints
from lpplmon.core.prices import PriceSeries
from lpplmon.detectors.windows import recent_year
from lpplmon.model.stretch import DAILY_ROWS, three_years, volatility
from lpplmon.sources.checks.screening import Screened

WARMING_UP, CALM, BUBBLE, BURSTING = PHASES = "warming up", "calm", "bubble", "bursting"

_DAY = 86_400
LINGER = 62 * _DAY
"""A bubble outlasts its alarm by this many seconds, unless the price breaks."""
WATCH = 365 * _DAY
"""Once its bubble is over, a top can still break until it is this old."""
SETTLE = 183 * _DAY
"""Bursting ends after this long without a new low,"""
LONGEST_BURST = 3 * 365 * _DAY
"""or after this long in any case."""
MEMORY = 4 * 365 * _DAY
"""No top counts for longer, so a phase never depends on the distant past."""
_BREAK_IN_VOLATILITIES = 0.75
_DEEPEST_BREAK, _SHALLOWEST_BREAK = 0.75, 0.95
_NONE = -1


class AlarmTrace(NamedTuple):
    """Whether the alarm was on at each row of some prices. Between readings, it stays as it was."""

    on: Bools
    first: int
    """The row of the first reading."""
    known_from: int = 0
    """Before this row the alarm's state has not been worked out."""

    @classmethod
    def of(cls, length: int, rows: Ints, on: Bools) -> "AlarmTrace":
        """From the alarm's state after each reading at `rows`."""
        latest = np.searchsorted(rows, np.arange(length), "right")
        return cls(np.append(False, on)[latest], int(rows[0]) if len(rows) else length)


@dataclass(frozen=True, eq=False)
class Phases:
    """The phase of each row from `start` on."""

    start: int
    codes: Ints
    """Places in PHASES."""
    tops: Ints
    """The row of the top that could break or has broken, or -1."""
    alarm: AlarmTrace
    negative: bool = False
    """True for negative bubbles, where everything is upside down: a top is then a trough."""

    def at(self, row: int) -> str:
        return PHASES[self.codes[row - self.start]]

    def names(self, rows: Ints) -> np.ndarray:
        return np.array(PHASES, object)[self.codes[rows - self.start]]

    @property
    def changes(self) -> Ints:
        """The first row of each spell of one phase. `start` counts as one."""
        return self.start + np.flatnonzero(np.diff(self.codes, prepend=_NONE))


def find_phases(
    screened: Screened, alarm: AlarmTrace, window: int, start: int = 0, *, negative: bool = False
) -> Phases:
    """The phases from row `start`, each from the prices as corrected on its own date.

    While a `window` holds prices that cannot be corrected, the phase stays as it was.
    """
    frozen = screened.beyond_repair(window)
    first = int(np.flatnonzero(~frozen[: start + 1]).max(initial=0))
    known = screened.as_known(first)
    periods = [_phases_from(upright(prices, negative), alarm, row) for row, prices in known]
    codes, tops = np.concatenate(periods, axis=1)
    if frozen.any():
        standing = np.maximum.accumulate(np.arange(len(codes)) * ~frozen[first:])
        warming = np.arange(first, len(frozen)) < alarm.first
        codes = np.where(warming, codes, codes[standing].clip(PHASES.index(CALM)))
        tops[frozen[first:]] = _NONE
    return Phases(start, codes[start - first :], tops[start - first :], alarm, negative)


def upright(prices: PriceSeries, negative: bool) -> PriceSeries:
    """The prices, inverted if need be so that the bubble is a rise."""
    return PriceSeries(prices.name, prices.times, 1 / prices.closes) if negative else prices


def break_price(prices: PriceSeries, top: int) -> float:
    """A close below this has broken from the top at row `top`: from 5% to 25% under it."""
    recent = prices[max(top + 1 - DAILY_ROWS, 0) : top + 1]
    year = recent_year(recent)
    year = year if year < 252 else recent.cadence.year
    sigma = volatility(recent.log[-three_years(year) :], year)
    share = np.clip(np.exp(-_BREAK_IN_VOLATILITIES * sigma), _DEEPEST_BREAK, _SHALLOWEST_BREAK)
    return float(prices.closes[top] * share)


def recovery_price(top_close: float, breaks_at: float) -> float:
    """A close above this ends a burst: halfway back from the break price to the top."""
    return (breaks_at + top_close) / 2


def fresh_start(prices: PriceSeries, alarm: AlarmTrace, row: int) -> int | None:
    """The latest row, up to `row`, on which nothing earlier bears. None if that is not yet known.

    The past stops mattering at a four-year high, and after four years without an alarm.
    """
    if row <= alarm.first:
        return alarm.first if alarm.known_from <= alarm.first else None
    seconds, on = prices.times[: row + 1].astype(np.int64), alarm.on[: row + 1]
    rows = np.arange(row + 1)
    unknown = (rows >= alarm.first) & (rows < alarm.known_from)
    quiet = seconds - np.maximum.accumulate(np.where(on | unknown, seconds, -np.inf))
    fresh = (quiet > MEMORY + LINGER) | _new_highs(prices, row) & (on | (quiet > LINGER))
    fresh[alarm.first] = True
    found = np.flatnonzero(fresh & ~unknown & (rows >= alarm.first))
    return int(found[-1]) if len(found) else None


def look_back(prices: PriceSeries) -> int:
    """The row from which the alarm's states most likely settle the last row's phase."""
    seconds = prices.times.astype(np.int64)
    high = seconds[np.flatnonzero(_new_highs(prices, len(prices) - 1))[-1]]
    return max(int(np.searchsorted(seconds, max(high, seconds[-1] - MEMORY) - LINGER)) - 2, 0)


def _new_highs(prices: PriceSeries, row: int) -> Bools:
    """Whether each close, up to `row`, is above those of the most rows that MEMORY ever holds."""
    seconds, closes = prices.times[: row + 1].astype(np.int64), prices.closes[: row + 1]
    span = int((np.arange(row + 1) - np.searchsorted(seconds, seconds - MEMORY)).max())
    highest, width = np.append(0, closes[:-1]), 1  # of the `width` rows before each
    while width < span:
        shift = min(width, span - width)
        highest[shift:] = np.maximum(highest[shift:], highest[:-shift])
        width += shift
    return closes > highest


def _phases_from(prices: PriceSeries, alarm: AlarmTrace, start: int) -> Ints:
    """Two rows: the codes and the tops of these prices, from row `start`."""
    found = np.full((2, len(prices)), _NONE)
    found[0] = PHASES.index(CALM)
    found[0, : alarm.first] = PHASES.index(WARMING_UP)
    row = fresh_start(prices, alarm, start)
    assert row is not None, "the alarm must be known far enough back"
    while (ahead := alarm.on[row : len(prices)]).any():
        row = _follow(prices, alarm.on, row + int(ahead.argmax()), found)
    return found[:, start:]


def _follow(prices: PriceSeries, on: Bools, raised: int, found: Ints) -> int:
    """Fill in `found` from an alarm until no top is left to watch, and return that row."""
    seconds, closes = prices.times.astype(np.int64), prices.closes
    breaks_at = cache(lambda top: break_price(prices, top))
    alarmed = top = broke = low = _NONE  # rows
    for row in range(raised, len(prices)):
        close, now = closes[row], seconds[row]
        if top != _NONE and now - seconds[top] > MEMORY:
            top = broke = _NONE
        if broke != _NONE:
            alarmed, low = _NONE, row if close < closes[low] else low  # a break ends the lingering
            if close > recovery_price(closes[top], breaks_at(top)):
                broke = _NONE
            elif now - seconds[low] > SETTLE or now - seconds[broke] > LONGEST_BURST:
                top = broke = _NONE
        if on[row]:
            alarmed = row
        elif alarmed != _NONE and now - seconds[alarmed] > LINGER:
            alarmed = _NONE
        if broke == _NONE:
            passed = top == _NONE or close > closes[top]
            if alarmed == _NONE and (passed or now - seconds[top] > WATCH):
                return row
            top = row if passed else top
            if close < _SHALLOWEST_BREAK * closes[top] and close < breaks_at(top):
                broke = low = row
        phase = BURSTING if broke != _NONE else BUBBLE if alarmed != _NONE else CALM
        found[:, row] = PHASES.index(phase), top
    return len(prices)
