"""Peaks: the tops that an alarm should warn of. They use later prices, so serve only to score."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from lpplmon.core.arrays import Bools, Floats, Ints
from lpplmon.core.settings import Settings


class Scoring(Settings):
    """What counts as a peak and as a warning. Lengths are in rows."""

    high_rows: int = Field(250, ge=1, le=1_000_000)
    """A peak is the highest close of this many rows,"""
    fall: float = Field(0.2, gt=0, lt=1)
    """followed by a fall of this share, before any higher close,"""
    fall_rows: int = Field(250, ge=1, le=1_000_000)
    """within this many rows."""
    warning_rows: int = Field(120, ge=1, le=1_000_000)
    """A reading this many rows before a peak, or fewer, warns of it."""
    baseline_rows: int = Field(250, ge=1, le=1_000_000)
    """The length of the return that the run-up baseline ranks."""

    def describe_peak(self) -> str:
        return (
            f"the highest close of {self.high_rows} rows, followed by a fall of "
            f"{self.fall:.0%} within {self.fall_rows}"
        )


@dataclass(frozen=True, eq=False)
class Peaks:
    rows: Ints
    falls: Floats
    """How far each fell, as a share of the peak."""
    unsettled: Ints
    """Rows that may yet prove to be peaks. The last is the first row still to come."""

    def any_between(self, first: Ints, last: Ints) -> Bools:
        return _any_between(self.rows, first, last)

    def can_tell(self, first: Ints, last: Ints) -> Bools:
        """Whether the prices so far settle if there is a peak from `first` to `last`."""
        return self.any_between(first, last) | ~_any_between(self.unsettled, first, last)


def find_peaks(closes: Floats, scoring: Scoring) -> Peaks:
    highs = closes >= pd.Series(closes).rolling(scoring.high_rows, min_periods=1).max().to_numpy()
    highs[:-1] &= closes[:-1] > closes[1:]  # a quick cut: the next close undoes most highs
    rows, falls, unsettled = [], [], []
    for row in np.flatnonzero(highs):
        later = closes[row + 1 : row + 1 + scoring.fall_rows]
        regained = np.flatnonzero(later >= closes[row])  # of two equal tops, the later counts
        below = later[: regained[0]] if len(regained) else later
        fall = 1 - below.min(initial=closes[row]) / closes[row]
        if fall >= scoring.fall - 1e-12:  # 100 to 80 is a fall of 20%, whatever the rounding
            rows.append(row)
            falls.append(fall)
        elif not len(regained) and len(later) < scoring.fall_rows:
            unsettled.append(row)
    return Peaks(np.array(rows, np.int64), np.array(falls), np.array([*unsettled, len(closes)]))


def _any_between(rows: Ints, first: Ints, last: Ints) -> Bools:
    return np.searchsorted(rows, last, "right") > np.searchsorted(rows, first)
