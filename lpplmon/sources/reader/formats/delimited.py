"""Splits delimited text into a Table."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, zip_longest

import pyarrow as pa
from pyarrow import csv as arrow_csv

from lpplmon.core.errors import InputError
from lpplmon.sources.reader import cells, limits
from lpplmon.sources.reader.formats.decoding import decode
from lpplmon.sources.reader.headings import read_heading
from lpplmon.sources.reader.reshaping import TOP_ROWS, is_row_of_dates, transposed
from lpplmon.sources.reader.table import SURE_RUN, Body, Column, NoTable, Places, Table, find_body

# The comma comes late, since it also stands inside numbers and dates.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", " ": "spaces"}
_HINT = re.compile(rb'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_BATCH_CELLS = 1 << 19

Record = tuple[int, list[str]]  # the lines before a row, and its cells


def read_delimited(raw: bytes, encoding: str | None = None) -> Table:
    text, notes = decode(raw, encoding)
    if re.match(rb'\s*(?:\[\s*)?(?:\{\s*"|\[\s*[\d"])', text[:200]):
        raise NoTable("this is JSON; save it as CSV")
    if table := _dated_across(text):
        return table
    text = _aligned_as_tabs(text)
    try:
        separator, head, body = _find_table(text)
    except NoTable:
        if not re.match(rb'"[^\n]*[,;\t][^\n]*"\n"[^\n]*"\n', text):
            raise
        # A spreadsheet that did not split the lines has saved each as one quoted cell.
        text = re.sub(rb'(?m)^"|"$', b"", text).replace(b'""', b'"')
        separator, head, body = _find_table(text)
    skipped = head[body.start][0]
    header = [row for _, row in head[: body.start]]
    header = header[-1:] if separator == " " else header  # titles fall apart into words
    data = [row for _, row in head[body.start :]]
    width = _width(header, data, body, separator)
    lines = io.BytesIO(text)
    offset = sum(map(len, islice(lines, skipped)))
    columns = _split_quickly(text, offset, separator, len(data[0]), width)
    columns = columns or _split(lines, separator, width, skipped)
    notes.append(f"separated by {_SEPARATORS.get(separator, repr(separator))}")
    return Table(
        header,
        width,
        columns.__getitem__,
        Places("line", skipped + 1),
        separator,
        quoted=b'"' in text[offset : offset + 1000],
        sure=body.run == SURE_RUN,
        notes=notes,
    )


def _dated_across(text: bytes) -> Table | None:
    lines = io.BytesIO(text)
    for skipped, line in enumerate(islice(lines, TOP_ROWS)):
        for separator in "\t;|,":
            if is_row_of_dates(line[-1000:].decode(errors="replace").strip().split(separator)):
                lines.seek(-len(line), io.SEEK_CUR)
                limits.check_shape(1, text.count(b"\n"))
                return transposed([row for _, row in _records(lines, separator, skipped)])
    return None


def _aligned_as_tabs(text: bytes) -> bytes:
    """Columns aligned with spaces, if every line shows them all: cells may hold single spaces."""
    first = text[: text.find(b"\n")].strip()
    if b"  " not in first or re.search(rb"[\t;|,]", first):
        return text
    lines = [re.sub(rb"  +", b"\t", line.strip()) for line in text.split(b"\n")]
    even = len({line.count(b"\t") for line in lines if line}) == 1
    return b"\n".join(lines) if even else text


def _find_table(text: bytes) -> tuple[str, list[Record], Body]:
    """The separator that makes dated rows of the first lines, those lines, and the body."""
    hint = _HINT.match(text)
    hinted = hint[1].decode("latin-1") if hint and hint[1] in b"\t;|,:~^" else ""
    best: tuple[str, list[Record], Body] | None = None
    fault: InputError | None = None
    for count in (8, 60, limits.MAX_TITLE_LINES + SURE_RUN):
        start = b"".join(islice(io.BytesIO(text[: 4 * limits.MAX_LINE_BYTES]), count))
        for separator in dict.fromkeys([*hinted, *_SEPARATORS]):
            if separator.encode() not in start or (separator == " " and best):
                continue
            try:
                head = list(_records(io.BytesIO(start), separator))
            except InputError as error:
                fault = fault or error
                continue
            body = find_body([row for _, row in head])
            if body and (best is None or body[:2] > best[2][:2]):
                best = separator, head, body
        if len(start) == len(text) or (best and best[2][:2] == (SURE_RUN, True)):
            break
    if best:
        return best
    first = text[:200].lstrip()[:1]
    if fault or first not in (b"<", b"{", b"[") or re.match(rb"<\w+>[,;\t]", text):
        raise fault or NoTable
    raise NoTable(f"this is {'a web page or XML' if first == b'<' else 'JSON'}; save it as CSV")


def _records(lines: io.BytesIO, separator: str, skipped: int = 0) -> Iterator[Record]:
    texts = (line.decode(errors="replace") for line in lines)
    if separator == " ":
        texts = (line.strip() for line in texts)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    before = skipped
    try:
        for row in reader:
            if len(row) > limits.MAX_COLUMNS:
                limits.check_shape(1, len(row))
            if skipped + reader.line_num > before + 1 and _swallows_rows(row, separator):
                raise InputError(f"line {before + 1} opens a quote and does not close it")
            yield before, row
            before = skipped + reader.line_num
    except csv.Error:
        raise InputError(
            f"line {before + 1} has a cell over the limit of {csv.field_size_limit():,} "
            "characters, or a quote that is not closed"
        ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    inner = (line for cell in row for line in cell.split("\n")[1:4] if separator in line)
    pieces = (piece.strip('"') for line in inner for piece in line.split(separator)[:40])
    return any(cells.is_written_date(piece) or cells.is_date_number(piece) for piece in pieces)


def _width(header: list[list[str]], data: list[list[str]], body: Body, separator: str) -> int:
    """The number of columns: a row with values beyond them has a separator inside a cell."""
    width = len(data[0])
    names = max((row for row in header[-4:]), key=len, default=[])
    lone_price = len(names) == 1 and read_heading(names[0]).is_price and not body.date_column
    if len(names) < 2 and not lone_price:
        return width
    last = header[-1] if len(header[-1]) == len(names) else names
    dated = [at for at, name in enumerate(last[:40]) if read_heading(name).is_time]
    if len(last) == width - 1 and data[0][-1].strip() and body.date_column not in dated:
        last.insert(0, "")  # R gives the column of row names no heading
        return width
    if not any(read_heading(name).is_time or read_heading(name).is_price for name in names[:40]):
        return max(width, len(names))
    if separator == " " and len(names) != width:
        raise InputError("the headings do not match the columns; separate them by commas or tabs")
    return len(names)


def _split_quickly(
    text: bytes, offset: int, separator: str, found: int, width: int
) -> list[Column] | None:
    """The columns, if every line has the same cells. `_split` is the plain twin."""
    rows = text.count(b"\n", offset) + (not text.endswith(b"\n"))
    limits.check_shape(rows, width)
    padded_quotes = text.find(b'"', offset) >= 0 and text.find(b' "', offset) >= 0
    if found != width or separator == " " or padded_quotes:
        return None
    names = [str(at) for at in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(text).slice(offset)),
            arrow_csv.ReadOptions(
                column_names=names, use_threads=False, block_size=4 * limits.MAX_LINE_BYTES
            ),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return table.columns if table.num_rows == rows else None


def _split(lines: io.BytesIO, separator: str, width: int, skipped: int) -> list[Column]:
    rows = _fitted(_records(lines, separator, skipped), width, lines.getvalue().endswith(b"\n"))
    batches = []
    while batch := list(islice(rows, _BATCH_CELLS // width + 1)):
        columns = islice(zip_longest(*batch, [""] * width, fillvalue=""), width)
        batches.append([pa.array(column[:-1], pa.string()) for column in columns])
    return [pa.chunked_array(pieces) for pieces in zip(*batches, strict=True)]


def _fitted(records: Iterator[Record], width: int, finished: bool) -> Iterator[list[str]]:
    """Rows of at most `width` cells. Only notes may be cut to fit."""

    def is_data(row: list[str]) -> bool:
        return any(cells.is_written_date(c) or cells.is_date_number(c) for c in row[:40])

    before, previous, last = 0, [""], [""]
    for before, row in records:
        if len(row) > width and not all(map(cells.is_missing, row[width:])) and is_data(row):
            raise InputError(
                f"line {before + 1} has {len(row)} cells, but the table has {width} columns; "
                "a number or date that holds the separator needs quotes"
            )
        previous, last = last, row[:width]
        yield last
    if not finished and len(last) < len(previous) and is_data(last):
        raise InputError(f"line {before + 1} is cut short: is the file still being written?")
