"""When markets close. Sessions are dates, and closes are moments in UTC."""

import logging
from functools import cache, lru_cache
from typing import Any, NamedTuple

import exchange_calendars
import numpy as np
import pandas as pd

from lpplmon.core.arrays import Times
from lpplmon.core.dates import DAY, TIME, iso
from lpplmon.core.errors import InputError
from lpplmon.core.settings import suggest

log = logging.getLogger(__name__)

WEEKDAYS, EVERY_DAY = "weekdays", "24/7"
_YEARS = range(1900, 2200)  # the calendars count in nanoseconds, which run out soon after


class Session(NamedTuple):
    date: np.datetime64
    close: np.datetime64


def calendar_name(name: str) -> str:
    """The name as exchange_calendars spells it, or an error with the likely fix."""
    known = {code.upper(): code for code in (WEEKDAYS, *exchange_calendars.get_calendar_names())}
    if name.upper() not in known:
        raise InputError(f"unknown calendar {name!r}; {suggest(name.upper(), known.values())}")
    return known[name.upper()]


def last_closed(calendar: str, moment: np.datetime64) -> Session:
    """The latest session that has closed by `moment`."""
    year = _year_of(moment + DAY)
    while True:
        dates, closes = _sessions(calendar, year)
        if row := np.searchsorted(closes, moment, "right"):
            return Session(dates[row - 1], closes[row - 1])
        year -= 1


def session_after(calendar: str, date: np.datetime64, count: int = 1) -> Session:
    """The `count`th session after the day of `date`."""
    year = _year_of(date)
    while True:
        dates, closes = _sessions(calendar, year)
        first = int(np.searchsorted(dates, date, "right"))
        if first + count <= len(dates):
            return Session(dates[first + count - 1], closes[first + count - 1])
        year, count = year + 1, count - (len(dates) - first)


def next_to_close(calendar: str, moment: np.datetime64) -> Session:
    return session_after(calendar, last_closed(calendar, moment).date)


def _year_of(moment: np.datetime64) -> int:
    return int(moment.astype("datetime64[Y]").astype(int)) + 1970


@lru_cache(maxsize=256)
def _sessions(calendar: str, year: int) -> tuple[Times, Times]:
    """A year's dates and closes. It is built on demand, since a daemon outlives any fixed span."""
    days = np.arange(f"{year:04}", f"{year + 1:04}", dtype="datetime64[D]")
    weekdays = days[np.is_busday(days)].astype(TIME)
    if calendar in (WEEKDAYS, EVERY_DAY) or year not in _YEARS:
        dates = days.astype(TIME) if calendar == EVERY_DAY else weekdays
        return dates, dates + DAY
    exchange = _exchange(calendar)
    first, last = pd.Timestamp(days[0]), pd.Timestamp(days[-1])
    start, end = max(first, exchange.bound_min() or first), min(last, exchange.bound_max() or last)
    unknown = pd.DatetimeIndex(weekdays[(weekdays < start) | (weekdays > end)])
    if end < last:
        log.warning(
            "The holidays of %s are known only to %s, so every later weekday counts as a session; "
            "upgrade exchange-calendars.",
            calendar,
            iso(end),
        )
    usual = pd.Timedelta(str(exchange.close_times[-1][1]))
    local = (unknown + usual).tz_localize(exchange.tz, ambiguous=False, nonexistent="shift_forward")
    closes = pd.Series(local.tz_convert(None), unknown)
    if start < end:
        if start < exchange.first_session or end > exchange.last_session:
            exchange = type(exchange)(start=start, end=end)
        closes = pd.concat([closes, exchange.closes[start:end].dt.tz_convert(None)]).sort_index()
    return closes.index.to_numpy(TIME), closes.to_numpy(TIME)


@cache
def _exchange(calendar: str) -> Any:
    return exchange_calendars.get_calendar(calendar)
