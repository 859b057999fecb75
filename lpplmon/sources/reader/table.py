"""Table: the cells of a file, whatever held them, and where in a grid of text the data begins."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lpplmon.core.arrays import Bools
from lpplmon.core.errors import InputError
from lpplmon.sources.reader import cells, limits
from lpplmon.sources.reader.headings import read_heading

Column: TypeAlias = pa.ChunkedArray
Rows: TypeAlias = Sequence[Sequence[str]]

SURE_RUN = 3  # this many dated rows together are a table, and not a title that holds a date
_SAMPLE = 24
_PAIR = re.compile(r"\('(.*)', '(.*)'\)")  # how pandas flattens two header rows into one


class NoTable(InputError):
    """There is nothing here that looks like prices."""

    def __init__(self, why: str = "found no rows with a date and a price") -> None:
        super().__init__(why)


class Places(NamedTuple):
    """Names a data row as the user's editor numbers it."""

    unit: str = "row"
    first: int = 1

    def of(self, row: int | np.integer) -> str:
        return f"{self.unit} {self.first + row}"


@dataclass
class Table:
    """The rows above the data as text, and the data by column, as text or as typed values."""

    header: list[list[str]]
    width: int
    column: Callable[[int], Column]
    places: Places = field(default_factory=Places)
    separator: str | None = None
    quoted: bool = False
    sure: bool = True
    """False if so few rows are dated that they may be notes."""
    all_assets: bool = False
    """True if each heading is known to be an asset's name, whatever word it is."""
    notes: list[str] = field(default_factory=list)
    _samples: dict[int, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        rows = [[cell.strip() for cell in row[: self.width]] for row in self.header]
        rows = [row + [""] * (self.width - len(row)) for row in rows if any(row)]
        if rows and any(pairs := [_PAIR.fullmatch(cell) for cell in rows[-1]]):
            split = [p.groups() if p else (c, "") for p, c in zip(pairs, rows[-1], strict=True)]
            rows[-1:] = map(list, zip(*split, strict=True))
        self.header = rows

    def sample(self, index: int) -> list[str]:
        """Some of a column's values from top to bottom, as text. Empty if the column is."""
        if index not in self._samples:
            column = self.column(index)
            self._samples[index] = _spread(column) or _spread(_filled(column))
        return self._samples[index]

    def mostly(self, index: int, test: Callable[[str], object]) -> bool:
        """True if half of a column's values pass, which leaves room for notes and faults."""
        sample = self.sample(index)
        needed = max((len(sample) + 1) // 2, 1)
        return len(list(islice(filter(test, sample), needed))) == needed


def is_text(column: Column) -> bool:
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    return kind in (pa.string(), pa.large_string())


def as_text(column: Column) -> Column:
    """The column as trimmed text, with blanks for nulls."""
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def matches(text: Column, pattern: str) -> Bools:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy()


@lru_cache(maxsize=16)
def _sampled_rows(rows: int) -> list[int]:
    return np.unique(np.linspace(0, rows - 1, min(rows, _SAMPLE)).astype(int)).tolist()


def _spread(column: Column) -> list[str]:
    # Taking rows from a column in several chunks would first copy all of it.
    values = (column[row].as_py() for row in _sampled_rows(len(column)))
    texts = [str(value).strip() for value in values if value is not None]
    return [text for text in texts if not cells.is_missing(text)]


def _filled(column: Column) -> Column:
    if is_text(column):
        distinct = pc.unique(as_text(column)).to_pylist()
        return pa.chunked_array([[t for t in distinct if not cells.is_missing(t)]], pa.string())
    return column.filter(pc.invert(column.is_null(nan_is_null=True)))


class Body(NamedTuple):
    """Where the data begins, and how sure that is. The greater of two is the likelier."""

    run: int
    written: bool
    start: int
    date_column: int


def find_body(rows: Rows) -> Body | None:
    """Find the first run of rows that have a date in the same column."""
    filled = [(at, row) for at, row in enumerate(rows) if any(cell.strip() for cell in row)]
    best: Body | None = None
    named: set[int] = set()
    for position, (_, row) in enumerate(filled):
        for column in date_columns(len(row)):
            written = cells.is_written_date(row[column])
            if not _is_date(row[column], column in named) or not _has_values(row, column):
                continue
            run = 0
            for _, below in filled[position : position + SURE_RUN]:
                run += _is_date(_cell(below, column), column in named, written)
            found = Body(run, written or column in named, position, column)
            if best is None or found[:2] > best[:2]:
                best = found
        if best and best[:2] == (SURE_RUN, True):
            break
        named |= {column for column in date_columns(len(row)) if read_heading(row[column]).is_time}
    if best is None:
        return None
    return best._replace(start=filled[_first_data_row([row for _, row in filled], best)][0])


def table_of(rows: Rows, first: Places) -> Table:
    """The table in rows of equal length, of which `first` names the top one."""
    body = find_body(rows[: limits.MAX_TITLE_LINES + SURE_RUN])
    if body is None:
        raise NoTable
    data = zip(*rows[body.start :], strict=True)
    columns = [pa.chunked_array([column], pa.string()) for column in data]
    header = [list(row) for row in rows[: body.start]]
    places = first._replace(first=first.first + body.start)
    return Table(header, len(columns), columns.__getitem__, places, sure=body.run == SURE_RUN)


def _first_data_row(rows: Rows, body: Body) -> int:
    """Rows above the run are data too, if faulty, until a header: they must not be lost unseen."""
    start = body.start
    for position in reversed(range(body.start)):
        row, date = rows[position], _cell(rows[position], body.date_column).strip()
        others = [cell for at, cell in enumerate(row) if at != body.date_column and cell.strip()]
        if _numbers_columns(row):
            break
        if date[:1].isdigit() or cells.is_written_date(date):
            if _is_date(date, True) and len(row) >= len(rows[body.start]):
                labelled = any(read_heading(cell).is_time for cell in others[:2])
                if labelled or (body.date_column and not _has_values(row, body.date_column)):
                    break
                start = position
            elif any(map(cells.is_number, others)) and not read_heading(date).is_time:
                start = position
        elif others or read_heading(date).is_time:
            break
    return start


def _numbers_columns(row: Sequence[str]) -> bool:
    """True for the header that pandas gives to unnamed columns."""
    names = [cell for cell in row if cell]
    return len(names) > 1 and names == [str(at) for at in range(len(names))]


def date_columns(width: int) -> list[int]:
    """The columns where a date is looked for: in a very wide table, those near either end."""
    return sorted({*range(width)[:40], *range(width)[-4:]})


def _cell(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_date(cell: str, named: bool, written: bool = False) -> bool:
    numbered = cells.is_date_number(cell) or (named and len(cell) > 3 and cell.strip().isdecimal())
    return (numbered and not written) or cells.is_written_date(cell)


def _has_values(row: Sequence[str], date_column: int) -> bool:
    others = [cell for at, cell in enumerate(row) if at != date_column]
    return bool(others) and (
        any(map(cells.is_number, others)) or all(map(cells.is_missing, others))
    )
