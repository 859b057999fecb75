"""Asset: one asset's rows of a parsed table, and how they become checked prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.dates import DAY, TIME, DateLike, iso, parse_span, within
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import counted
from lpplmon.core.spelling import setting
from lpplmon.sources.reader.cells import is_date_number, is_missing
from lpplmon.sources.reader.columns.numbers import Numbers
from lpplmon.sources.reader.columns.stamps import Stamps
from lpplmon.sources.reader.headings import Role, read_heading
from lpplmon.sources.reader.options import ReadOptions
from lpplmon.sources.reader.table import Column, Places

_FIRST_BARS = 5
_LONGEST_INTRADAY_BAR = np.timedelta64(12, "h")


@dataclass(frozen=True, slots=True)
class Reading:
    """Prices, with what was chosen to read them and what was left out."""

    prices: PriceSeries
    chosen: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()


@dataclass(frozen=True)
class Dates:
    """A column of dates. In a long table each date is held once, and `index` gives a row's."""

    stamps: Stamps
    index: Ints | None
    text: Column | None
    """The cells, kept only if some are no date."""

    @cached_property
    def whole_days(self) -> bool:
        """True if no date has a time of day. Worked out once for all the assets that share them."""
        local = self.stamps.local
        return self.stamps.day_ends is None and bool((local.astype("datetime64[D]") == local).all())

    def undated(self) -> Bools:
        """Whether each row lacks a date."""
        missing = np.isnat(self.stamps.local)
        return missing if self.index is None else missing[self.index]


