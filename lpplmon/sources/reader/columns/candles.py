"""Finds the close where no heading names it, by the shape of open, high, low and close."""

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError
from lpplmon.sources.reader.columns.numbers import Clues, read_numbers
from lpplmon.sources.reader.columns.stamps import read_stamps
from lpplmon.sources.reader.options import DateOrder
from lpplmon.sources.reader.table import Column, Places, Table

_ROWS = 500


def close_by_shape(
    table: Table, numeric: list[int], date: int, order: DateOrder | None, beyond_doubt: bool = False
) -> int | None:
    """The column of closes among the numeric ones, or None if the numbers do not show it.

    `beyond_doubt` is for columns with headings, which could as well be four assets.
    """
    if len(numeric) == 1:
        return numeric[0]
    numeric = numeric[:12]
    rising = np.argsort(read_stamps(table.column(date), order, "").local[:_ROWS], kind="stable")
    values = np.array([rough_values(table.column(at)[:_ROWS])[rising] for at in numeric])
    with np.errstate(all="ignore"):
        for first in range(len(numeric) - 3):
            close = _close_of_candles(values[first : first + 4], beyond_doubt)
            if close is not None:
                later = range(len(numeric))[first + 4 : first + 6]
                adjusted = (at for at in later if _tracks(values[at], values[first + close]))
                return numeric[next(adjusted, first + close)]
    return None


def rough_values(column: Column) -> Floats:
    """A column's numbers, read well enough to show its shape."""
    clues = Clues([], {".": "point", ",": "comma"})
    try:
        return read_numbers(column, Places(), None, lambda: clues).values
    except InputError:
        return np.full(len(column), np.nan)


def _close_of_candles(four: Floats, beyond_doubt: bool) -> int | None:
    four = four[:, (np.isfinite(four) & (four > 0)).all(axis=0)]
    if four.shape[1] < 2 or np.median(four.max(axis=0) / four.min(axis=0)) > 1.5:
        return None
    highest = (four == four.max(axis=0)).mean(axis=1)
    lowest = (four == four.min(axis=0)).mean(axis=1)
    if (four == four[0]).all():
        return None if beyond_doubt else 3
    for high, low in ((1, 2), (2, 3), (0, 1), (1, 0), (2, 1), (3, 2)):
        if min(highest[high], lowest[low]) < 0.95:
            continue
        one, other = (at for at in range(4) if at not in (high, low))
        # Bars rise and fall at random, while two assets seldom cross.
        crossings = np.diff(four[one] > four[other])
        if beyond_doubt and (len(crossings) < 20 or crossings.mean() < 0.25):
            continue
        # A bar opens near the close before it.
        other_closes = np.abs(four[one, 1:] - four[other, :-1]).mean()
        one_closes = np.abs(four[other, 1:] - four[one, :-1]).mean()
        if one_closes < 0.75 * other_closes and four.shape[1] >= 20:
            return one
        if other_closes < 0.75 * one_closes or ((high, low) == (1, 2) and not beyond_doubt):
            return other
    return None


def _tracks(values: Floats, closes: Floats) -> bool:
    """An adjusted close keeps its ratio to the close, except on the day of a dividend or split."""
    steps = np.abs(np.diff(np.log(values / closes)))
    moves = np.abs(np.diff(np.log(closes)))
    is_capitalisation = np.median(values / closes) > 100
    return bool((steps <= moves / 50).mean() > 0.8 and not is_capitalisation)
