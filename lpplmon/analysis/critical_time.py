"""The critical time in words that are no more precise than the estimate is."""

import calendar

import numpy as np

from lpplmon.core.dates import DAY, iso

_DATED_TO_THE_DAY = 28 * DAY


def month(time: np.datetime64) -> str:
    """Such as "March 2000": how to give a tc that has no interval, or a wide one."""
    years, months = divmod(int(time.astype("datetime64[M]").astype(np.int64)), 12)
    return f"{calendar.month_name[months + 1]} {1970 + years}"


def is_narrow(earliest: np.datetime64, latest: np.datetime64) -> bool:
    """Whether a range is short enough for the dates in it to be given to the day."""
    return bool(earliest < latest < earliest + _DATED_TO_THE_DAY)


def tc_between(
    earliest: np.datetime64, latest: np.datetime64, open_ended: bool = False, *, rough: bool = False
) -> str:
    """Words to follow "the critical time is", such as "between May 2031 and June 2032".

    `open_ended` means that the range stops only because the search does. Days are given only for
    a narrow range, and never for a `rough` one, such as that of a fit that fails its test.
    """
    exact = is_narrow(earliest, latest) and not (open_ended or rough)
    first, last = map(iso if exact else month, (earliest, latest))
    words = f"around {first}" if first == last else f"between {first} and {last}"
    return words + ", or later" * open_ended
