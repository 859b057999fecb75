"""The residuals of the volatility-confined LPPL model."""

import math

from lpplmon.core.arrays import Floats


def mean_reverting(shocks: Floats, alpha: float) -> Floats:
    """The residuals that rows of shocks drive, each losing a share `alpha` from row to row.

    They start with their long-run variance; at an `alpha` of 0 they are random walks.
    """
    residuals = shocks.T.copy()
    if alpha > 0:
        residuals[0] /= math.sqrt(alpha * (2 - alpha))
    # scipy.signal.lfilter does the same, but takes a second to import.
    for row in range(1, len(residuals)):
        residuals[row] += (1 - alpha) * residuals[row - 1]
    return residuals.T
