"""The default detector: a run-up that is still near its high, with the paper's fit beside it."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from lpplmon.detectors.base import BubbleDetector, Readings, Windows
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.model.box import MAX_ROWS


class DefaultDetector(BubbleDetector):
    """Scores the log return of 250 rows, less the fall from their high."""

    kind: ClassVar[str] = "runup-lppl"

    window: int = Field(750, ge=750, le=MAX_ROWS)

    def read(self, windows: Windows) -> Readings:
        year = windows.last(251).log_prices
        rise, fall = year[:, -1] - year[:, 0], year.max(axis=1) - year[:, -1]
        judged = LPPLDetector().judge(windows)
        score = rise - 2 * fall + 0.1 * judged.qualified.astype(np.float64)
        return Readings(score, score >= 0.36, (judged,), {"rise": rise, "fall": fall})

    def describe(self) -> str:
        return "The log return of 250 rows, less twice the fall from their high."
