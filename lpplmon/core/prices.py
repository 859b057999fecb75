"""PriceSeries: the one checked form that every price takes on entering lpplmon."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.core.arrays import Floats, Ints, Times
from lpplmon.core.cadence import Cadence, cadences
from lpplmon.core.dates import TIME, DateLike, iso, parse_span
from lpplmon.core.errors import InputError, require_at_least


@dataclass(frozen=True, eq=False)
class PriceSeries:
    """One asset's closing prices, checked and in date order. Slice it like a list.

    Rows are sorted, and exact duplicates are dropped. Any other fault is an InputError. `volumes`
    and `splits` only help to judge a suspect move, and do not count towards equality.
    """

    name: str
    """The asset's name."""
    times: Times
    """The date or time of each row, to the second and with no time zone."""
    closes: Floats
    """The closing price of each row, which must be positive."""
    _: KW_ONLY
    volumes: Floats | None = None
    """The volume of each row, or NaN where it is unknown."""
    splits: Floats | None = None
    """New shares for each old share on the row of a split, and 0 on the others."""

    def __post_init__(self) -> None:
        if np.size(self.times) and np.asarray(self.times).dtype.kind in "iuf":
            raise InputError(f"{self.name}: times must be dates, not plain numbers")
        try:
            times, closes = np.array(self.times, TIME), np.array(self.closes, np.float64)
            extras = {field: np.array(v, np.float64) for field, v in self._extras().items()}
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name}: prices need dates and numbers: {error}") from None
        if times.ndim != 1 or times.shape != closes.shape:
            raise InputError(f"{self.name}: {times.size} dates for {closes.size} prices")
        for field, extra in extras.items():
            if extra.shape != closes.shape:
                raise InputError(f"{self.name}: {extra.size} {field} for {closes.size} prices")
        if np.isnat(times).any():
            raise InputError(f"{self.name}: row {np.isnat(times).argmax() + 1} has no date")
        if (times[1:] <= times[:-1]).any():
            rows = self._in_order(times, closes)
            times, closes = times[rows], closes[rows]
            extras = {field: extra[rows] for field, extra in extras.items()}
        unusable = ~(np.isfinite(closes) & (closes > 0))
        if unusable.any():
            row = unusable.argmax()
            raise InputError(
                f"{self.name}: the price on {iso(times[row])} is {closes[row]:g}, "
                "but prices must be positive and finite"
            )
        self._keep(self.name, {"times": times, "closes": closes, **extras})

    def _keep(self, name: str, arrays: dict[str, Any]) -> None:
        for values in arrays.values():
            values.flags.writeable = False
        vars(self).update(arrays, name=name)

    def _extras(self) -> dict[str, Floats]:
        given = {"volumes": self.volumes, "splits": self.splits}
        return {field: values for field, values in given.items() if values is not None}

    def _in_order(self, times: Times, closes: Floats) -> Ints:
        """The rows to keep, by time."""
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
        return order[np.concatenate([[True], ~repeated])]

    def __len__(self) -> int:
        return len(self.closes)

    def __getitem__(self, rows: slice) -> "PriceSeries":
        whole: dict[str, Any] = {"times": self.times, "closes": self.closes, **self._extras()}
        # Copies, so that a few rows do not keep a long history in memory.
        arrays = {field: values[rows].copy() for field, values in whole.items()}
        if not isinstance(rows, slice) or rows.step is not None:
            return PriceSeries(self.name, **arrays)
        part = object.__new__(PriceSeries)  # a run of checked rows needs no second check
        part._keep(self.name, arrays)
        return part

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PriceSeries)
            and self.name == other.name
            and np.array_equal(self.times, other.times)
            and np.array_equal(self.closes, other.closes)
        )

    @cached_property
    def log(self) -> Floats:
        """The natural logarithms of the closes."""
        values = np.log(self.closes)
        values.flags.writeable = False
        return values

    @cached_property
    def cadence(self) -> Cadence:
        """How often the bars come, and so how many rows make a year."""
        return next(iter(cadences(self.times, np.array([len(self) - 1]), len(self))))

    def between(self, start: DateLike | None = None, end: DateLike | None = None) -> "PriceSeries":
        """The rows from `start` to `end`, both included. There may be none.

        Args:
            start: The first date. A year or a month stands for its beginning.
            end: The last date. A year or a month stands for its end.
        """
        first, last = parse_span(start, end)
        low = 0 if first is None else int(np.searchsorted(self.times, first))
        high = len(self) if last is None else int(np.searchsorted(self.times, last, "right"))
        return self if (low, high) == (0, len(self)) else self[low:high]

    def last(self, rows: int) -> "PriceSeries":
        """The latest rows.

        Args:
            rows: How many. It is an InputError if the series has fewer.
        """
        require_at_least(1, window=rows)
        self.require_rows(rows)
        return self[-rows:]

    def require_rows(self, rows: int) -> None:
        """Raise an InputError if the series is too short.

        Args:
            rows: The fewest rows that will do.
        """
        if len(self) < rows:
            span = f" ({iso(self.times[0])} to {iso(self.times[-1])})" if len(self) else ""
            raise InputError(f"{self.name}: too few rows: {len(self)}{span}, and {rows} are needed")

    def to_series(self) -> pd.Series:
        """The closes as a pandas Series, indexed by date."""
        return pd.Series(self.closes, pd.DatetimeIndex(self.times, name="date"), name=self.name)
