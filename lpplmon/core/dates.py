"""Timestamps: whole seconds with no zone inside lpplmon, ISO 8601 outside."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime

import numpy as np

from lpplmon.core.arrays import Bools, Times
from lpplmon.core.errors import InputError
from lpplmon.core.spelling import setting

DateLike = str | date | np.datetime64

TIME = np.dtype("datetime64[s]")
SECOND = np.timedelta64(1, "s")
DAY = np.timedelta64(86_400, "s")
_YEAR_OR_MONTH = re.compile(r"[12][0-9]{3}(-(0[1-9]|1[0-2]))?")


def parse_time(value: DateLike, name: str = "date") -> np.datetime64:
    """Read an ISO date or time. One with an offset becomes UTC, unless it is a midnight."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = datetime.fromisoformat(value.strip())
    # numpy would read a number as seconds after 1970. Only NaT differs from itself.
    is_date = isinstance(value, np.datetime64) or hasattr(value, "day")
    if not is_date or value != value:
        raise InputError(f"{setting(name)} must be a date like 1987-10-19, not {value!r}")
    if isinstance(value, datetime) and value.tzinfo is not None:
        is_day = value.time() == datetime.min.time()
        value = (value if is_day else value.astimezone(UTC)).replace(tzinfo=None)
    return np.array(value, TIME).flat[0]


def parse_span(
    start: DateLike | None, end: DateLike | None, names: tuple[str, str] = ("start", "end")
) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """Read inclusive bounds. An end such as 1999, 1999-06 or 1999-06-30 takes in all of it."""
    first = None if start is None else _period(start, names[0])[0]
    last = None if end is None else _period(end, names[1])[1]
    if first is not None and last is not None and first > last:
        low, high = map(setting, names)
        raise InputError(f"{low} {start} is after {high} {end}: the range is empty")
    return first, last


def last_date(
    start: DateLike | None, end: DateLike | None, as_of: DateLike | None
) -> DateLike | None:
    """Whichever of `end` and `as_of` was given, checked under its own name."""
    if end is not None and as_of is not None:
        raise InputError(f"{setting('as_of')} and {setting('end')} mean the same here; give one")
    name, last = ("end", end) if as_of is None else ("as_of", as_of)
    parse_span(start, last, ("start", name))
    return last


def _period(value: DateLike, name: str) -> tuple[np.datetime64, np.datetime64]:
    """The first and last second of a year, a month, a day or a moment."""
    if isinstance(value, int | np.integer) and _YEAR_OR_MONTH.fullmatch(str(value)):
        raise InputError(
            f"{setting(name)} must be a date like 1987-10-19, not a number; "
            f'give a year in quotes, as "{value}"'
        )
    if isinstance(value, str | np.datetime64) and _YEAR_OR_MONTH.fullmatch(str(value).strip()):
        period = np.datetime64(str(value).strip())
        return period.astype(TIME), (period + 1).astype(TIME) - SECOND
    time = parse_time(value, name)
    whole_day = not _has_clock(value) and time == time.astype("datetime64[D]")
    return time, (time + DAY - SECOND if whole_day else time)


def _has_clock(value: DateLike) -> bool:
    return (
        ":" in str(value) if isinstance(value, str | np.datetime64) else isinstance(value, datetime)
    )


def within(times: Times, first: np.datetime64 | None, last: np.datetime64 | None) -> Bools:
    """Which of the times, in any order, lie between inclusive bounds."""
    return (times >= (times if first is None else first)) & (
        times <= (times if last is None else last)
    )


def iso(value: DateLike) -> str:
    """1987-10-19 for a midnight, otherwise 1987-10-19T14:30:00."""
    if isinstance(value, np.datetime64) and np.isnat(value):
        return "NaT"
    return str(parse_time(value)).removesuffix("T00:00:00")


def utc_now() -> np.datetime64:
    return parse_time(datetime.now(UTC))
