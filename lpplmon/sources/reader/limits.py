"""How much the reader takes on. Each limit is checked before the memory is spent."""

from collections.abc import Iterable, Iterator
from typing import IO

from lpplmon.core.errors import InputError

MAX_BYTES = 512 << 20  # of a file, and of what it unpacks to
MAX_PACKING = 200  # unpacked over packed size, past _SMALL; prices reach about 20
MAX_LINE_BYTES = 4 << 20
MAX_COLUMNS = 100_000
MAX_ROWS = 50_000_000
MAX_CELLS = 250_000_000
MAX_SHEET_CELLS = 20_000_000  # a sheet is held as a full rectangle, however few cells are filled
MAX_TITLE_LINES = 1000

_CHUNK, _SMALL = 1 << 20, 64 << 20


def check_size(size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise InputError(f"{what} is larger than the limit of {MAX_BYTES >> 20} MB")


def check_packing(size: int, packed: int) -> None:
    if size > max(_SMALL, MAX_PACKING * packed):
        raise InputError(
            f"the file, unpacked, is larger than the limit of {MAX_PACKING} times its size"
        )


def check_shape(rows: int, columns: int, cells: int = MAX_CELLS) -> None:
    for count, limit, unit in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * columns, cells, "cells"),
    ):
        if count > limit:
            raise InputError(f"the table has {count:,} {unit}, over the limit of {limit:,}")


def chunks(stream: IO[bytes], what: str = "the file") -> Iterator[bytes]:
    """The stream in pieces, up to the limit on size."""
    size = 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        check_size(size, what)
        yield chunk


def check_lines(pieces: Iterable[bytes]) -> None:
    """Refuse an overlong line in text that comes in `chunks`."""
    unfinished = 0
    for piece in pieces:
        ends = [at for at in (piece.find(b"\n"), piece.find(b"\r")) if at >= 0]
        unfinished += min(ends, default=len(piece))
        if unfinished > MAX_LINE_BYTES:
            raise InputError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB")
        if ends:
            unfinished = len(piece) - 1 - max(piece.rfind(b"\n"), piece.rfind(b"\r"))
