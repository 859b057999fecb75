"""Querying a SQLite store that this user may not write to."""

import os
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Self

import sqlalchemy as sa

from lpplmon.store import migrations


class ReadOnlyFile:
    """A store as it stood when it was opened.

    SQLite reads a store through its write-ahead log, whose files only a writer can make. Without
    them, the main file is the whole store. It is then read with no lock, so we watch for writers.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._files = [Path(f"{path}{suffix}") for suffix in ("", "-wal", "-shm")]
        self._stamps = _, log, index = [_stamp(file) for file in self._files]
        self._unlocked = log is None or (log[0] == 0 and index is None)

    @classmethod
    def of(cls, path: Path) -> Self | None:
        """None for a store that can be written, or that does not exist yet."""
        path = path.resolve()
        writable = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
        return None if writable or _stamp(path) is None else cls(path)

    @property
    def outdated(self) -> bool:
        """Whether it must be opened again to show what is stored now."""
        return self._stamps != [_stamp(file) for file in self._files]

    @property
    def overwritten(self) -> bool:
        """Whether a read may have mixed old pages with new ones."""
        return self._unlocked and self._stamps[0] != _stamp(self._path)

    def engine(self, label: str, lock_wait: float) -> sa.Engine:
        """A store of an older format is upgraded in a temporary copy."""
        uri = f"{self._path.as_uri()}?mode=ro&immutable={self._unlocked:d}"

        connect_to = partial(
            sqlite3.connect, timeout=lock_wait, isolation_level=None, check_same_thread=False
        )

        def connect() -> sqlite3.Connection:
            return connect_to(uri, uri=True)

        def copy() -> sqlite3.Connection:
            temporary = connect_to("")  # SQLite deletes it on closing
            with closing(connect()) as original:
                original.backup(temporary)
            return temporary

        make_engine = partial(sa.create_engine, "sqlite://", hide_parameters=True)
        with make_engine(creator=connect, poolclass=sa.NullPool).connect() as found:
            if migrations.stored_revision(found, label) == migrations.known_revisions()[-1]:
                return make_engine(creator=connect, poolclass=sa.QueuePool)
        engine = make_engine(creator=copy, poolclass=sa.StaticPool)
        with engine.begin() as connection:
            migrations.upgrade(connection)
            connection.exec_driver_sql("PRAGMA query_only = ON")  # a write to it would be lost
        return engine


def _stamp(file: Path) -> tuple[int, int] | None:
    """A file's size and time of change, or None if there is none."""
    try:
        found = file.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns
