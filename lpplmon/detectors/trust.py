"""LPPL trust: whether a fit would still pass had the noise fallen otherwise."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from lpplmon.core.arrays import Floats
from lpplmon.detectors.base import Readings, Windows
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.detectors.seeding import window_seed
from lpplmon.model.lppl.fits import Fits


class TrustDetector(ConfidenceDetector):
    """Refits each length's curve plus resampled residuals, and scores the median passing share."""

    kind: ClassVar[str] = "trust"

    resamples: int = Field(100, ge=1, le=1000)
    seed: int = Field(0, ge=0)

    def read(self, windows: Windows) -> Readings:
        fits, shares = [], []
        for rows in self.lengths:  # one length at a time, while its search tables are at hand
            fits.append(self.judge(windows.last(rows).log_prices, windows.year))
            shares.append(self._passing_shares(windows.last(rows), fits[-1].fits))
        details = self._by_band(np.array(shares), np.median)
        return Readings(np.median(shares, axis=0), fits=tuple(fits), details=details)

    def describe(self) -> str:
        return (
            f"The median, over {self._scales()}, of the share of {self.resamples} refits with "
            f"resampled residuals that qualify as a {self.sign} bubble."
        )

    def _passing_shares(self, windows: Windows, fits: Fits) -> Floats:
        shares = np.zeros(len(windows))
        for i in np.flatnonzero(fits.ok).tolist():
            curve = fits.curve(i).over(fits.rows)
            random = np.random.default_rng(window_seed(windows, i, self.seed))
            draws = random.choice(windows.log_prices[i] - curve, (self.resamples, fits.rows))
            shares[i] = self.judge(curve + draws, windows.year).qualified.mean()
        return shares
