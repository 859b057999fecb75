"""The least-squares fit of many windows at once, by a search of the whole box."""

from random import Random
from threading import Lock

import numpy as np

from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.errors import InputError
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.lppl import kernels
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, Range, SearchBox
from lpplmon.model.lppl.fits import FLAT, NOT_FINITE, SINGULAR, STRAIGHT, UNDAMPED, Fits
from lpplmon.model.lppl.grid import Grid, build_grids

# BLAS rounds according to a product's shape. With every block padded to one size, a window is
# packed onto the nodes with the same bits in any batch.
BLOCK = 64
CACHE_BYTES = 400 << 20
_STRAIGHT_ROUGHNESS = 1e-26  # per row: what rounding leaves of a straight line's bends

_grids: dict[tuple[int, SearchBox], tuple[Grid, ...]] = {}
_grids_lock, _eviction = Lock(), Random(0)


def fit_windows(log_prices: Floats, box: SearchBox = SearchBox()) -> Fits:
    """Fit each row of `log_prices`, oldest price first. Safe to call from several threads."""
    count, rows = log_prices.shape
    if not MIN_ROWS <= rows <= MAX_ROWS:
        raise InputError(f"a window must have {MIN_ROWS} to {MAX_ROWS:,} rows, not {rows:,}")
    table = np.full((count, len(kernels.COLUMNS)), np.nan)
    levels, roughness = np.empty(count), np.empty(count)
    centred = np.zeros((BLOCK, rows))
    with single_threaded_blas(), np.errstate(all="ignore"):
        grids = _grids_for(rows, box)
        for first in range(0, count, BLOCK):
            block = slice(first, min(first + BLOCK, count))
            centred[: block.stop - first] = log_prices[block]
            kernels.centre(centred, levels[block], roughness[block])
            for grid in grids:
                _improve(table[block], centred, grid)
        table[:, 1] = _snapped(table[:, 1], box.horizon)
        return _as_fits(rows, table, levels, _failures(log_prices, table, roughness, box))


def _improve(table: Floats, centred: Floats, grid: Grid) -> None:
    """Search one grid, and keep its fit wherever it beats the one in `table`."""
    packed = centred if grid.pack is None else centred @ grid.pack
    parts, found = _coordinates(packed[: len(table)], grid), np.full_like(table, np.nan)
    kernels.search(
        centred, packed, parts, grid.tables, grid.nodes, grid.points, grid.shape, grid.bounds, found
    )
    better = np.isnan(table[:, 0]) | (found[:, 0] < table[:, 0])
    table[better] = found[better]


def _coordinates(packed: Floats, grid: Grid) -> kernels.Singles:
    """Each window in each grid point's basis. No fit depends on how this product is rounded."""
    return packed.astype(np.float32) @ grid.tables.basis.T


def _snapped(horizons: Floats, ends: Range) -> Floats:
    """The search runs in ln(horizon), and the way back misses the box's ends by a rounding."""
    for end in ends:
        horizons = np.where(np.abs(horizons - end) <= 1e-12 * abs(end), end, horizons)
    return horizons


def _failures(log_prices: Floats, table: Floats, roughness: Floats, box: SearchBox) -> Ints:
    straight = roughness <= _STRAIGHT_ROUGHNESS * log_prices.shape[1]
    unsolved = ~np.isfinite(table[:, : kernels.COLUMNS.index("alpha")]).all(axis=1)
    return np.select(
        [
            ~np.isfinite(roughness),
            straight & (log_prices[:, 0] == log_prices[:, -1]),
            straight,
            unsolved,
        ],
        [NOT_FINITE, FLAT, STRAIGHT, UNDAMPED if box.min_damping else SINGULAR],
    )


def _as_fits(rows: int, table: Floats, levels: Floats, failure: Ints) -> Fits:
    table[failure != 0] = np.nan
    sse, horizon, beta, omega, a, b, c1, c2, alpha, df, pp, max_error = table.T.copy()
    phi = np.arctan2(-c2 / b, c1 / b) % (2 * np.pi)
    amplitude = np.hypot(c1, c2) / np.abs(b) * np.hypot(1, omega / beta)
    curve = horizon, beta, omega, phi, a + levels, -b, amplitude
    return Fits(rows, *curve, sse, alpha, df, pp, max_error, failure)


def _grids_for(rows: int, box: SearchBox) -> tuple[Grid, ...]:
    with _grids_lock:
        if grids := _grids.get((rows, box)):
            return grids
    grids = build_grids(rows, box)
    with _grids_lock:
        # Lengths come round in a cycle, where dropping the oldest entry would miss every time.
        while _grids and _nbytes(grids, *_grids.values()) > CACHE_BYTES:
            del _grids[_eviction.choice(list(_grids))]
        return _grids.setdefault((rows, box), grids)


def _nbytes(*entries: tuple[Grid, ...]) -> int:
    return sum(grid.nbytes for grids in entries for grid in grids)
