"""LPPL trust: whether a fit would still pass had the noise fallen otherwise."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from lpplmon.core.arrays import Floats
from lpplmon.detectors.base import Readings, Windows
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.detectors.seeding import window_seed
from lpplmon.model.lppl.fits import Fits

_PRICES_AT_ONCE = 1_000_000


class TrustDetector(ConfidenceDetector):
    """Scores how often the fits of `ConfidenceDetector` would still pass with other noise.

    For each length, resampled residuals are added to the fitted curve, and that is fitted again.
    The score is the median, over the lengths, of the share of refits that pass the filter.
    """

    kind: ClassVar[str] = "trust"

    resamples: int = Field(100, ge=1, le=1000)
    """Refits for each window length. The cost is in proportion."""
    seed: int = Field(0, ge=0)
    """With a window's date and length, this fixes its random draws."""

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
        shares, fitted = np.zeros(len(windows)), np.flatnonzero(fits.ok)
        together = max(1, _PRICES_AT_ONCE // (self.resamples * fits.rows))
        for first in range(0, len(fitted), together):
            some = fitted[first : first + together]
            paths = np.concatenate([self._resampled(windows, fits, i) for i in some.tolist()])
            shares[some] = self.judge(paths, windows.year).qualified.reshape(len(some), -1).mean(1)
        return shares

    def _resampled(self, windows: Windows, fits: Fits, index: int) -> Floats:
        curve = fits.curve(index).over(fits.rows)
        random = np.random.default_rng(window_seed(windows, index, self.seed))
        return curve + random.choice(windows.log_prices[index] - curve, (self.resamples, fits.rows))
