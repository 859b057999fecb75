"""PriceSeries: the one checked form that every price takes on entering lpplmon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lpplmon.arrays import Floats, Times
from lpplmon.cadence import Cadence, cadences
from lpplmon.dates import TIME, DateLike, iso, parse_span
from lpplmon.errors import InputError, require_at_least


@dataclass(frozen=True, eq=False)
class PriceSeries:
    """Positive closes at rising timestamps, in read-only arrays.

    Rows are sorted and exact duplicates dropped. Anything else wrong is an InputError.
    """

    name: str
    times: Times
    closes: Floats

    def __post_init__(self) -> None:
        if np.size(self.times) and np.asarray(self.times).dtype.kind in "iuf":
            raise InputError(f"{self.name}: times must be dates, not plain numbers")
        try:
            times, closes = np.array(self.times, TIME), np.array(self.closes, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name}: prices need dates and numbers: {error}") from None
        if times.ndim != 1 or times.shape != closes.shape:
            raise InputError(f"{self.name}: {times.size} dates for {closes.size} prices")
        if np.isnat(times).any():
            raise InputError(f"{self.name}: row {np.isnat(times).argmax() + 1} has no date")
        if (times[1:] <= times[:-1]).any():
            times, closes = self._in_order(times, closes)
        unusable = ~(np.isfinite(closes) & (closes > 0))
        if unusable.any():
            row = unusable.argmax()
            raise InputError(
                f"{self.name}: the price on {iso(times[row])} is {closes[row]:g}, "
                "but prices must be positive and finite"
            )
        for field, values in (("times", times), ("closes", closes)):
            values.flags.writeable = False
            object.__setattr__(self, field, values)

    def _in_order(self, times: Times, closes: Floats) -> tuple[Times, Floats]:
        order = np.argsort(times, kind="stable")
        times, closes = times[order], closes[order]
        repeated = times[1:] == times[:-1]
        clash = repeated & (closes[1:] != closes[:-1])
        if clash.any():
            row = clash.argmax()
            raise InputError(
                f"{self.name}: two prices for {iso(times[row])}: "
                f"{closes[row]} and {closes[row + 1]}"
            )
        keep = np.concatenate([[True], ~repeated])
        return times[keep], closes[keep]

    def __len__(self) -> int:
        return len(self.closes)

    def __getitem__(self, rows: slice) -> "PriceSeries":
        return PriceSeries(self.name, self.times[rows], self.closes[rows])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PriceSeries)
            and self.name == other.name
            and np.array_equal(self.times, other.times)
            and np.array_equal(self.closes, other.closes)
        )

    @cached_property
    def log(self) -> Floats:
        values = np.log(self.closes)
        values.flags.writeable = False
        return values

    @cached_property
    def cadence(self) -> Cadence:
        """The cadence of the series taken as one window."""
        return next(iter(cadences(self.times, np.array([len(self) - 1]), len(self))))

    def between(self, start: DateLike | None = None, end: DateLike | None = None) -> "PriceSeries":
        """The rows from `start` to `end`, both included. There may be none."""
        first, last = parse_span(start, end)
        low = 0 if first is None else int(np.searchsorted(self.times, first))
        high = len(self) if last is None else int(np.searchsorted(self.times, last, "right"))
        return self if (low, high) == (0, len(self)) else self[low:high]

    def last(self, rows: int) -> "PriceSeries":
        """The latest `rows` rows."""
        require_at_least(1, window=rows)
        self.require_rows(rows)
        return self[-rows:]

    def require_rows(self, rows: int) -> None:
        if len(self) < rows:
            span = f" ({iso(self.times[0])} to {iso(self.times[-1])})" if len(self) else ""
            raise InputError(f"{self.name}: too few rows: {len(self)}{span}, and {rows} are needed")

    def to_series(self) -> pd.Series:
        return pd.Series(self.closes, pd.DatetimeIndex(self.times, name="date"), name=self.name)
