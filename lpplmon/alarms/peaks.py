"""Peaks: the tops that an alarm should warn of. They use later prices, so serve only to score."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from lpplmon.core.arrays import Bools, Floats, Ints
from lpplmon.core.prices import PriceSeries
from lpplmon.core.settings import Settings
from lpplmon.detectors.base import BubbleDetector

_TRADING_DAYS = 252


class Scoring(Settings):
    """What counts as a peak, and as a warning of one.

    Lengths are in rows. On weekly or slower bars, one that is not given covers the same time as
    on daily bars: 250 rows become 52 weeks or 12 months.
    """

    high_rows: int = Field(250, ge=1, le=1_000_000)
    """A peak must be the highest close of this many rows."""
    fall: float = Field(0.2, gt=0, lt=1)
    """The price must then fall by this share, before any higher close."""
    fall_rows: int = Field(250, ge=1, le=1_000_000)
    """The fall must come within this many rows."""
    warning_rows: int = Field(120, ge=1, le=1_000_000)
    """An alarm warns of a peak if it is on this many rows before it, or fewer."""
    baseline_rows: int = Field(250, ge=1, le=1_000_000)
    """The run-up rule ranks the return over this many rows."""
    troughs: bool = False
    """Score against troughs, the mirror image of peaks. Always true for negative bubbles."""

    @property
    def event(self) -> str:
        """The word for what is scored: "peak" or "trough"."""
        return "trough" if self.troughs else "peak"

    def describe_peak(self) -> str:
        """The definition of a peak, or of a trough, in words."""
        move = f"rise of {_mirrored(self.fall):.0%}" if self.troughs else f"fall of {self.fall:.0%}"
        return (
            f"the {'lowest' if self.troughs else 'highest'} close of {self.high_rows} rows, "
            f"followed by a {move} within {self.fall_rows}"
        )


def is_negative(detector: BubbleDetector | Mapping[str, Any]) -> bool:
    """Whether a detector, or its stored settings, looks for accelerating falls and not rises."""
    return _signs(detector) == {"negative"}


def _signs(detector: object) -> set[str]:
    settings = dict(detector) if isinstance(detector, BubbleDetector | Mapping) else {}
    if (sign := settings.get("sign")) in ("positive", "negative"):
        return {sign}
    parts = settings.get("parts")
    return set().union(*map(_signs, parts.values() if isinstance(parts, Mapping) else ()))


def scoring_for(
    detector: BubbleDetector | Mapping[str, Any], prices: PriceSeries, given: Scoring | None = None
) -> Scoring:
    """The scoring that suits this detector's direction and these prices' bars."""
    given, pace = given or Scoring(), min(prices.cadence.year / _TRADING_DAYS, 1)
    lengths = {
        name: max(round(rows * pace), 1)
        for name, rows in given
        if name.endswith("_rows") and name not in given.model_fields_set
    }
    return given.model_copy(update=lengths | {"troughs": given.troughs or is_negative(detector)})


@dataclass(frozen=True, eq=False)
class Peaks:
    rows: Ints
    falls: Floats
    """How far the price fell from each peak, or rose from each trough, as a share of it."""
    unsettled: Ints
    """Rows that may yet prove to be peaks. The last is the first row still to come."""

    def any_between(self, first: Ints, last: Ints) -> Bools:
        return _any_between(self.rows, first, last)

    def can_tell(self, first: Ints, last: Ints) -> Bools:
        """Whether the prices so far settle if there is a peak from `first` to `last`."""
        return self.any_between(first, last) | ~_any_between(self.unsettled, first, last)


def find_peaks(closes: Floats, scoring: Scoring) -> Peaks:
    closes = 1 / closes if scoring.troughs else closes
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
            falls.append(_mirrored(fall) if scoring.troughs else fall)
        elif not len(regained) and len(later) < scoring.fall_rows:
            unsettled.append(row)
    return Peaks(np.array(rows, np.int64), np.array(falls), np.array([*unsettled, len(closes)]))


def _mirrored(fall: float) -> float:
    """The rise that undoes a fall."""
    return fall / max(1 - fall, 1e-15)


def _any_between(rows: Ints, first: Ints, last: Ints) -> Bools:
    return np.searchsorted(rows, last, "right") > np.searchsorted(rows, first)
