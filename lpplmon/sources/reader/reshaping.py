"""Gives one column of dates to tables that have theirs across the top, or in three parts."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import pyarrow.compute as pc

from lpplmon.sources.reader import cells, limits, words
from lpplmon.sources.reader.table import Column, Places, Rows, Table, as_text, table_of

TOP_ROWS = 10  # where a row of dates is looked for
_FEWEST_DATES = 8  # a table of bars may have five in a row
_PARTS = [set(words.fold(names).split()) for names in (words.YEAR, words.MONTH, words.DAY + " tag")]


def is_row_of_dates(row: Sequence[str]) -> bool:
    last = [cell for cell in row if cell][-_FEWEST_DATES:]
    return len(set(last)) == _FEWEST_DATES and all(map(cells.is_written_date, last))


def transposed(rows: Rows) -> Table:
    """The table whose first row holds the dates, and whose other rows are assets or fields."""
    limits.check_shape(max(map(len, rows)), len(rows), limits.MAX_SHEET_CELLS)
    table = table_of(list(zip_longest(*rows, fillvalue="")), Places("column"))
    table.notes.append("dates run across the top")
    return table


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
