"""Reads a column of dates or times."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.dates import DAY, TIME
from lpplmon.core.errors import InputError
from lpplmon.core.spelling import setting
from lpplmon.sources.reader import cells
from lpplmon.sources.reader.columns.days import FIRST_YEAR, ORDER_NAMES, read_days
from lpplmon.sources.reader.options import DateOrder
from lpplmon.sources.reader.table import Column, as_text, is_text, matches

_NAT = np.datetime64("NaT", "s")
_EARLIEST, _LATEST = np.datetime64(f"{FIRST_YEAR}", "s"), np.datetime64("9999-01-01", "s")
_SERIAL_OF_1970 = 25_569
_YEAR_MONTH = r"^((?:1[89]|20)\d\d)(0[1-9]|1[0-2])$"
_SHORT_DDMMYYYY = r"^(\d{3}(?:19|20)\d\d)$"
_SHORT_YYMMDD = r"^\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])$|^\d{6}$"
_FEW_CLOCKS = 3  # daily bars may have a summer time, a winter time and a half day
_EPOCH = "epoch times, UTC"
_NUMBER = r"^-?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?$"


@dataclass(frozen=True, slots=True)
class Stamps:
    local: Times
    """As the file's own clock has them; NaT where a cell is no date."""
    offsets: Ints | None = None
    """Seconds ahead of UTC."""
    form: str = "year first"
    day_ends: Bools | None = None
    """True where the time is 24:00, so that `local` is a day after the date written."""

    @property
    def in_utc(self) -> bool:
        return self.form == _EPOCH or (self.offsets is not None and not self.offsets.any())


def read_stamps(
    column: Column, order: DateOrder | None, heading: str, clock: Column | None = None
) -> Stamps:
    """`clock` holds the times of day, where they have a column of their own."""
    intraday = clock is not None and len(clock[:1000].unique()) > _FEW_CLOCKS
    stamps = _from_any(column, order, heading, intraday)
    return stamps if clock is None else _with_clock(stamps, clock)


def _from_any(column: Column, order: DateOrder | None, heading: str, intraday: bool) -> Stamps:
    if pa.types.is_temporal(column.type):
        return _from_typed(column)
    if is_text(column) and (stamps := _from_iso(column)):
        return stamps
    text = as_text(column)
    numeric = pc.replace_substring(text, ",", ".")
    is_number = matches(numeric, _NUMBER)
    if 2 * is_number.sum() > matches(text, r"\d").sum():
        text = pc.replace_substring_regex(text, r"\.0+$", "")
        numbers = pc.if_else(is_number, numeric, None).cast(pa.float64()).to_numpy()
        if (months := _from_years_and_months(numeric, numbers)) is not None:
            return Stamps(months, form="year and month")
        text = _with_leading_zeros(text, numbers)
        if matches(text, _YEAR_MONTH).sum() == is_number.sum() and not order:
            text = pc.replace_substring_regex(text, _YEAR_MONTH, r"\1-\2")
        elif not _is_compact(text, is_number.sum()):
            return _from_numbers(numbers)
    return _from_text(text, order, heading, intraday)


def _with_clock(stamps: Stamps, column: Column) -> Stamps:
    """Add the times of day that a column of their own holds, as 09:30, 930 or 93000."""
    text = as_text(column)
    digits = text.filter(pc.match_substring_regex(text, r"^\d{1,6}$"))
    if len(digits):
        width = 6 if pc.max(pc.utf8_length(digits)).as_py() > 4 else 4
        padded = pc.utf8_lpad(text, width, "0")
        text = pc.replace_substring_regex(padded, r"^(\d\d)(\d\d)(\d\d)?$", r"\1:\2:\3")
    seconds, offsets = _clocks(text)
    days = stamps.local.astype("datetime64[D]")
    return replace(stamps, local=days + seconds, offsets=offsets, day_ends=_day_ends(seconds))


def _day_ends(seconds: np.ndarray) -> Bools | None:
    ends = seconds == DAY
    return ends if ends.any() else None


