"""What the unit-root statistics come to when there is no bubble.

Fitting seven parameters makes a random walk's residuals look stationary, so textbook tables do
not apply. These come from the same fit, of paths of the paper's GARCH model with its drift.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.model.unit_root.null_tables import TABLES

LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.999)
PATHS = 2000
_PRICES_AT_ONCE = 4_000_000
_NORMAL = NormalDist()


def simulate_null(rows: int, box: SearchBox, seed: int, paths: int = PATHS) -> Floats:
    """The quantiles at LEVELS, from fresh paths: a row for DF and a row for PP."""
    size = max(1, _PRICES_AT_ONCE // rows)
    statistics = []
    for first in range(0, paths, size):
        numbers = range(first, min(first + size, paths))
        fits = fit_windows(PAPER_GARCH.simulate(rows, numbers, seed=seed), box)
        statistics.append([fits.df, fits.pp])
    return np.nanquantile(np.hstack(statistics), LEVELS, axis=1).T


def shipped_null(rows: int, box: SearchBox) -> Floats | None:
    """The same from the shipped tables: any length, but only the default search of a year."""
    table = _tables().get(box)
    if table is None:
        return None
    lengths, quantiles = np.log(table[:, 0]), table[:, 1:]
    return np.reshape([np.interp(np.log(rows), lengths, column) for column in quantiles.T], (2, -1))


def p_value(statistic: float, quantiles: Floats) -> float:
    """The share of null paths with a statistic this low. It stops at the first and last LEVELS."""
    scores = [_NORMAL.inv_cdf(level) for level in LEVELS]
    return round(_NORMAL.cdf(float(np.interp(statistic, quantiles, scores))), 6)


@cache
def _tables() -> dict[SearchBox, Floats]:
    return {
        SearchBox((1, year)): np.array(text.split(), float).reshape(-1, 1 + 2 * len(LEVELS))
        for year, text in TABLES.items()
    }