@dataclass(frozen=True, slots=True)
class Asset:
    label: str
    """The heading of its prices."""
    dates: Dates
    numbers: Numbers
    places: Places
    chosen: tuple[str, ...]
    rows: Ints | range
    volumes: Floats | None = None
    splits: Floats | None = None
    plain: tuple[str, Floats] | None = None
    """The heading and values of the plain close, kept only beside a faulty adjusted one."""
    left_out: tuple[str, ...] = ()
    group: str | None = None

    @classmethod
    def of(cls, prices: PriceSeries) -> "Asset":
        dates = Dates(Stamps(prices.times), None, None)
        numbers, rows = Numbers(prices.closes), range(len(prices))
        return cls(prices.name, dates, numbers, Places(), (), rows, prices.volumes, prices.splits)

    def read(
        self, name: str, start: DateLike | None, end: DateLike | None, options: ReadOptions
    ) -> Reading:
        rows, local, closes = self._cells()
        skipped = list(self.left_out)
        if (undated := np.isnat(local)).any():
            skipped += self._check_undated(rows, undated, closes)
            rows, local, closes = rows[~undated], local[~undated], closes[~undated]
        if len(self.rows) and np.isnan(closes).all():
            self._check_readable(rows)
            raise InputError(f"{self.label} holds no prices")
        times, clock_notes = self._times(rows, local, options.intraday)

        if not (inside := within(times, *parse_span(start, end))).all():
            rows, times, closes = rows[inside], times[inside], closes[inside]
        self._check_readable(rows)

        keep = ~np.isnan(closes)
        skipped += _counted(~keep, times, "with no price")
        if (nonpositive := closes <= 0).any():
            if not options.skip_nonpositive:
                at = int(nonpositive.argmax())
                remedy = f"{setting('skip_nonpositive', True)} skips such rows"
                if _are_returns(closes[keep]):
                    remedy = "these values look like returns or changes, so give the prices instead"
                raise InputError(
                    f"the price on {iso(times[at])} ({self.places.of(rows[at])}) is "
                    f"{closes[at]:g}, but prices must be positive; "
                    f"{remedy}{self._plain_hint(rows[at])}"
                )
            skipped += _counted(nonpositive, times, "with a price of zero or less")
            keep &= ~nonpositive
        if not keep.all():
            rows, times, closes = rows[keep], times[keep], closes[keep]
        if np.isinf(closes).any():
            row = rows[closes.argmax()]
            raise InputError(
                f"the price on {self.places.of(row)} is infinite{self._plain_hint(row)}"
            )

        order_notes = []
        if (times[1:] <= times[:-1]).any():
            if (times[1:] < times[:-1]).any():
                falling = (times[1:] <= times[:-1]).all()
                order_notes = ["newest first" if falling else "rows out of order, and sorted"]
            order = np.argsort(times, kind="stable")
            rows, times, closes = rows[order], times[order], closes[order]
            keep = np.concatenate([[True], times[1:] != times[:-1]])
            skipped += self._check_repeats(rows, times, closes, keep, bool(clock_notes))
            rows, times, closes = rows[keep], times[keep], closes[keep]
        chosen = (*self.chosen, *self.numbers.notes, *clock_notes, *order_notes)
        volumes, splits = (None if v is None else v[rows] for v in (self.volumes, self.splits))
        prices = PriceSeries(name, times, closes, volumes=volumes, splits=splits)
        return Reading(prices, chosen, tuple(skipped))

    def dated_prices(self) -> tuple[Ints, Times, Floats]:
        """The rows that have a date and a positive price, unchecked and in the table's order."""
        rows, local, closes = self._cells()
        sound = ~np.isnat(local) & np.isfinite(closes) & (closes > 0)
        return rows[sound], local[sound], closes[sound]

    def latest(self, values: Ints) -> int:
        """Of one value for each row of the table, this asset's latest that is not 0."""
        rows, local, _ = self._cells()
        known = (values[rows] != 0) & ~np.isnat(local)
        return int(values[rows[known][local[known].argmax()]]) if known.any() else 0

    def _cells(self) -> tuple[Ints, Times, Floats]:
        rows = self.rows
        rows = np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows
        return rows, self.dates.stamps.local[self._dated(rows)], self.numbers.values[rows]

    def _plain_hint(self, row: np.integer) -> str:
        if self.plain is None or not 0 < self.plain[1][row] < np.inf:
            return ""
        flag = setting("column", self.plain[0])
        return f"; the fault is in {self.label}, and {flag} reads the unadjusted prices instead"

    def _dated(self, rows: Ints) -> Ints:
        return rows if self.dates.index is None else self.dates.index[rows]

    def _times(self, rows: Ints, local: Times, intraday: bool) -> tuple[Times, list[str]]:
        """Intraday bars in UTC, or else local dates.

        Only the earliest bars decide which, so that a new row cannot change the old ones.
        """
        if self.dates.whole_days:
            return local, []
        days = local.astype("datetime64[D]").astype(TIME)
        if self.dates.stamps.day_ends is not None:
            days = days - DAY * self.dates.stamps.day_ends[self._dated(rows)]
        if (days == local).all():
            return days, []
        offsets = self.dates.stamps.offsets
        utc = local if offsets is None else local - offsets[self._dated(rows)]
        few = min(len(utc), 100)
        earliest = np.unique(np.partition(utc, few - 1)[:few])
        if intraday or (np.diff(earliest[:_FIRST_BARS]) <= _LONGEST_INTRADAY_BAR).any():
            return utc, [] if offsets is None else ["times converted to UTC"]
        if _begin_on_the_eve(earliest[: 2 * _FIRST_BARS]) and self.dates.stamps.in_utc:
            days = (local + np.timedelta64(12, "h")).astype("datetime64[D]").astype(TIME)
            return days, ["one bar a day from Sunday evening in UTC, so each is the next day's"]
        return days, ["one bar a day, so times of day are dropped"]

    def _check_undated(self, rows: Ints, undated: Bools, closes: Floats) -> list[str]:
        """Notes and totals may be skipped. A price among the dated rows may not."""
        last_dated = rows[~undated].max(initial=-1)
        dates, prices = self.dates.text, self.numbers.text
        assert dates is not None
        odd = rows[undated]
        texts = [text or "" for text in dates.take(self._dated(odd)).to_pylist()]
        labels = [""] * len(odd) if prices is None else prices.take(odd).to_pylist()
        notes = []
        for row, text, close, label in zip(odd, texts, closes[undated], labels, strict=True):
            place = self.places.of(row)
            like_a_date = text[:1].isdigit() or sum(map(str.isdigit, text)) >= 5
            if not np.isnan(close) and (row < last_dated or last_dated < 0 or like_a_date):
                found = "no date" if is_missing(text) else f"{text[:60]!r} is not a date"
                hint = "" if is_date_number(text) or is_missing(text) else self._order_hint()
                raise InputError(f"{place} has a price, but {found}{hint}")
            heads = np.isnan(close) and read_heading(label).role > Role.FILLER
            if heads and row < last_dated and label != self.label and not read_heading(label).rest:
                raise InputError(f"a second table, with other columns, begins on {place}")
            if text or label or row < last_dated or not np.isnan(close):
                notes.append(place)
        return [f"{counted(len(notes), 'row')} with no date, the first on {at}" for at in notes[:1]]

    def _order_hint(self) -> str:
        form = self.dates.stamps.form
        return f" ({form}, as the others are)" if form.endswith("first") else ""

    def _check_readable(self, rows: Ints) -> None:
        unreadable, text = self.numbers.unreadable, self.numbers.text
        if unreadable is not None and text is not None and unreadable[rows].any():
            row = rows[unreadable[rows].argmax()]
            raise InputError(
                f"{text[row].as_py()[:60]!r} on {self.places.of(row)}, under {self.label}, "
                f"is not a number (with a decimal {self.numbers.mark}){self._plain_hint(row)}"
            )

    def _check_repeats(
        self, rows: Ints, times: Times, closes: Floats, first: Bools, timed: bool
    ) -> list[str]:
        """The rows are sorted, and `first` marks the first of each time."""
        repeated = ~first[1:]
        differing = repeated & (closes[1:] != closes[:-1])
        clash = differing.copy()
        clash[differing] = ~_differ_by_rounding(closes[:-1][differing], closes[1:][differing])
        if clash.any():
            at = int(clash.argmax())
            dropped = timed and times[at] == times[at].astype("datetime64[D]")
            hint = f"; if the file holds several assets, give {setting('symbol_column', ...)}"
            hint = hint if clash.sum() > len(times) / 4 else ""
            raise InputError(
                f"two prices for {iso(times[at])}: {closes[at]} on {self.places.of(rows[at])} and "
                f"{closes[at + 1]} on {self.places.of(rows[at + 1])}"
                + (f"; {setting('intraday', True)} keeps times of day" if dropped else hint)
            )
        exact = _counted(repeated & ~differing, times, "repeated exactly")
        return exact + _counted(differing, times, "repeated but for rounding")