def distinct(column: Column) -> tuple[Column, Ints]:
    """A column's different values in order of appearance, and which of them each row has."""
    encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode("encode")
    encoded = encoded.unify_dictionaries()
    if not encoded.num_chunks:
        return pa.chunked_array([], encoded.type.value_type), np.zeros(0, np.int64)
    values = encoded.chunk(0).dictionary
    rows = [chunk.indices.cast(pa.int32()).fill_null(len(values)) for chunk in encoded.chunks]
    nulls = pa.nulls(1 if encoded.null_count else 0, values.type)
    return pa.chunked_array([values, nulls]), np.concatenate(rows)


def _seconds(column: Column) -> Times:
    times = column.to_numpy().astype(TIME)
    return np.where((times < _EARLIEST) | (times > _LATEST), _NAT, times)


def _from_typed(column: Column) -> Stamps:
    if not getattr(column.type, "tz", None):
        return Stamps(_seconds(column), form="stored as dates")
    local = _seconds(pc.local_timestamp(column))
    return Stamps(local, (local - _seconds(column)).astype(np.int64), "stored as dates")


def _from_iso(column: Column) -> Stamps | None:
    """The quick way, for a column that is all ISO 8601. `_from_text` is the plain twin."""
    text = column.cast(pa.string())
    zoned = len(text) and re.search(r":\d\d:\d\d.*[Z+-]", text[0].as_py() or "")
    try:
        if not zoned:
            return Stamps(_seconds(text.cast(pa.timestamp("us"))))
        utc = _seconds(text.cast(pa.timestamp("us", "UTC")))
        local = _seconds(pc.utf8_slice_codeunits(text, 0, 19).cast(pa.timestamp("s")))
    except pa.ArrowInvalid:
        return None
    return Stamps(local, (local - utc).astype(np.int64))


def _with_leading_zeros(text: Column, numbers: Floats) -> Column:
    """A spreadsheet takes 01022021 and 050103 for numbers, and saves them without the zero."""
    known = numbers[~np.isnan(numbers)]
    all_days = matches(text, _SHORT_YYMMDD).sum() == len(known)
    if all_days and len(np.unique(known)) > 31:  # so many serials cannot all look like days
        return pc.replace_substring_regex(text, r"^(\d{5})$", r"0\1")
    return pc.replace_substring_regex(text, _SHORT_DDMMYYYY, r"0\1")


def _from_years_and_months(text: Column, numbers: Floats) -> Times | None:
    """Dates such as 1931.01, where a spreadsheet has made October's 1931.10 into 1931.1."""
    years = np.floor(np.where((numbers > FIRST_YEAR) & (numbers < 2100), numbers, np.nan))
    count = np.isfinite(numbers).sum()
    if (numbers > years).sum() < 0.9 * count:
        return None
    months = np.round(100 * (numbers - years), 1)
    if (months > 12).sum() > count / 10 and (months == 12).any():  # 1931.1 to 1931.12, unpadded
        digits = pc.struct_field(pc.extract_regex(text, r"^\d{4}\.(?P<month>[1-9]\d?)$"), "month")
        months = digits.cast(pa.float64()).to_numpy()
    valid = np.isin(months, range(1, 13))
    seen = set(months[valid].tolist())
    quarters = seen == {1, 2, 3, 4} and count > 4
    if valid.sum() < 0.9 * count or quarters or seen == {10}:
        example = numbers[numbers > years][0]
        raise InputError(
            f"dates such as {example:g} may count quarters or fractions of a year; "
            f"save them as dates like 1987-10 or 1987Q4, or give {setting('date_column', ...)}"
        )
    since_1970 = np.where(valid, (years - 1970) * 12 + months - 1, 0).astype(np.int64)
    return np.where(valid, since_1970.astype("datetime64[M]").astype(TIME), _NAT)


