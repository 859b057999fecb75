"""The right to send a store's messages. One process holds it at a time, and dying gives it up.

It is apart from the writer's lock, so a slow target holds up no replay.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from lpplmon.core.errors import RunError
from lpplmon.store.database import Database

WAIT_SECONDS = 90  # longer than a target can take to time out
_KEY = int.from_bytes(b"lpplsend")
_LOCK_NOT_AVAILABLE = "55P03"


@contextmanager
def sender_lock(database: Database) -> Iterator[None]:
    if not database.is_sqlite:
        with _advisory_lock(database):
            yield
    elif database.path:
        with _file_lock(Path(f"{database.path.resolve()}-sender")):
            yield
    else:  # no other process can see a store in memory
        yield


@contextmanager
def _file_lock(path: Path) -> Iterator[None]:
    """An empty database, for SQLite's own locking, which works wherever the store does."""
    try:
        with closing(sqlite3.connect(path, WAIT_SECONDS, isolation_level=None)) as connection:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN IMMEDIATE")
            yield
    except sqlite3.Error as error:
        if error.sqlite_errorname == "SQLITE_BUSY":
            raise _busy() from None
        raise RunError(f"cannot lock {path}: {error}") from None


@contextmanager
def _advisory_lock(database: Database) -> Iterator[None]:
    with database.read() as connection:  # the lock lasts as long as this transaction
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = {int(WAIT_SECONDS * 1000)}")
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
        try:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_KEY})")
        except sa.exc.OperationalError as error:
            if getattr(error.orig, "sqlstate", None) == _LOCK_NOT_AVAILABLE:
                raise _busy() from None
            raise
        yield


def _busy() -> RunError:
    return RunError(f"another monitor has been sending for {WAIT_SECONDS} s; messages will wait")
