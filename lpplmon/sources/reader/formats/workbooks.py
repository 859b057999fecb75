"""Reads the sheets of xlsx, xls and ods workbooks as Tables."""

import io
import os
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum

from lpplmon.core.errors import InputError
from lpplmon.sources.reader import limits
from lpplmon.sources.reader.formats.delimited import read_delimited
from lpplmon.sources.reader.reshaping import TOP_ROWS, is_row_of_dates, transposed
from lpplmon.sources.reader.table import Places, Table, table_of

_XLSX_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Za-z]{1,7})(\d{1,12})"[^<>]*(?<!/)>')
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,18})"')
_XLS_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00(.{12})\x00\x00", re.DOTALL)


def sheets(raw: bytes) -> dict[str, Callable[[], Table]]:
    """A reader for each sheet, by name."""
    (_check_zipped if raw.startswith(b"PK") else _check_xls)(raw)
    with _faults():
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {name: partial(_read_sheet, book, name) for name in names}


@contextmanager
def _faults() -> Iterator[None]:
    try:
        with _stderr_muted():
            yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(f"the workbook is damaged or locked: {error}") from None


@contextmanager
def _stderr_muted() -> Iterator[None]:
    """A panic prints its backtrace straight to the process's stderr, past Python's."""
    with ExitStack() as stack:
        with suppress(OSError):  # there may be no stderr
            kept = os.dup(2)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 2)
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        yield


def _read_sheet(book: CalamineWorkbook, name: str) -> Table:
    with _faults():
        sheet = book.get_sheet_by_name(name)
        values = sheet.to_python()
    rows = [[_text(value) for value in row] for row in values]
    if sheet.width == 1:  # a CSV file that the spreadsheet did not split
        return read_delimited("\n".join(row[0] for row in rows).encode())
    for at, row in enumerate(rows[:TOP_ROWS]):
        if is_row_of_dates(row):
            return transposed(rows[at:])
    return table_of(rows, Places("row", (sheet.start or (0, 0))[0] + 1))


def _text(value: object) -> str:
    """A cell as text. 1.234 becomes 1234e-3, which reads the same with either decimal mark."""
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    if isinstance(value, datetime) and value.year < 9999:  # fractions of a day are inexact
        return (value + timedelta(milliseconds=5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return _text(datetime.combine(datetime.min, value))[-8:]
    return "24:00:00" if value == timedelta(days=1) else str(value)


# Calamine takes memory for a sheet's whole rectangle at once, and ends the process if there is not
# enough. So the rectangle is measured first.


def _check_zipped(raw: bytes) -> None:
    with ZipFile(io.BytesIO(raw)) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                check = _check_ods if member.filename == "content.xml" else _check_xlsx
                check(_whole_tags(limits.chunks(stream)))


def _whole_tags(pieces: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        whole, bracket, rest = (rest[-4096:] + piece).rpartition(b">")
        yield whole + bracket


def _check_xlsx(pieces: Iterator[bytes]) -> None:
    rows = columns = 0
    for piece in pieces:
        found = _XLSX_CELL.findall(piece)
        rows = max([rows, *map(int, {row for _, row in found})])
        for letters in {letters.upper() for letters, _ in found}:
            number = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))
            columns = max(columns, number)
        limits.check_shape(rows, columns, limits.MAX_SHEET_CELLS)


def _check_ods(pieces: Iterator[bytes]) -> None:
    row = column = columns = 0
    for piece in pieces:
        for tag, attributes in _ODS_TAG.findall(piece):
            repeat = int(match[1]) if (match := _ODS_REPEAT.search(attributes)) else 1
            if tag == b"table":
                row = column = columns = 0
            elif tag == b"table-row":
                row, column = row + repeat, 0
            else:
                column += repeat
                if b"value" in attributes:
                    columns = max(columns, column)
                    limits.check_shape(row, columns, limits.MAX_SHEET_CELLS)


def _check_xls(raw: bytes) -> None:
    for record in _XLS_DIMENSIONS.findall(raw):
        top, bottom, left, right = struct.unpack("<IIHH", record)
        if top > bottom or left > right:
            raise InputError("the workbook is damaged: a sheet ends before it begins")
        limits.check_shape(bottom - top, right - left, limits.MAX_SHEET_CELLS)
