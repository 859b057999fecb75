"""Finds tables set one below another, and tells several assets from the pages of one."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lpplmon.core.arrays import Bools, Ints
from lpplmon.core.errors import InputError
from lpplmon.sources.reader import cells
from lpplmon.sources.reader.columns.assets import Asset
from lpplmon.sources.reader.columns.layout import Layout
from lpplmon.sources.reader.headings import Role, read_heading
from lpplmon.sources.reader.table import Table, as_text
from lpplmon.sources.reader.words import fold

_TICKER = re.compile(r"[A-Z0-9^][A-Z0-9.=/&-]{0,11}")
_PAGING = re.compile(
    r"\b(?:(?:19|20)\d\d(?:[-/.]\d\d?)*|q[1-4]|(?:page|part|week) \d+|continued)\b"
)
_LABELS = (Role.NAME, Role.IDENTIFIER, Role.SYMBOL, Role.TIME, Role.DATE)
_JUMP = 8  # times the median move, or about five standard deviations


@dataclass(frozen=True)
class Piece:
    """One table of a stack. Its numbers count the rows of the whole."""

    header: list[list[str]]
    top: int
    """Where its titles and headings begin."""
    start: int
    """Where its data begins."""


@dataclass(frozen=True)
class Stack:
    layout: Layout
    pieces: list[Piece]

    def tables(self) -> dict[str, Table]:
        """The tables by their titles. There are none unless each has a title of its own."""
        stops = [*(piece.top for piece in self.pieces[1:]), None]
        names = self._titles()
        return {
            n: self._table(p, stop) for n, p, stop in zip(names, self.pieces, stops, strict=False)
        }

    def check_is_one_asset(self, asset: Asset) -> None:
        """Pages or downloads of one asset have the same headings, and prices that carry on."""
        first, *others = self.pieces
        known = {_gist(cell) for row in first.header for cell in row}
        named = [fold(heading.text) for heading in self.layout.headings]
        for piece in others:
            new = [cell for row in piece.header for cell in row if _gist(cell) not in {"", *known}]
            headings = Layout(self._table(piece, None), self.layout.options).headings
            if [fold(heading.text) for heading in headings] != named:
                raise self.refusal(piece, "other columns")
            if any(map(_TICKER.fullmatch, new)):
                raise self.refusal(piece, "another title")
        starts = np.array([piece.start for piece in others])
        rows, local, closes = asset.dated_prices()
        order = np.argsort(local, kind="stable")
        tables = np.searchsorted(starts, rows[order], "right")
        moves = np.abs(np.diff(np.log(closes[order])))
        seams = tables[1:] != tables[:-1]
        # Tables that share their dates meet at every row, so moves are measured within each.
        within = np.abs(np.diff(np.log(closes)))
        if not within.any():
            return
        jumps = seams & (moves > _JUMP * np.median(within[within > 0]))
        if jumps.sum() > seams.sum() / 10:  # of many pages, one may begin with a true crash
            at = int(jumps.argmax())
            raise self.refusal(
                self.pieces[tables[at : at + 2].max()], "prices that do not carry on"
            )

    def refusal(self, piece: Piece, difference: str) -> InputError:
        place = self.layout.table.places.of(piece.top)
        return InputError(
            f"a second table, with {difference}, begins on {place}; "
            "put each asset's name on a line above its table, or if all is one asset, "
            "delete the lines between the tables"
        )

    def _table(self, piece: Piece, stop: int | None) -> Table:
        whole = self.layout.table
        return replace(
            whole,
            header=piece.header,
            column=lambda at: whole.column(at)[piece.start : stop],
            places=whole.places._replace(first=whole.places.first + piece.start),
            _samples={},
        )

    def _titles(self) -> list[str]:
        """The header row that differs in every table: one of tickers, or else the lowest."""
        choices = []
        for rows in zip(*(reversed(piece.header) for piece in self.pieces), strict=False):
            shared = set.intersection(*map(set, rows))
            names = [_name([cell for cell in row if cell not in shared]) for row in rows]
            if all(gists := set(map(_gist, names))) and len(gists) == len(names):
                choices.append(names)
        tickers = [names for names in choices if all(map(_TICKER.fullmatch, names))]
        return tickers[-1] if tickers else next(iter(choices), [])


def find_stack(layout: Layout, undated: Bools) -> Stack | None:
    """The tables, if rows without a date hold new headings or a new title."""
    table, dated = layout.table, np.flatnonzero(~undated)
    if not len(dated) or not table.header:
        return None
    inner = dated[0] + np.flatnonzero(undated[dated[0] : dated[-1]])
    price = next(iter(layout.prices.values()))
    filled = [np.array(_cells(table, at, inner), object) != "" for at in (0, layout.date, price)]
    inner = inner[np.any(filled, axis=0)]
    if not len(inner):
        return None
    columns = [_cells(table, at, inner) for at in range(table.width)]
    rows = list(map(list, zip(*columns, strict=True)))
    after = np.searchsorted(dated, inner)
    cuts = np.flatnonzero(np.diff(after, prepend=-1, append=-1)).tolist()
    pieces = [Piece(table.header, 0, 0)]
    for low, high in pairwise(cuts):
        # A total belongs to the table above, and a price with a faulty date to the table below.
        texts = [at for at in range(low, high) if not _is_priced(rows[at], price, layout.date)]
        lines = [rows[at] for at in texts]
        if not lines:
            continue
        top, start = int(inner[texts[0]]), int(inner[texts[-1]]) + 1
        if any(_heads(row, layout, price) for row in lines):
            pieces.append(Piece(lines, top, start))
        elif header := _retitled(table.header, lines[-1], set_apart=bool(undated[start - 2])):
            pieces.append(Piece(header, top, start))
    return Stack(layout, pieces) if len(pieces) > 1 else None


def _cells(table: Table, column: int, rows: Ints) -> list[str]:
    return as_text(table.column(column).take(rows)).to_pylist()


def _is_priced(row: list[str], price: int, date: int) -> bool:
    """`Symbol, 7203` and `Date, 7203` hold a ticker, and no price."""
    return cells.is_number(row[price]) and read_heading(row[date]).role not in _LABELS


def _heads(row: list[str], layout: Layout, price: int) -> bool:
    if row[price] and row[price] == layout.headings[price].text:
        return True
    timed = any(heading.is_time and heading.plain for heading in map(read_heading, row[:40]))
    return timed and sum(not cells.is_missing(cell) for cell in row) > 1


def _retitled(header: list[list[str]], line: list[str], set_apart: bool) -> list[list[str]] | None:
    """The header under a new title, where `line` is one and not a note such as `market closed`."""
    lone = [at for at, row in enumerate(header) if sum(map(bool, row)) == 1]
    title = _name(line)
    if sum(map(bool, line)) > 1 or cells.is_missing(title):
        return None
    if not lone:
        return [line, *header] if _TICKER.fullmatch(title) and title.isalpha() else None
    if set_apart or (_TICKER.fullmatch(title) and _TICKER.fullmatch(_name(header[lone[-1]]))):
        return [line if at == lone[-1] else row for at, row in enumerate(header)]
    return None


def _name(row: list[str]) -> str:
    """The ticker of `Ticker: PLDN` or `PLDN_Close`. `Close` and `Volume` name nothing."""
    texts = [cell for cell in dict.fromkeys(row) if cell]
    if len(texts) == 1 and _TICKER.fullmatch(texts[0]):
        return texts[0]
    if len(rests := {read_heading(text).rest for text in texts} - {""}) != 1:
        return " ".join(texts) if rests else ""
    rest = rests.pop()
    return rest if _TICKER.fullmatch(rest) else " ".join(texts).strip("#=[] ")


def _gist(title: str) -> str:
    """What a title says, beyond which year or page it heads."""
    found = re.findall(r"\w+", _PAGING.sub("", fold(title)))
    return " ".join(word for word in found if word not in cells.MONTHS or title.isupper())
