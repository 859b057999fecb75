"""Multi-scale LPPL confidence: the share of window lengths whose fit looks like a bubble."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.identity.filing import Filed
from lpplmon.detectors.base import BubbleDetector, JudgedFits, Readings, Windows
from lpplmon.detectors.lppl import judge_fits
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, SearchBox
from lpplmon.model.lppl.conditions import Conditions, Filter, Sign

MAX_LENGTHS = 2000

_Search = Annotated[SearchBox, Filed("ScaledSearch", "years beta omega tc min_damping")]
_Filter = Annotated[
    Conditions,
    BeforeValidator(lambda table: Filter(**table) if isinstance(table, dict) else table),
    Filed("Filter", " ".join(Conditions.model_fields)),
]


class ConfidenceDetector(BubbleDetector):
    """Fits many windows that end on one date, and scores the share that pass the filter.

    By default each of 126 lengths is judged by the rule of Lin, Ren & Sornette (2009).
    """

    kind: ClassVar[str] = "confidence"

    window: int = Field(750, ge=MIN_ROWS, le=MAX_ROWS)
    """Rows in the longest window."""
    shortest: int = Field(125, ge=MIN_ROWS)
    """No window has fewer rows than this."""
    stride: int = Field(5, ge=1)
    """Rows between window lengths, counted down from `window`. Each length costs one fit."""
    sign: Sign = "positive"
    """Whether to look for accelerating rises (positive) or accelerating falls (negative)."""
    bands: tuple[int, int] = (250, 500)
    """Rows in the longest window of the detail `short`, and of `medium`. The rest are `long`."""
    search: _Search = SearchBox()
    """The ranges of tc, beta and omega in which each best fit is sought."""
    filter: _Filter = Conditions()
    """What a fit must meet: the paper's conditions, or else only those that a table lists."""

    @model_validator(mode="after")
    def _lengths_are_sound(self) -> Self:
        if self.shortest > self.window:
            raise ValueError(f"shortest ({self.shortest}) exceeds window ({self.window})")
        if len(self.lengths) > MAX_LENGTHS:
            raise ValueError(f"{len(self.lengths)} lengths exceed {MAX_LENGTHS}; raise the stride")
        if self.bands and self.bands[0] > self.bands[1]:
            raise ValueError(f"bands must rise, not {self.bands}")
        return self

    @property
    def lengths(self) -> range:
        """Rows in each window fitted, shortest first."""
        return range(self.window, self.shortest - 1, -self.stride)[::-1]

    def judge(self, log_prices: Floats, year: int) -> JudgedFits:
        """Fit windows of any one length, and test each fit against the filter.

        Args:
            log_prices: One window of log prices to a row, oldest price first.
            year: The number of bars in a year, such as 252.
        """
        box = self.search.box_for(log_prices.shape[1], year)
        return judge_fits(self.kind, log_prices, box, self.filter, self.sign)

    def read(self, windows: Windows) -> Readings:
        fits = self._nested_fits(windows)
        passed = np.array([judged.qualified for judged in fits])
        opposite = np.mean(~passed & [passes_but_for_sign(judged) for judged in fits], axis=0)
        details = self._by_band(passed, np.mean) | {"opposite": opposite}
        return Readings(passed.mean(axis=0), fits=fits, details=details)

    def describe(self) -> str:
        return f"The share of {self._scales()} whose LPPL fit qualifies as a {self.sign} bubble."

    def _nested_fits(self, windows: Windows) -> tuple[JudgedFits, ...]:
        return tuple(self.judge(windows.last(n).log_prices, windows.year) for n in self.lengths)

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


def passes_but_for_sign(judged: JudgedFits) -> Bools:
    """Which fits would qualify if B could have either sign."""
    others = [broken for name, broken in judged.failed.items() if name != "B"]
    return ~np.logical_or.reduce([~judged.fits.ok, *others])
