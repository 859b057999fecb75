"""Outlook: all that `check` says of one asset on one date."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from lpplmon.alarms.phases import BURSTING, Phases, break_price, recovery_price, upright
from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import none_if_nan
from lpplmon.detectors.windows import recent_year
from lpplmon.model.stretch import DAILY_ROWS, is_daily
from lpplmon.outlook.odds import chance, shipped, terms_of
from lpplmon.outlook.signals import Signals, read_signals
from lpplmon.sources.checks.screening import OK, Screened

_THREE_YEARS = np.timedelta64(3 * 365, "D")


class Rule(NamedTuple):
    """The little that an outlook needs to know of a strategy, which may be a stored one."""

    name: str
    window: int
    raise_at: float | None = None


class Background(NamedTuple):
    """What the wording and the figure draw on, beyond an outlook's fields."""

    prices: PriceSeries
    """As corrected on the outlook's date. Rows after `row` must not be read."""
    phases: Phases
    row: int
    rule: Rule
    given_close: float
    """The close as the source has it, which differs from the outlook's after a bad print."""
    volatility: float
    passed: float
    """The latest row on which the LPPL test passed, if the outlook is confirmed."""


@dataclass(frozen=True, slots=True)
class Outlook:
    """One asset on one date: its phase, and the chance of a fall."""

    asset: str
    """The asset's name."""
    date: np.datetime64
    """The date that is judged. No later price was used."""
    strategy: str
    """The name of the strategy whose alarm sets the phase."""
    score: float | None
    """The strategy's score, or None where it gives none."""
    data: str
    """`ok`, or the date and likely cause of each suspect move that is being held."""
    phase: str
    """`warming up`, `calm`, `bubble` or `bursting`."""
    since: np.datetime64
    """The first date of the phase."""
    confirmed: bool | None
    """Whether the paper's LPPL test passed in the last 20 rows. It needs 750 daily bars."""
    fall_chance: float | None
    """The chance, from 0 to 1, of a close 20% below today's within a year (250 rows)."""
    fall_chance_by_volatility: float | None
    """That chance from the asset's volatility alone."""
    reason: str | None
    """Why no chance is given, where none is."""
    in_training_period: bool
    """Whether prices of this date were among those that trained the chances."""
    alarm: bool
    """Whether the strategy's alarm is on."""
    close: float
    """The closing price."""
    drawdown: float
    """How far the close lies under the highest of the last three years, from 0 to 1."""
    top: float | None
    """The highest close of the bubble, while it could break or is bursting."""
    top_date: np.datetime64 | None
    """The date of that top."""
    break_price: float | None
    """A close below this counts as bursting."""
    recovery_price: float | None
    """While bursting, a close above this ends the burst."""
    rows_needed: int
    """While warming up, how many more prices the first score needs."""
    _background: Background | None = field(default=None, repr=False, compare=False)


FIELDS = tuple(each.name for each in fields(Outlook) if not each.name.startswith("_"))


def as_record(outlook: Outlook) -> dict[str, Any]:
    return {name: getattr(outlook, name) for name in FIELDS}


def background_of(outlook: Outlook) -> Background:
    assert outlook._background, "only an outlook that is described keeps its prices"
    return outlook._background


def outlook_at(
    screened: Screened,
    phases: Phases,
    *,
    strategy: str,
    score: float | None,
    window: int,
    raise_at: float | None = None,
) -> Outlook:
    """The outlook at the last row of `screened`."""
    rows, scores = np.array([len(screened.prices) - 1]), np.array([score], float)
    (signals,) = read_signals([screened], [rows])
    return next(outlooks(screened, phases, Rule(strategy, window, raise_at), rows, scores, signals))


def outlooks(
    screened: Screened,
    phases: Phases,
    rule: Rule,
    rows: Ints,
    scores: Floats,
    signals: Signals,
    *,
    described: bool = True,
) -> Iterator[Outlook]:
    """The outlook at each of these rising rows. Only `described` ones can be put into words."""
    model, terms = shipped(), terms_of(signals)
    chances = [chance(terms, model[name]) for name in ("weights", "by_volatility")]
    trained = [np.datetime64(model["trained"][end]) for end in ("start", "end")]
    times, changes = screened.prices.times, phases.changes
    spells = changes[np.searchsorted(changes, rows, "right") - 1]
    for first, prices in screened.as_known(int(rows[0])):
        levels = cache(partial(_levels, prices, phases.negative))
        for place in range(*np.searchsorted(rows, [first, len(prices)])):
            row, phase = int(rows[place]), phases.at(rows[place])
            top = int(phases.tops[row - phases.start])
            breaks, recovers = levels(top) if top >= 0 else (None, None)
            then = screened.between(None, times[row]) if screened.suspects else None
            odds, by_volatility = (none_if_nan(each[place]) for each in chances)
            confirmed = none_if_nan(signals["confirmed"][place])
            found = signals["volatility"][place], signals["passed"][place]
            background = Background(prices, phases, row, rule, screened.prices.closes[row], *found)
            yield Outlook(
                asset=prices.name,
                date=times[row],
                strategy=rule.name,
                score=none_if_nan(scores[place]),
                data=then.data(rule.window) if then else OK,
                phase=phase,
                since=times[spells[place]],
                confirmed=None if confirmed is None else bool(confirmed),
                fall_chance=odds,
                fall_chance_by_volatility=by_volatility,
                reason=_no_odds(prices, row, signals["daily"][place]) if odds is None else None,
                in_training_period=bool(trained[0] <= times[row].astype("M8[D]") <= trained[1]),
                alarm=bool(phases.alarm.on[row]),
                close=float(prices.closes[row]),
                drawdown=drawdown_on(prices, times[row]),
                top=float(prices.closes[top]) if top >= 0 else None,
                top_date=times[top] if top >= 0 else None,
                break_price=breaks,
                recovery_price=recovers if phase == BURSTING else None,
                rows_needed=max(rule.window - 1 - row, 0) if row < phases.alarm.first else 0,
                _background=background if described else None,
            )


def drawdown_on(prices: PriceSeries, date: np.datetime64) -> float:
    """How far the last close up to `date` lies under the highest of the three years to it."""
    first = np.searchsorted(prices.times, date - _THREE_YEARS)
    closes = prices.closes[first : np.searchsorted(prices.times, date, "right")]
    return float(1 - closes[-1] / closes.max())


def _levels(prices: PriceSeries, negative: bool, top: int) -> tuple[float, float]:
    """The break price of a top, and the price halfway back from it."""
    rising = upright(prices, negative)
    breaks = break_price(rising, top)
    recovers = recovery_price(float(rising.closes[top]), breaks)
    return (1 / breaks, 1 / recovers) if negative else (breaks, recovers)


def _no_odds(prices: PriceSeries, row: int, daily: float) -> str:
    if daily == 0 or not is_daily(recent_year(prices[: row + 1])):
        return "it was measured on daily prices only"
    if row + 1 < DAILY_ROWS:
        return f"it needs {DAILY_ROWS} daily prices, and there are {row + 1}"
    return "recent prices are suspect, and cannot be corrected"
