"""Opens a file by what its first bytes say it is, whatever its name."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePath
from typing import IO, Any
from zipfile import BadZipFile, ZipFile

import pyarrow as pa

from lpplmon.core.errors import InputError
from lpplmon.sources.reader import limits
from lpplmon.sources.reader.formats.columnar import read_parquet
from lpplmon.sources.reader.formats.delimited import read_delimited
from lpplmon.sources.reader.table import NoTable, Table

Parts = dict[str, Callable[[], Table]]

_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_NOT_PRICES = """
    .md .rst .pdf .doc .docx .png .jpg .jpeg .svg .html .json .xml .toml .yaml .yml .ini .log
    .py .ipynb .r .sh .db .db-wal .db-shm .sqlite .lock .bak .tmp .part .crdownload
"""
_DEEPEST = 3
_UNPACKED = "the file, unpacked,"
_DAMAGE = (
    BadZipFile,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    pa.ArrowException,
    UnicodeError,
    OverflowError,
)


def stem(path: str | PurePath) -> str:
    """A file's name without its extension, nor that of its compression."""
    path = PurePath(path)
    inner = PurePath(path.stem)
    packed = path.suffix.lower() in _PACKED_SUFFIXES and 3 < len(inner.suffix) <= 8
    return inner.stem if packed else path.stem


def may_hold_prices(path: PurePath) -> bool:
    """False for what lies beside prices in a folder or zip: hidden files, documents, code."""
    hidden = path.name.startswith((".", "~$", "_"))
    return not hidden and path.suffix.lower() not in _NOT_PRICES.split()


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turn what the libraries raise for a bad file into an InputError."""
    try:
        yield
    except MemoryError:
        raise InputError("there is not enough memory to read it") from None
    except OSError as error:
        raise InputError(error.strerror or f"the file is damaged: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"the file is damaged: {error}") from None


def open_parts(stream: IO[bytes], encoding: str | None, depth: int = 0) -> Parts:
    """A reader for each table in a seekable stream, by the name of its sheet or zipped file."""
    limits.check_size(stream.seek(0, io.SEEK_END))
    stream.seek(0)
    magic = stream.read(8)
    stream.seek(0)
    if not magic:
        raise NoTable("the file is empty")
    if depth > _DEEPEST:
        raise InputError(f"archives are nested deeper than the limit of {_DEEPEST}")
    for start, unpack in _PACKERS.items():
        if magic.startswith(start):
            return open_parts(_unpacked(unpack(stream), stream), encoding, depth + 1)
    if magic.startswith(b"PAR1"):
        return {"": partial(read_parquet, stream)}
    if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_parts(stream, encoding, depth)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        return _sheets(stream)
    limits.check_lines(limits.chunks(stream))
    stream.seek(0)
    return {"": lambda: read_delimited(stream.read(), encoding)}


def _unpacked(stream: IO[bytes], packed: IO[bytes]) -> IO[bytes]:
    """Unpack twice, first only to measure, so that too much is refused without being held."""
    with stream:
        for _ in limits.chunks(stream, _UNPACKED):
            limits.check_packing(stream.tell(), packed.tell())
        stream.seek(0)
        return io.BytesIO(stream.read())


def _sheets(stream: IO[bytes]) -> Parts:
    from lpplmon.sources.reader.formats.workbooks import sheets

    stream.seek(0)
    return sheets(stream.read())


def _zip_parts(stream: IO[bytes], encoding: str | None, depth: int) -> Parts:
    with _zip_faults():
        archive = ZipFile(stream)
        limits.check_size(sum(member.file_size for member in archive.infolist()), _UNPACKED)
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            return _sheets(stream)

    def read_member(name: str) -> Table:
        with _zip_faults():
            member = _unpacked(archive.open(name), stream)
        parts = open_parts(member, encoding, depth + 1)
        if len(parts) != 1:
            raise InputError(f"{name} holds {len(parts)} tables; unzip it first")
        return next(iter(parts.values()))()

    names = [member.filename for member in archive.infolist() if not member.filename.endswith("/")]
    return {n: partial(read_member, n) for n in sorted(names) if may_hold_prices(PurePath(n))}


@contextmanager
def _zip_faults() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:  # a password, an unknown method, a bad offset
        raise InputError(f"the zip file is damaged or locked: {error}") from None
