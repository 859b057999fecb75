"""The adaptive detector: a rise that is large for this asset, on bars of any length."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from lpplmon.detectors.base import BubbleDetector, Readings, Windows
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.model.lppl.box import MAX_ROWS
from lpplmon.model.stretch import DAILY_ROWS, FEWEST_ROWS, is_daily, stretch_terms, three_years


class AdaptiveDetector(BubbleDetector):
    """Scores the rise of the last three years against the asset's own volatility.

    Each reading carries the paper's fit of its window. On daily bars, a fit that passes the
    paper's rule adds to the score.
    """

    kind: ClassVar[str] = "adaptive"

    window: int = Field(DAILY_ROWS, ge=FEWEST_ROWS, le=MAX_ROWS)
    """Rows of daily or faster bars. Weekly and slower bars cover the same years in fewer rows."""
    bonus: float = Field(0.5, ge=0)
    """What the paper's rule adds to the score when it holds."""
    verdict_at: float = 2.15
    """The score from which the verdict is yes."""

    def window_for(self, year: int) -> int:
        """Rows in the window, for bars that come `year` to a year."""
        return max(round(self.window * three_years(year) / DAILY_ROWS), FEWEST_ROWS)

    def read(self, windows: Windows) -> Readings:
        windows = windows.last(self.window_for(windows.year))
        terms = stretch_terms(windows.log_prices, windows.year)
        paper = LPPLDetector(window=self.window).judge(windows)
        terms["paper"] = np.where(paper.qualified & is_daily(windows.year), self.bonus, 0.0)
        score = terms["stretch"] + terms["paper"]
        return Readings(score, score >= self.verdict_at, (paper,), terms)

    def describe(self) -> str:
        return (
            "How far the price has risen in about three years, for an asset of its volatility, "
            f"less a penalty for being below its high. It gains {self.bonus:g} when the prices "
            "also pass the paper's LPPL test. A flat market scores 0."
        )


class StretchAlone(AdaptiveDetector):
    """The same score without its bonus, which takes no fit and so a tenth of the time."""

    def read(self, windows: Windows) -> Readings:
        log_prices = windows.last(self.window_for(windows.year)).log_prices
        return Readings(stretch_terms(log_prices, windows.year)["stretch"])
