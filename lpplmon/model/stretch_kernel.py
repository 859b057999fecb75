"""The statistics of a window that the stretch needs, compiled. The tests hold them to numpy's."""

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.compiler import kernel


@kernel
def summarise(log_prices: Floats, step: int, recent: int, lowest: Floats, found: Floats) -> None:
    """Fill the rows of `found` with each window's mean, recent mean, high, low and variance.

    The low is the first percentile of the last two thirds, and `lowest` is room for the values up
    to it. The variance is that of returns over `step` rows.
    """
    count, rows = log_prices.shape
    first = rows - 2 * rows // 3
    rank = 0.01 * (rows - first - 1)
    for window in range(count):
        y = log_prices[window]
        last = y[rows - 1]  # sums are taken from it, so that a flat window gives exact zeros
        total, tail, high = 0.0, 0.0, last
        for i in range(rows):
            total += y[i] - last
        for i in range(rows):
            high = max(high, y[i])
        latest = y[rows - recent :]
        for i in range(recent):
            tail += latest[i] - last

        later, drift, squares = y[step:], 0.0, 0.0
        for i in range(rows - step):
            drift += later[i] - y[i]
        drift /= rows - step
        for i in range(rows - step):
            squares += (later[i] - y[i] - drift) ** 2

        # Start from the lower end, so that few values need inserting.
        kept, ceiling, rising = len(lowest), np.inf, y[first] < last
        for place in range(kept):
            lowest[place] = ceiling
        for i in range(rows - first):
            value = y[first + i] if rising else y[rows - 1 - i]
            if value < ceiling:
                place = kept - 1
                while place and lowest[place - 1] > value:
                    lowest[place] = lowest[place - 1]
                    place -= 1
                lowest[place] = value
                ceiling = lowest[kept - 1]

        found[0, window] = last + total / rows
        found[1, window] = last + tail / recent
        found[2, window] = high
        found[3, window] = lowest[kept - 2] + (rank - int(rank)) * (ceiling - lowest[kept - 2])
        found[4, window] = squares / (rows - step - 1)
