"""Prices in a file, or on standard input."""

import os
import sys
import threading
from collections.abc import Hashable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any
from weakref import WeakValueDictionary

from lpplmon.sources.reader import limits
from lpplmon.sources.reader.contents import Contents, blaming, read_contents
from lpplmon.sources.reader.formats.containers import stem
from lpplmon.sources.reader.options import ReadOptions
from lpplmon.sources.tabular import TabularSource

STDIN = "-"
_EDGE = 4096


class FileSource(TabularSource):
    """One asset in a CSV, spreadsheet or Parquet file, which may be compressed.

    Args:
        path: The file, or `-` for standard input.
        name: The asset's name. By default it is the `symbol` option, or else the file's name.
        **options: How to read an unclear file, as for `open_sources`.
    """

    def __init__(self, path: str | Path, *, name: str | None = None, **options: Any) -> None:
        self.path = Path(path)
        self.options = ReadOptions(**options)
        self.name = name or self.options.symbol or ("stdin" if path == STDIN else stem(path))
        self._file = _Pipe(None, self.options) if path == STDIN else _open(self.path, self.options)

    @property
    def origin(self) -> str | None:
        if isinstance(self._file, _Pipe):
            return None
        picks = {key: getattr(self.options, key) for key in ("sheet", "symbol", "column")}
        return "#".join([self._file.resolved, *(f"{k}={v}" for k, v in picks.items() if v)])

    def contents(self) -> Contents:
        return self._file.contents()


class _File:
    """A file's latest parse, which is kept for as long as the file does not change."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self._shown, self._options = path.absolute(), str(path), options
        self.resolved = os.path.realpath(path)
        self._parsed: tuple[Hashable, Contents] | None = None

    def contents(self) -> Contents:
        with _LOCK:
            with blaming(self._shown):
                stream = self.path.open("rb")
            with stream:
                state = _state(stream)
                if self._parsed is None or self._parsed[0] != state:
                    self._parsed = None  # not to hold two parses at once
                    self._parsed = state, read_contents(stream, self._shown, self._options)
            return self._parsed[1]


class _Pipe:
    """Standard input or a named pipe, which can be read only once."""

    def __init__(self, path: Path | None, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self._parsed: Contents | None = None

    def contents(self) -> Contents:
        if self._parsed is None:
            where = str(self._path or "standard input")
            with TemporaryFile() as spool, ExitStack() as stack:
                with blaming(where):
                    pipe = stack.enter_context(self._path.open("rb")) if self._path else None
                    spool.writelines(limits.chunks(pipe or sys.stdin.buffer))
                self._parsed = read_contents(spool, where, self._options)
        return self._parsed


_LOCK = threading.Lock()
_FILES: WeakValueDictionary[Hashable, _File] = WeakValueDictionary()


def _open(path: Path, options: ReadOptions) -> _File | _Pipe:
    """Sources that differ only in their symbol share one parse."""
    with suppress(OSError):  # it is reported when the file is read
        if path.is_fifo() or path.is_char_device():
            return _Pipe(path, options)
    key = path.absolute(), options.model_copy(update={"symbol": None})
    return _FILES.setdefault(key, _File(path, options))


def _state(stream: IO[bytes]) -> Hashable:
    """The clock may not tick between two writes, so the file's ends count too."""
    status = os.fstat(stream.fileno())
    head = stream.read(_EDGE)
    stream.seek(max(status.st_size - _EDGE, 0))
    ends = hash(head + stream.read(_EDGE))
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, ends
