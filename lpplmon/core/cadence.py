"""How often bars come, which says how many rows make a year and what date lies rows ahead."""

from dataclasses import dataclass

import numpy as np

from lpplmon.core.arrays import Floats, Ints, Times
from lpplmon.core.dates import TIME

_MINUTE, _HOUR, _DAY, _YEAR = 60, 3600, 86_400, 31_557_600
_BAR_SIZES = np.array(
    [1, 5, 15, 30]
    + [minutes * _MINUTE for minutes in (1, 2, 3, 5, 10, 15, 30)]
    + [hours * _HOUR for hours in (1, 2, 3, 4, 6, 8, 12)]
    + [_DAY, 7 * _DAY, 14 * _DAY, _YEAR // 12, _YEAR // 4, _YEAR]
)
_BAR_BOUNDARIES = np.sqrt(_BAR_SIZES[1:] * _BAR_SIZES[:-1])
SLOW_GAP = np.timedelta64(5 * _DAY, "s")
"""Bars are weekly or slower when most gaps between them are at least this long."""
_LOG_UNITS = 1000
# Weekend days are 2/7 of a seven-day market's days, and 1/5 of a Sunday-to-Thursday market's.
_SEVEN_DAY_SHARE = 0.24


@dataclass(frozen=True, slots=True)
class Cadence:
    """A bar's length in seconds, the bars in a trading day, and whether weekends trade."""

    bar: int = _DAY
    bars_per_day: int = 1
    seven_day: bool = False

    @property
    def year(self) -> int:
        """Rows in a year: 252 trading days, or 365 in a seven-day market."""
        if self.bar > _DAY:
            return round(_YEAR / self.bar)
        return self.bars_per_day * (365 if self.seven_day else 252)

    def after(self, times: Times | np.datetime64, rows: Floats | float) -> Times:
        """The timestamps `rows` bars after `times`, to the nearest bar; NaT where rows is NaN."""
        known = np.isfinite(rows)
        bars = np.rint(np.where(known, rows, 0)).astype(np.int64)
        if self.bar > _DAY:
            seconds = np.rint(bars * self.bar / _DAY).astype(np.int64) * _DAY
            later = times + seconds.astype("timedelta64[s]")
        else:
            days, spare = np.divmod(bars, self.bars_per_day)
            moment = times + (spare * self.bar).astype("timedelta64[s]")
            day = moment.astype("datetime64[D]")
            week = "1111111" if self.seven_day else "1111100"
            # Bars that spill past Friday's midnight go on on Monday; a Sunday bar is Friday's.
            spilled = day > times.astype("datetime64[D]")
            first = np.where(spilled, np.busday_offset(day, 0, "forward", week), day)
            later = np.busday_offset(first, days, "backward", week) + (moment - day)
        return np.where(known, later, np.datetime64("NaT")).astype(TIME)

    def describe(self) -> str:
        units = ((_YEAR // 12, "month"), (7 * _DAY, "week"), (_DAY, "day"), (_HOUR, "hour"))
        size, unit = next(
            pair for pair in (*units, (_MINUTE, "minute"), (1, "second")) if self.bar % pair[0] == 0
        )
        week = "" if self.bar > _DAY else f", {7 if self.seven_day else 5} days a week"
        return f"{self.bar // size}-{unit} bars{week}, {self.year} to a year"


def cadences(times: Times, ends: Ints, rows: int) -> dict[Cadence, Ints]:
    """Group the windows of `rows` rows that end at `ends` by their cadence.

    Each window is judged on its own timestamps, so later rows never change the answer.
    """
    if rows < 2 or not len(ends):
        return {Cadence(): ends} if len(ends) else {}
    offset = ends.min() - rows + 1
    seconds = times[offset : ends.max() + 1].astype(np.int64)
    last, first = ends - offset, ends - offset - rows + 1
    gaps, days = np.diff(seconds), seconds // _DAY
    new_day = np.diff(days) > 0

    def total(per_gap: np.ndarray) -> Ints:
        running = np.concatenate([[0], np.cumsum(per_gap)])
        return running[last] - running[first]

    day_changes = total(new_day)
    within_day = rows - 1 - day_changes
    intraday = within_day > rows // 4
    slow = total(gaps >= SLOW_GAP.astype(np.int64)) > rows // 2
    # A geometric mean, which a lunch break hardly moves; in whole numbers, which sum exactly.
    logs = np.rint(np.log(gaps) * _LOG_UNITS).astype(np.int64) * ~new_day
    short_gap = np.exp(total(logs) / np.maximum(within_day, 1) / _LOG_UNITS)
    typical_gap = np.select([intraday, slow], [short_gap, total(gaps) / (rows - 1)], _DAY)
    bar = _BAR_SIZES[np.searchsorted(_BAR_BOUNDARIES, typical_gap)]

    # The first and last days are cut short, so bars are counted on the whole days between.
    opening = np.searchsorted(days, days[first], side="right")
    whole_day_bars = np.searchsorted(days, days[last]) - opening
    per_day = np.where(
        day_changes > 1, np.rint(whole_day_bars / np.maximum(day_changes - 1, 1)), _DAY // bar
    )
    weekend = (days[1:] + 3) % 7 >= 5  # day 0 was a Thursday
    seven_day = (total(new_day & weekend) > _SEVEN_DAY_SHARE * day_changes) & ~slow

    per_day = np.where(intraday, per_day, 1).astype(np.int64)
    code = (bar * (_DAY + 1) + per_day) * 2 + seven_day
    return {
        Cadence(int(bar[i]), int(per_day[i]), bool(seven_day[i])): ends[code == code[i]]
        for i in np.unique(code, return_index=True)[1]
    }
