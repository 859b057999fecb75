"""Runs the kernel over a batch of windows, with the grids of recent lengths and boxes kept."""

import math
from collections import deque
from itertools import chain
from random import Random
from threading import Lock

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.lanes import DOUBLES, whole, zeros
from lpplmon.model.lppl import kernels
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.grid import Grid, build_grids, every_row

CACHE_BYTES = 400 << 20
_CHUNK_PRICES = 400_000  # in one call of the kernel, whose copy of them stays in the processor

_grids: dict[tuple[int, SearchBox], tuple[Grid, ...]] = {}
_used_once: deque[int] = deque(maxlen=4096)
_building, _eviction = Lock(), Random(0)


def search_box(log_prices: Floats, box: SearchBox) -> dict[str, Floats]:
    """Each window's best fit in the box, as the kernel's COLUMNS."""
    count, rows = log_prices.shape
    grids, columns = _grids_for(rows, box, count), np.empty((len(kernels.COLUMNS), count))
    step = whole(math.ceil(_CHUNK_PRICES / rows), kernels.TILE)
    for first in range(0, count, step):
        best, *others = (_search_grid(log_prices[first : first + step], grid) for grid in grids)
        for other in others:
            best = np.where(np.isnan(best[:, :1]) | (other[:, :1] < best[:, :1]), other, best)
        columns[:, first : first + step] = best.T
    return dict(zip(kernels.COLUMNS, columns, strict=True))


def _search_grid(log_prices: Floats, grid: Grid) -> Floats:
    (count, rows), (nodes, few, slow_omega, pack) = log_prices.shape, grid.rule
    on_rows = kernels.new_sheet(every_row(rows), spare=DOUBLES)  # for reading a row or two ahead
    sheets = kernels.Sheets(on_rows, kernels.new_sheet(nodes), kernels.new_sheet(few), slow_omega)
    windows = zeros((whole(count, kernels.TILE), on_rows.shape[1]))
    windows[:count, :rows] = log_prices
    packed = zeros((len(windows), pack.shape[1])) if pack.size else windows
    found, work = np.full((count, len(kernels.COLUMNS)), np.nan), kernels.new_scratch(grid.tables)
    layout = grid.tables, grid.axes, grid.shape[2], grid.bounds
    kernels.search(windows, rows, pack, packed, *layout, sheets, work, found)
    return found


def _grids_for(rows: int, box: SearchBox, windows: int) -> tuple[Grid, ...]:
    key = rows, box
    if grids := _grids.get(key):
        return grids
    with _building:  # threads tend to want the same length at the same moment
        if grids := _grids.get(key):
            return grids
        grids = build_grids(rows, box)
        # One date's many lengths seldom come again, and filling fresh memory with them is slow.
        if windows == 1 and _nbytes() > CACHE_BYTES / 4 and hash(key) not in _used_once:
            _used_once.append(hash(key))
            return grids
        # Lengths come round in a cycle, where dropping the oldest entry would miss every time.
        while _grids and _nbytes(*grids) > CACHE_BYTES:
            del _grids[_eviction.choice(list(_grids))]
        return _grids.setdefault(key, grids)


def _nbytes(*more: Grid) -> int:
    return sum(grid.nbytes for grid in chain(more, *_grids.values()))
