"""Decides, once for a whole column, which of a date's numbers is the day, month and year."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lpplmon.core.arrays import Ints, Times
from lpplmon.core.dates import DAY, TIME, iso, utc_now
from lpplmon.core.errors import InputError
from lpplmon.core.spelling import setting
from lpplmon.sources.reader.cells import MONTH_AND_YEAR, Day, read_day
from lpplmon.sources.reader.options import DateOrder

ORDER_NAMES: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
FIRST_YEAR = 1600  # smaller years are those of the Persian or Islamic calendar
_NO_DAY = Day((0, 0, 0), frozenset(), False)


@dataclass(frozen=True, slots=True)
class _Reading:
    order: DateOrder
    days: Times
    """One for each distinct text; NaT where this order makes no date of it."""
    straddles: bool
    """Two-digit years run on through the present, so their century is unknown."""

    @property
    def valid(self) -> int:
        return int((~np.isnat(self.days)).sum())

    def turns(self, rows: Ints) -> int:
        """How often the rows step against their main direction."""
        days = self.days[rows]
        steps = np.diff(days[~np.isnat(days)].astype(np.int64))
        return int(min((steps > 0).sum(), (steps < 0).sum()))

    @property
    def gaps(self) -> Ints:
        return np.diff(np.unique(self.days[~np.isnat(self.days)])) // DAY

    @property
    def dense(self) -> bool:
        return bool((self.gaps < 7).all())

    @property
    def clumped(self) -> bool:
        """True for the likes of twelve days together, and then nothing for a year."""
        gaps = self.gaps
        return len(gaps) > 2 and bool(gaps.mean() > 4 * np.median(gaps))


def read_days(
    texts: list[str], rows: Ints, order: DateOrder | None, heading: str, intraday: bool
) -> tuple[Times, DateOrder]:
    """The date of each distinct text, and the order used. `rows` gives each row's text."""
    months = [match[1] for match in map(MONTH_AND_YEAR.fullmatch, texts) if match]
    if any(one == other for one, other in pairwise(months)):
        raise InputError(f"dates such as {texts[0]} seem to have no year; save them with one")
    found = [read_day(text) or _NO_DAY for text in texts]
    open_orders = {order for day in found if len(day.orders) > 1 for order in day.orders}
    orders = [order] if order else [name for name in ORDER_NAMES if name in open_orders]
    written = [name for name in ORDER_NAMES if any(name in day.orders for day in found)]
    readings = _plausible([_read(found, name) for name in orders or written[:1] or ["ymd"]], rows)
    if intraday:  # bars within the day come on days in a row, and not on one day a month
        readings = [reading for reading in readings if reading.dense] or readings
    if len(readings) > 1:
        readings = [_settle(readings, texts, heading)]
    reading = readings[0]
    if reading.straddles:
        raise InputError("two-digit years leave the century unclear; save dates with four digits")
    year_first = {day.orders == {"ymd"} for day in found if day.orders}
    mixed = open_orders and len(year_first) > 1
    if not order and reading.turns(rows) and (mixed or _half_swapped(found, reading, rows)):
        raise InputError(
            "the dates are written in two ways and are out of order: a spreadsheet may have "
            "swapped days and months; if they are right, "
            f"give {setting('date_order', 'dmy')} or {setting('date_order', 'mdy')}"
        )
    return reading.days, reading.order


def _read(found: list[Day], order: DateOrder) -> _Reading:
    """A date that can be read only one way is read that way, whatever the order."""
    parts = np.zeros((len(found), 3), np.int64)
    for at, (numbers, orders, _) in enumerate(found):
        own = min(orders) if len(orders) == 1 else order
        if own in orders:
            parts[at] = numbers[own.index("y")], numbers[own.index("m")], numbers[own.index("d")]
    year, month, day = parts.T
    short = np.array([one.short_year for one in found], bool)
    latest = int(iso(utc_now())[:4]) + 1
    year = np.where(short, latest - (latest - year) % 100, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    valid &= year >= FIRST_YEAR
    straddles = {latest, latest - 99} <= set(year[short & valid].tolist())
    return _Reading(order, np.where(valid, days, np.datetime64("NaT")).astype(TIME), straddles)


def _half_swapped(found: list[Day], reading: _Reading, rows: Ints) -> bool:
    """A spreadsheet that expects the other order turns around just the dates that it can."""
    if reading.order == "ymd":
        return False
    turned = _read(found, "mdy" if reading.order == "dmy" else "dmy").days
    restored = replace(reading, days=np.where(np.isnat(turned), reading.days, turned))
    return 2 * restored.turns(rows) < reading.turns(rows)


def _plausible(readings: list[_Reading], rows: Ints) -> list[_Reading]:
    """Drop each reading that another beats.

    A few impossible dates count last, so that one typing mistake is reported as such, and does
    not turn every other date around.
    """
    if len(readings) == 1:
        return readings
    most = max(reading.valid for reading in readings)
    readings = [reading for reading in readings if reading.valid >= 0.9 * most]
    turns = [reading.turns(rows) for reading in readings]
    faults = [
        {at for at, fault in enumerate((own > 3 * min(turns), r.clumped, r.straddles)) if fault}
        for r, own in zip(readings, turns, strict=True)
    ]
    readings = [
        reading
        for reading, own in zip(readings, faults, strict=True)
        if not any(other < own for other in faults)
    ]
    most = max(reading.valid for reading in readings)
    return [reading for reading in readings if reading.valid == most]


def _settle(readings: list[_Reading], texts: list[str], heading: str) -> _Reading:
    first, *others = readings
    differing = [
        (other, int(rows.argmax()))
        for other in others
        if (rows := other.days.astype(np.int64) != first.days.astype(np.int64)).any()
    ]
    if not differing:
        return first
    second, at = differing[0]
    letters = "".join(letter for letter in heading.lower() if letter.isalpha())
    for reading in readings:
        if {"dmy": "ddmm", "mdy": "mmddy", "ymd": "yymm"}[reading.order] in letters:
            return reading
    if [r.order for r in readings] == ["dmy", "mdy"] and texts[at].count(".") >= 2:
        return first  # no country writes the month first with dots
    dates = ["no date" if np.isnat(r.days[at]) else iso(r.days[at]) for r in (first, second)]
    flags = " or ".join(setting("date_order", reading.order) for reading in readings)
    raise InputError(f"the date {texts[at].strip()} could be {' or '.join(dates)}; give {flags}")
