"""Timestamps: whole seconds with no zone inside lpplmon, ISO 8601 outside."""

from contextlib import suppress
from datetime import UTC, date, datetime

import numpy as np

from lpplmon.core.errors import InputError

DateLike = str | date | np.datetime64

TIME = np.dtype("datetime64[s]")
SECOND = np.timedelta64(1, "s")
DAY = np.timedelta64(86_400, "s")


def parse_time(value: DateLike, setting: str = "date") -> np.datetime64:
    """Read an ISO date or time. One with an offset becomes UTC, unless it is a midnight."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = datetime.fromisoformat(value.strip())
    # numpy would read a number as seconds after 1970. Only NaT differs from itself.
    is_date = isinstance(value, np.datetime64) or hasattr(value, "day")
    if not is_date or value != value:
        raise InputError(f"{setting} must be a date like 1987-10-19, not {value!r}")
    if isinstance(value, datetime) and value.tzinfo is not None:
        is_day = value.time() == datetime.min.time()
        value = (value if is_day else value.astimezone(UTC)).replace(tzinfo=None)
    return np.array(value, TIME).flat[0]


def parse_span(
    start: DateLike | None, end: DateLike | None, names: tuple[str, str] = ("start", "end")
) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """Read inclusive bounds. An end with no time of day takes in that whole day."""
    first = None if start is None else parse_time(start, names[0])
    last = None if end is None else parse_time(end, names[1])
    if last is not None and last == last.astype("datetime64[D]") and not _has_clock(end):
        last = last + DAY - SECOND
    if first is not None and last is not None and first > last:
        raise InputError(f"{names[0]} {start} is after {names[1]} {end}: the range is empty")
    return first, last


def _has_clock(value: DateLike | None) -> bool:
    return (
        ":" in str(value) if isinstance(value, str | np.datetime64) else isinstance(value, datetime)
    )


def iso(value: DateLike) -> str:
    """1987-10-19 for a midnight, otherwise 1987-10-19T14:30:00."""
    if isinstance(value, np.datetime64) and np.isnat(value):
        return "NaT"
    return str(parse_time(value)).removesuffix("T00:00:00")


def utc_now() -> np.datetime64:
    return parse_time(datetime.now(UTC))
