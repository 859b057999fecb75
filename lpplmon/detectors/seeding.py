"""Randomness for detectors, which must give a window the same reading in any batch."""

import numpy as np

from lpplmon.core.dates import TIME
from lpplmon.detectors.base import Windows


def window_seed(windows: Windows, index: int, seed: int) -> list[int]:
    """Entropy from one window's date and length.

    Its prices are left out, so that rescaling or inverting them draws the same numbers.
    """
    date = windows.dates[index].astype(TIME).view(np.uint64)
    return [seed, windows.log_prices.shape[1], int(date)]
