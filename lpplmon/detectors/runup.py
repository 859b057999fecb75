"""The plain rival of every bubble model: how far the price has risen."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from lpplmon.detectors.base import BubbleDetector, Readings, Windows
from lpplmon.model.lppl.box import MAX_ROWS


class RunUpDetector(BubbleDetector):
    """Scores the return from the window's first row to its last: 0.5 is a rise of 50%."""

    kind: ClassVar[str] = "runup"

    window: int = Field(251, ge=2, le=MAX_ROWS)
    """The number of prices, which is one more than the rows that the return spans."""
    verdict_at: float = 0.5
    """The score from which a reading's stored verdict is yes. The alarm has its own threshold."""

    def read(self, windows: Windows) -> Readings:
        log_prices = windows.last(self.window).log_prices
        rise = np.expm1(log_prices[:, -1] - log_prices[:, 0])
        return Readings(rise, rise >= self.verdict_at)

    def describe(self) -> str:
        return f"The return over the last {self.window - 1} rows: 0.5 is a rise of 50%."