def _is_compact(text: Column, numbers: int) -> bool:
    """True for the likes of 20200102, 200102 and 202001020930."""
    return matches(text, rf"^\d{{6}}$|^\d{{8}}$|{cells.COMPACT_STAMP}").sum() >= 0.9 * numbers


def _from_numbers(numbers: Floats) -> Stamps:
    numbers = np.where(np.abs(numbers) < 1e19, numbers, np.nan)
    sizes = np.abs(numbers[~np.isnan(numbers)])
    typical = np.median(sizes) if len(sizes) else 0
    if 5000 <= typical < 100_000:
        days = np.where((numbers > 60) & (numbers < 100_000), numbers, np.nan) - _SERIAL_OF_1970
        _check_origin(days)
        # Serials are often saved with five decimals, which is a second's worth.
        seconds, minutes = np.rint(days * 86_400), np.rint(days * 1440) * 60
        on_minutes = not (np.abs(seconds - minutes) > 4).any()
        return Stamps(_epoch(minutes if on_minutes else seconds), form="spreadsheet serials")
    if typical < 1e8:
        raise InputError(
            f"numbers such as {typical:g} are not dates; "
            f"name the column of dates with {setting('date_column', ...)}"
        )
    scale = 1000 ** np.floor(np.log10(np.maximum(np.abs(numbers), 1e7)) / 3 - 7 / 3)
    # Some exchanges changed their unit midway. Near 1970 a number's size does not tell its unit.
    if ((numbers / scale < 6e8) | (numbers / scale > 5e9)).any():
        scale = 1000 ** np.floor(np.log10(typical) / 3 - 7 / 3)
    seconds = numbers / scale
    return Stamps(_epoch(np.where(np.abs(seconds) < 1e10, seconds, np.nan)), form=_EPOCH)


def _check_origin(days: Floats) -> None:
    """R, Stata and old Macs count days from other years, which moves the weekend."""
    whole = np.unique(np.floor(days[~np.isnan(days)]))
    weekdays = set(((whole + 3) % 7).tolist())  # day 0 was a Thursday
    if len(whole) >= 15 and len(weekdays) == 5 and weekdays in ({1, 2, 3, 4, 5}, {2, 3, 4, 5, 6}):
        raise InputError(
            "the dates are numbers that, as a spreadsheet's serials, have Saturdays and no "
            "Mondays; they count from another year, so save them as dates like 1987-10-19"
        )


def _epoch(seconds: Floats) -> Times:
    known = ~np.isnan(seconds)
    whole = np.floor(np.where(known, seconds, 0)).astype(np.int64)
    return np.where(known, whole.astype(TIME), _NAT)


def _from_text(text: Column, order: DateOrder | None, heading: str, intraday: bool) -> Stamps:
    """Days and times of day each repeat, so Python reads only the different ones."""
    for pattern, replacement in cells.RESPELLINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, cells.DAY_AND_CLOCK)
    texts, rows = distinct(pc.struct_field(parts, "day").fill_null(""))
    seconds, offsets = _clocks(pc.struct_field(parts, "clock").fill_null(""))
    intraday = intraday or len(np.unique(seconds[:1000])) > _FEW_CLOCKS
    days, order = read_days(texts.to_pylist(), rows, order, heading, intraday)
    return Stamps(days[rows] + seconds, offsets, ORDER_NAMES[order], _day_ends(seconds))


def _clocks(text: Column) -> tuple[np.ndarray, Ints | None]:
    """Time since midnight, NaT where unreadable, and offsets if any are given."""
    texts, rows = distinct(pc.replace_substring_regex(text, r"(:\d\d:\d\d)\.\d+", r"\1"))
    clocks = [cells.read_clock(one or "0:00") for one in texts.to_pylist()]
    seconds = np.array([clock and clock.seconds for clock in clocks], "timedelta64[s]")
    offsets = [clock and clock.offset for clock in clocks]
    if not any(offsets):
        return seconds[rows], None
    return seconds[rows], np.array([offset or 0 for offset in offsets], np.int64)[rows]
