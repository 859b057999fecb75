"""Multi-scale LPPL confidence: the share of window lengths whose fit looks like a bubble."""

from collections.abc import Callable
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lpplmon.core.arrays import Bools, Floats
from lpplmon.detectors.base import BubbleDetector, JudgedFits, Readings, Windows
from lpplmon.detectors.lppl import Search
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, Range, SearchBox
from lpplmon.model.lppl.filter import PAPER_FILTER, Filter
from lpplmon.model.lppl.fitter import fit_windows

MAX_LENGTHS = 2000


class ScaledSearch(Search):
    """A search whose range of tc may scale with the window."""

    tc: Range | None = None
    """In place of `years`: signed offsets from the last row, as shares of the window's span."""
    min_damping: float = Field(0, ge=0)

    @model_validator(mode="after")
    def _has_one_range_of_tc(self) -> Self:
        if self.tc and "years" in self.model_fields_set:
            raise ValueError("give tc or years, not both")
        if self.tc and not -1 < self.tc[0] <= self.tc[1] <= 100:
            raise ValueError(f"tc must run upwards from above -1 to at most 100, not {self.tc}")
        return self

    def box_for(self, rows: int, year: int) -> SearchBox:
        horizon = self.box(year).horizon
        if self.tc:
            horizon = self.tc[0] * (rows - 1), self.tc[1] * (rows - 1)
            if self.tc[0] == 0:  # "ahead", which from one row on is far faster to search
                horizon = min(1, horizon[1]), horizon[1]
        return SearchBox(horizon, self.beta, self.omega, self.min_damping)


class ConfidenceDetector(BubbleDetector):
    """Fits many windows that end on one date, and scores the share that pass the filter.

    By default each of 126 lengths is judged by the rule of Lin, Ren & Sornette (2009).
    """

    kind: ClassVar[str] = "confidence"

    window: int = Field(750, ge=MIN_ROWS, le=MAX_ROWS)
    """The longest length."""
    shortest: int = Field(125, ge=MIN_ROWS)
    stride: int = Field(5, ge=1)
    """Rows between lengths, counted down from `window`."""
    sign: Literal["positive", "negative"] = "positive"
    """A negative bubble is an accelerating fall."""
    bands: tuple[int, int] = (250, 500)
    """The longest length of the short band, and of the medium band."""
    search: ScaledSearch = ScaledSearch()
    filter: Filter = PAPER_FILTER

    @model_validator(mode="after")
    def _lengths_are_sound(self) -> Self:
        if self.shortest > self.window:
            raise ValueError(f"shortest ({self.shortest}) exceeds window ({self.window})")
        if len(self.lengths) > MAX_LENGTHS:
            raise ValueError(f"{len(self.lengths)} lengths exceed {MAX_LENGTHS}; raise the stride")
        if self.bands[0] > self.bands[1]:
            raise ValueError(f"bands must rise, not {self.bands}")
        return self

    @property
    def lengths(self) -> range:
        """Rows in each window fitted, shortest first."""
        return range(self.window, self.shortest - 1, -self.stride)[::-1]

    def judge(self, log_prices: Floats, year: int) -> JudgedFits:
        """Fit and filter windows of any one length."""
        fits = fit_windows(log_prices, self.search.box_for(log_prices.shape[1], year))
        signed = fits.B > 0 if self.sign == "positive" else fits.B < 0
        return JudgedFits(self.kind, fits, {"B": ~signed} | self.filter.failed(fits, log_prices))

    def read(self, windows: Windows) -> Readings:
        fits = tuple(self.judge(windows.last(n).log_prices, windows.year) for n in self.lengths)
        passed = np.array([judged.qualified for judged in fits])
        opposite = np.mean([_fails_only_by_sign(judged) for judged in fits], axis=0)
        details = self._by_band(passed, np.mean) | {"opposite": opposite}
        return Readings(passed.mean(axis=0), fits=fits, details=details)

    def describe(self) -> str:
        return f"The share of {self._scales()} whose LPPL fit qualifies as a {self.sign} bubble."

    def _scales(self) -> str:
        return f"{len(self.lengths)} window lengths ({self.lengths[0]} to {self.window} rows)"

    def _by_band(self, by_length: np.ndarray, average: Callable[..., Floats]) -> dict[str, Floats]:
        """The average over each band that holds a length."""
        band = np.searchsorted(self.bands, self.lengths)
        return {
            name: average(by_length[band == place], axis=0)
            for place, name in enumerate(("short", "medium", "long"))
            if place in band
        }


def _fails_only_by_sign(judged: JudgedFits) -> Bools:
    others = [broken for name, broken in judged.failed.items() if name != "B"]
    return judged.failed["B"] & ~np.logical_or.reduce([~judged.fits.ok, *others])
