"""Tells tickers such as LOW, OPEN and SPOT from the fields of the same name."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow as pa

from lpplmon.core.arrays import Floats
from lpplmon.sources.reader import words
from lpplmon.sources.reader.columns.candles import rough_values
from lpplmon.sources.reader.headings import Heading, Role, read_heading
from lpplmon.sources.reader.table import Column, Table

_JOINT = re.compile(r"[\s_.:|/(\[-]+")
_TICKER = re.compile(r"[\w^][\w.=&-]{0,11}")
_BAR = {"open", "high", "low", "close"}
_FEWEST_MOVES = 20
_END_ROWS = 1000


def with_tickers(headings: list[Heading]) -> list[Heading]:
    """The headings, with the LOW of `LOW_Close` taken for a ticker if its neighbours show that."""
    for first in (True, False):
        parts = {at: p for at, h in enumerate(headings) if (p := _parted(h.text, first))}
        by_field: dict[str, dict[str, Heading]] = defaultdict(dict)
        for at, (ticker, field) in parts.items():
            by_field[field][ticker] = headings[at]
        bare = {heading.text.lower() for heading in headings}
        tickers = {
            ticker
            for field, group in by_field.items()
            if field.lower() not in bare and _are_tickers(group, read_heading(field), first)
            for ticker in group
        }
        if tickers:
            found = {
                at: replace(read_heading(field), text=headings[at].text, rest=ticker, plain=False)
                for at, (ticker, field) in parts.items()
                if ticker in tickers
            }
            return [found.get(at, heading) for at, heading in enumerate(headings)]
    return headings


def _parted(text: str, first: bool) -> tuple[str, str] | None:
    """What may be a ticker, at the start or else the end, and the longest field beside it."""
    joints = list(_JOINT.finditer(text[:60]))
    for joint in joints if first else reversed(joints):
        sides = text[: joint.start()], text[joint.end() :].rstrip(")]")
        ticker, field = sides if first else sides[::-1]
        if not _TICKER.fullmatch(ticker):
            break
        heading = read_heading(field)
        if heading.role > Role.FILLER and not heading.rest:
            return ticker, field
    return None


def _are_tickers(group: dict[str, Heading], field: Heading, first: bool) -> bool:
    """True if `field` is a price, and these words beside it are tickers, some of them misread."""
    kinds = {(heading.role, bool(heading.rest)) for heading in group.values()}
    if not field.is_price or len(group) < 2 or (len(kinds) == 1 and min(kinds)[0] is field.role):
        return False
    known = [word for word in group if not read_heading(word).rest]
    strangers = len(group) - len(known)
    if len({(word.isupper(), word.islower()) for word in group if not word.isdecimal()}) > 1:
        return False
    if strangers > len(known):
        return True
    stand_out = all(word.isupper() for word in known) and not field.text.isupper()
    qualified = any(word.lower() in words.QUALIFIERS.split() for word in known)
    if qualified and not (stand_out and strangers and first):
        return False
    if field.role in (Role.CLOSE, Role.ADJUSTED):  # a bar has a low price, but no low close
        return stand_out or strangers > 0
    return stand_out and strangers > 0 and len(_BAR & {word.lower() for word in known}) < 3


def could_be_a_ticker(heading: Heading) -> bool:
    text = heading.text
    if heading.role is Role.UNKNOWN:
        return bool(_TICKER.fullmatch(text))
    return text.isascii() and text.isalpha() and len(text) <= (5 if text.isupper() else 4)


def separate_prices(table: Table, fields: dict[int, Heading], others: list[int]) -> list[int]:
    """Those of the columns headed like fields that move as the prices of separate assets do.

    There are none if any of them follows another column, as the fields of one asset would.
    """
    values = {at: _at_both_ends(table.column(at)) for at in (*fields, *others)}
    # Whole numbers beside prices with fractions are counts, such as open interest.
    whole = {at for at in fields if not _has_fractions(values[at])}
    prices = {at for at, h in fields.items() if h.is_price or h.text.lower() in _BAR}
    counts = whole - prices if len(whole) < len(fields) else set()
    with np.errstate(all="ignore"):
        logs = {at: np.log(values[at]) for at in fields if at not in counts}
        logs = {at: log for at, log in logs.items() if _moves_like_a_price(log)}
        strangers = list(filter(_moves_like_a_price, (np.log(values[at]) for at in others)))
        pairs = [*combinations(logs.values(), 2)]
        pairs += [(one, other) for one in logs.values() for other in strangers]
        return list(logs) if pairs and not any(_follows(*pair) for pair in pairs) else []


def _at_both_ends(column: Column) -> Floats:
    """The first and last rows, since one asset may have been listed long after another."""
    if len(column) > 2 * _END_ROWS:
        column = pa.chunked_array(column[:_END_ROWS].chunks + column[-_END_ROWS:].chunks)
    return rough_values(column)


def _has_fractions(values: Floats) -> bool:
    return bool((values[np.isfinite(values)] % 1).any())


def _moves_like_a_price(logs: Floats) -> bool:
    """A volume leaps, a dividend stands still, and a moving average seldom turns."""
    moves = np.diff(logs[np.isfinite(logs)])
    if len(moves) < _FEWEST_MOVES:
        return False
    return bool(0 < np.median(np.abs(moves)) < 0.1 and (moves[1:] * moves[:-1] > 0).mean() < 0.8)


def _follows(one: Floats, other: Floats) -> bool:
    """A bar's low stays near its close, and a market value rises and falls with it."""
    both = np.isfinite(one) & np.isfinite(other)
    if both.sum() <= _FEWEST_MOVES:
        return False
    one, other = one[both], other[both]
    gap = one - other
    # Between two assets the gap wanders, and so its range outgrows its daily change.
    tied = np.median(np.abs(gap - np.median(gap))) <= 1.5 * np.median(np.abs(np.diff(gap)))
    return bool(tied or (np.diff(one) * np.diff(other) >= 0).mean() > 0.95)