def _differ_by_rounding(one: Floats, other: Floats) -> Bools:
    """True for 49.41 beside 49.410004, its value in single precision, or beside 49.4137."""
    gap = np.abs(one - other)
    rounded = np.zeros(len(gap), bool)
    for places in range(2, 9):
        shortened = (one.round(places) == one) | (other.round(places) == other)
        rounded |= shortened & (gap <= 0.5001 * 10.0**-places)
    return (gap <= 2e-7 * one) | (rounded & (gap <= 1e-3 * one))


def _begin_on_the_eve(times: Times) -> bool:
    """Monday's midnight in Tokyo or Berlin is still Sunday in UTC."""
    days = times.astype("datetime64[D]")
    on_sunday, on_weekend = (np.is_busday(days, mask).any() for mask in ("Sun", "Fri Sat"))
    return bool((times - days >= np.timedelta64(13, "h")).all() and on_sunday and not on_weekend)


def _are_returns(values: Floats) -> bool:
    """Returns keep changing sign, which prices that stray below zero do not."""
    return len(values) >= 20 and bool(np.diff(values < 0).mean() > 0.2)


def _counted(flags: Bools, times: Times, why: str) -> list[str]:
    found = times[: len(flags)][flags]
    if not len(found):
        return []
    return [f"{counted(len(found), 'row')} {why}, the first on {iso(found.min())}"]
