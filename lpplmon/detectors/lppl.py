"""The rule of Lin, Ren & Sornette (2009): one LPPL fit, its conditions and the residual test."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from lpplmon.core.settings import Settings
from lpplmon.detectors.base import BubbleDetector, JudgedFits, Readings, Windows
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, Range, SearchBox
from lpplmon.model.lppl.conditions import Conditions
from lpplmon.model.lppl.fitter import fit_windows


class Search(Settings):
    """Where the best fit is sought."""

    years: float = Field(1.0, gt=0, le=10)
    """tc lies from one row to this many years ahead."""
    beta: Range = SearchBox().beta
    omega: Range = SearchBox().omega

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        self.box(year=1)
        return self

    def box(self, year: int) -> SearchBox:
        return SearchBox((1, max(self.years * year, 1)), self.beta, self.omega)


class LPPLDetector(BubbleDetector):
    """Scores 1 when the window's best fit qualifies as a bubble, and 0 otherwise."""

    kind: ClassVar[str] = "lppl"

    window: int = Field(750, ge=MIN_ROWS, le=MAX_ROWS)
    search: Search = Search()
    conditions: Conditions = Conditions()

    def judge(self, windows: Windows) -> JudgedFits:
        """The fit of each window's last `window` rows."""
        fits = fit_windows(windows.last(self.window).log_prices, self.search.box(windows.year))
        return JudgedFits(self.kind, fits, self.conditions.failed(fits))

    def read(self, windows: Windows) -> Readings:
        judged = self.judge(windows)
        return Readings(judged.qualified.astype(np.float64), fits=(judged,))

    def describe(self) -> str:
        return (
            f"1 when the best LPPL fit of the last {self.window} rows meets the bubble conditions "
            "and its residuals revert to the mean; otherwise 0."
        )
