"""Gives one column of dates to tables that have theirs across the top, or in three parts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import pyarrow.compute as pc

from lpplmon.core.errors import InputError
from lpplmon.core.spelling import setting
from lpplmon.sources.reader import cells, limits, words
from lpplmon.sources.reader.headings import Role, close_among, read_heading
from lpplmon.sources.reader.table import Column, Places, Rows, Table, as_text, table_of

TOP_ROWS = 10  # where a row of dates is looked for
_ACROSS = "column"
_FEWEST_DATES = 8  # a table of bars may have five in a row
_PARTS = [set(words.fold(names).split()) for names in (words.YEAR, words.MONTH, words.DAY + " tag")]


def is_row_of_dates(row: Sequence[str]) -> bool:
    last = [cell for cell in row if cell][-_FEWEST_DATES:]
    return len(set(last)) == _FEWEST_DATES and all(map(cells.is_written_date, last))


def transposed(rows: Rows) -> Table:
    """The table whose first row holds the dates, and whose other rows are assets or fields."""
    limits.check_shape(max(map(len, rows)), len(rows), limits.MAX_SHEET_CELLS)
    table = table_of(list(zip_longest(*rows, fillvalue="")), Places(_ACROSS))
    table.notes.append("dates run across the top")
    return table


def with_named_rows(table: Table, asked: str | None) -> Table:
    """A transposed table, headed by the one that names assets of the columns that describe them.

    `asked` is the heading of that column, if the user gave it.
    """
    rows = table.header
    if table.places.unit != _ACROSS or not (
        asked or (len(rows) > 1 and not any(map(_lists_fields, rows)))
    ):
        return table
    if asked:
        wanted = asked.strip().casefold()
        found = [row for at, row in enumerate(rows, 1) if wanted in (row[0].casefold(), str(at))]
        if not found:
            there = ", ".join(row[0] for row in rows[:20])
            raise InputError(
                f"{setting('symbol_column')}: there is no column {asked!r}; there are {there}"
            )
        naming = found[0]
    else:
        naming = rows[max(range(len(rows)), key=lambda at: _fitness_as_names(rows[at], at))]
    names = ["", *naming[1:]]
    namesakes = defaultdict(list)
    for at, name in enumerate(names[1:], 1):
        namesakes[name].append(at)
    for name, group in namesakes.items():
        if len(group) > 1:
            telling = [r for r in rows if len({r[at] for at in group} - {""}) == len(group)]
            for row in sorted(telling, key=lambda row: row[group[0]].isdecimal())[:1]:
                for at in group:
                    names[at] = f"{name} ({row[at]})".strip()
    notes = [*table.notes, *([f"assets named by {naming[0]}"] if naming[0] else [])]
    return replace(table, header=[names], all_assets=True, notes=notes)


def _lists_fields(row: list[str]) -> bool:
    """True for a column that says which rows are closes and which are volumes."""
    if read_heading(row[0]).role is Role.SYMBOL:
        return False
    names = list(set(row[1:]) - {""})
    all_fields = all(read_heading(name).role >= Role.VALUE for name in names)
    return len(names) > 1 and (all_fields or close_among(names) is not None)


def _fitness_as_names(row: list[str], position: int) -> tuple[bool, bool, bool, bool, int]:
    heading, filled = read_heading(row[0]), [cell for cell in row[1:] if cell]
    varied = len(set(filled)) > 1 and 2 * len(set(filled)) >= len(filled)
    naming = heading.role in (Role.NAME, Role.SYMBOL)
    naming = naming and not row[0].lower().endswith("id")
    worded = naming or not all(map(cells.is_number, filled))
    plain = naming and heading.plain
    return varied, naming, worded, plain, position if plain else -position


def with_joined_dates(table: Table) -> Table:
    """The table with its columns of years, months and perhaps days made into one."""
    names = [words.fold(name) for name in table.header[-1][:40]] if table.header else []
    year, month, day = (next((at for at, n in enumerate(names) if n in p), None) for p in _PARTS)
    if year is None or month is None:
        return table
    if any(table.mostly(at, _is_whole_date) for at in range(len(names))):
        return table
    parts = [at for at in (year, month, day) if at is not None]
    joined = pc.binary_join_element_wise(*(as_text(table.column(at)) for at in parts), " ")
    dates = pc.utf8_trim_whitespace(joined)
    kept = [at for at in range(table.width) if at not in parts]

    def column(index: int) -> Column:
        return table.column(kept[index - 1]) if index else dates

    header = [["", *(row[at] for at in kept)] for row in table.header]
    header[-1][0] = ", ".join(table.header[-1][at] for at in parts)
    return replace(table, header=header, width=len(kept) + 1, column=column, _samples={})


def _is_whole_date(cell: str) -> bool:
    return cells.is_written_date(cell) or (
        len(cell) == 8 and cell.startswith(("19", "20")) and cell.isdecimal()
    )
