"""The rule of Lin, Ren & Sornette (2009): one LPPL fit, its conditions and the residual test."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from lpplmon.core.arrays import Floats
from lpplmon.core.identity.filing import Filed
from lpplmon.detectors.base import BubbleDetector, JudgedFits, Readings, Windows
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, SearchBox
from lpplmon.model.lppl.conditions import Conditions, Sign
from lpplmon.model.lppl.fitter import fit_windows


def judge_fits(
    label: str, windows: Floats, box: SearchBox, rule: Conditions, sign: Sign = "positive"
) -> JudgedFits:
    """Fit each window of log prices, and test the fit against the conditions."""
    fits = fit_windows(windows, box)
    return JudgedFits(label, fits, rule.failed(fits, windows, sign))


class LPPLDetector(BubbleDetector):
    """Scores 1 when the window's best fit qualifies as a bubble, and 0 otherwise."""

    kind: ClassVar[str] = "lppl"

    window: int = Field(750, ge=MIN_ROWS, le=MAX_ROWS)
    """Rows in the window that is fitted."""
    search: Annotated[SearchBox, Filed("Search", "years beta omega")] = SearchBox()
    """The ranges of tc, beta and omega in which the best fit is sought."""
    conditions: Annotated[Conditions, Filed("Conditions", "beta omega max_c unit_root")] = (
        Conditions()
    )
    """What the fit must meet, as well as B > 0. Keys that are left out keep the paper's values."""

    def judge(self, windows: Windows) -> JudgedFits:
        """Fit the last `window` rows of each window, and test each fit against the conditions.

        Args:
            windows: The batch of windows to fit.
        """
        log_prices = windows.last(self.window).log_prices
        box = self.search.box_for(log_prices.shape[1], windows.year)
        return judge_fits(self.kind, log_prices, box, self.conditions)

    def read(self, windows: Windows) -> Readings:
        judged = self.judge(windows)
        return Readings(judged.qualified.astype(np.float64), fits=(judged,))

    def describe(self) -> str:
        return (
            f"1 when the best LPPL fit of the last {self.window} rows meets the bubble conditions "
            "and its residuals revert to the mean; otherwise 0."
        )
