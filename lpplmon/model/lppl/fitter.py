"""The least-squares fit of many windows at once, by a search of the whole box."""

import numpy as np

from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.errors import InputError
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, Range, SearchBox
from lpplmon.model.lppl.fits import FLAT, NOT_FINITE, SINGULAR, STRAIGHT, UNDAMPED, VALUES, Fits

BLOCK = 64  # windows: from about this many on, a call costs little more than its fits
_STRAIGHT_ROUGHNESS = 1e-26  # per row: what rounding leaves of a straight line's bends


def fit_windows(log_prices: Floats, box: SearchBox = SearchBox()) -> Fits:
    """Fit the LPPL curve to many windows of one length, by least squares.

    A window's fit has the same bits alone and in any batch. Several threads may call this at once.

    Args:
        log_prices: Natural logarithms of prices: one window to a row, oldest price first.
        box: The ranges of tc, beta and omega to search. Its `years` are of 252 rows.
    """
    # Numba is slow to import, and a command that finds its fits stored needs none of it.
    from lpplmon.model.lppl.search import search_box

    log_prices = _as_windows(log_prices)
    rows = log_prices.shape[1]
    box = box.box_for(rows)
    with np.errstate(all="ignore"):
        found = search_box(log_prices, box)
        failure = _failures(log_prices, found, box)
        b, c1, c2 = found["b"], found["c1"], found["c2"]
        found |= {
            "horizon": _snapped(found["horizon"], box.horizon),
            "phi": np.arctan2(-c2 / b, c1 / b) % (2 * np.pi),
            "A": found["a"],
            "B": -b,
            "C": np.hypot(c1, c2) / np.abs(b) * np.hypot(1, found["omega"] / found["beta"]),
        }
    values = np.where(failure, np.nan, [found[name] for name in VALUES])
    return Fits(rows, **dict(zip(VALUES, values, strict=True)), failure=failure)


def _as_windows(log_prices: Floats) -> Floats:
    try:
        windows = np.asarray(log_prices, np.float64)
    except (TypeError, ValueError):
        raise InputError("log_prices must be numbers, in windows of one length") from None
    if windows.ndim != 2:
        raise InputError(
            f"log_prices must have one window to a row, but its shape is {windows.shape}; "
            "for a single window pass [log_prices]"
        )
    if not MIN_ROWS <= (rows := windows.shape[1]) <= MAX_ROWS:
        raise InputError(f"a window must have {MIN_ROWS} to {MAX_ROWS:,} rows, not {rows:,}")
    return windows


def _snapped(horizons: Floats, ends: Range) -> Floats:
    """The search runs in ln(horizon), and the way back misses the box's ends by a rounding."""
    for end in ends:
        horizons = np.where(np.abs(horizons - end) <= 1e-12 * abs(end), end, horizons)
    return horizons


def _failures(log_prices: Floats, found: dict[str, Floats], box: SearchBox) -> Ints:
    """Each line below overrules those above it."""
    failure = np.zeros(len(log_prices), np.int64)
    failure[~np.isfinite(found["sse"])] = UNDAMPED if box.min_damping else SINGULAR
    straight = found["roughness"] <= _STRAIGHT_ROUGHNESS * log_prices.shape[1]
    failure[straight] = STRAIGHT
    failure[straight & (log_prices[:, 0] == log_prices[:, -1])] = FLAT
    failure[~np.isfinite(found["roughness"])] = NOT_FINITE
    return failure
