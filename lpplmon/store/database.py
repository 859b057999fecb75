"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from lpplmon.core.errors import InputError, RunError, import_extra
from lpplmon.store import migrations
from lpplmon.store.read_only import ReadOnlyFile

MEMORY = ":memory:"
LOCK_WAIT_SECONDS = 30.0
_MOST_KEYS = 900  # SQLite before 3.32 takes 999 parameters
_WRITER_LOCK = int.from_bytes(b"lpplmon")


class Database:
    """A database that is checked, and created or upgraded, on first use."""

    def __init__(self, location: str | Path, lock_wait: float = LOCK_WAIT_SECONDS) -> None:
        self.url = _parse(location)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        on_disk = self.is_sqlite and self.url.database != MEMORY
        self.path = Path(str(self.url.database)) if on_disk else None
        # The query string may hold a password too.
        safe_url = self.url.set(query={}).render_as_string(hide_password=True)
        self.label = safe_url if "://" in str(location) else str(location)
        self._lock_wait = lock_wait
        self._engine: sa.Engine | None = None
        self._read_only: ReadOnlyFile | None = None

    @property
    def exists(self) -> bool:
        return self.path is None or self.path.exists()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent view of the store. It neither waits for a writer nor holds one up."""
        with self._clear_errors(), self._ready().connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            read_only = self._read_only
            yield connection
            if read_only and read_only.overwritten:
                raise RunError(f"the store {self.label} changed while it was read; try again")

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that has the store to itself, and commits whole or not at all."""
        with self._clear_errors(), self._ready().connect() as connection:
            self._lock(connection)
            yield connection
            connection.commit()

    @contextmanager
    def outside_transaction(self) -> Iterator[sa.Connection]:
        """For the statements, such as VACUUM, that no transaction may hold."""
        with self._clear_errors(), self._ready().connect() as connection:
            yield (
                connection
                if self.is_sqlite
                else connection.execution_options(isolation_level="AUTOCOMMIT")
            )

    def close(self) -> None:
        if self._engine is not None:
            self._engine.dispose()
            self._engine = None

    def _lock(self, connection: sa.Connection) -> None:
        if self.is_sqlite:  # taking the lock later would fail at once if another had written
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.exec_driver_sql(
                f"SET LOCAL lock_timeout = {int(self._lock_wait * 1000) + 1}"
            )
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})")

    def _ready(self) -> sa.Engine:
        if self._read_only and self._read_only.outdated:
            self.close()
        if self._engine is None:
            engine = self._sqlite_engine() if self.is_sqlite else self._postgres_engine()
            try:
                with engine.connect() as connection:
                    self._prepare(connection)
            except BaseException:
                engine.dispose()
                raise
            self._engine = engine
        return self._engine

    def _prepare(self, connection: sa.Connection) -> None:
        latest = migrations.known_revisions()[-1]
        if migrations.stored_revision(connection, self.label) == latest:
            return
        if self.is_sqlite:
            self._use_write_ahead_log(connection)
            # Rebuilding a table with foreign keys on would delete the rows that refer to it.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
        self._lock(connection)
        revision = migrations.stored_revision(connection, self.label)  # we may have been second
        if revision != latest:
            (migrations.upgrade if revision else migrations.create)(connection)
        connection.commit()
        if self.is_sqlite:
            connection.exec_driver_sql("PRAGMA foreign_keys = ON")

    def _use_write_ahead_log(self, connection: sa.Connection) -> None:
        # Unlike other statements, this one does not wait for a lock by itself.
        deadline = time.monotonic() + self._lock_wait
        while True:
            try:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except sa.exc.OperationalError as error:
                if _sqlite_code(error) != "SQLITE_BUSY" or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    def _sqlite_engine(self) -> sa.Engine:
        if self.path and self.path.is_dir():
            raise InputError(f"{self.label} is a folder, not an lpplmon store")
        if self.path and not self.path.parent.is_dir():
            raise InputError(f"cannot create {self.label}: there is no folder {self.path.parent}")

        self._read_only = ReadOnlyFile.of(self.path) if self.path else None
        if self._read_only:
            return self._read_only.engine(self.label, self._lock_wait)

        def connect() -> sqlite3.Connection:
            connection = sqlite3.connect(
                self.path or MEMORY, self._lock_wait, isolation_level=None, check_same_thread=False
            )
            connection.execute("PRAGMA foreign_keys = ON")
            return connection

        pool = sa.QueuePool if self.path else sa.StaticPool
        return sa.create_engine("sqlite://", creator=connect, poolclass=pool, hide_parameters=True)

    def _postgres_engine(self) -> sa.Engine:
        import_extra("psycopg", "postgres", "A PostgreSQL store")
        query = {"connect_timeout": "10", **self.url.query, "client_encoding": "utf8"}
        engine = sa.create_engine(
            self.url.set(query=query), pool_pre_ping=True, hide_parameters=True
        )
        sa.event.listen(engine, "connect", _use_exact_formats, insert=True)
        return engine

    @contextmanager
    def _clear_errors(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.DBAPIError as error:
            if _sqlite_code(error) == "SQLITE_NOTADB":
                raise InputError(f"{self.label} is not an lpplmon store, nor a database") from None
            reason = " ".join(str(error.orig).split("\n")[0].split())
            raise RunError(f"the store {self.label} failed: {reason}") from None


def insert_row(connection: sa.Connection, table: sa.Table, row: Mapping[str, Any]) -> int:
    """Insert a row and give its new number, without RETURNING, which needs SQLite 3.35."""
    key = connection.execute(table.insert(), row).inserted_primary_key
    assert key is not None
    return int(key[0])


def execute_each(
    connection: sa.Connection, statement: sa.Executable, rows: Sequence[Mapping[str, Any]]
) -> None:
    """Run a statement once for each row. SQLAlchemy would run it once for no rows too."""
    if rows:
        connection.execute(statement, rows)


def among(column: sa.Column[Any]) -> sa.ColumnElement[bool]:
    """The condition that `select_among` fills in."""
    return column.in_(sa.bindparam("keys", expanding=True))


def select_among(
    connection: sa.Connection, query: sa.Executable, keys: Collection[Any], **values: Any
) -> list[Any]:
    """The rows of a query with an `among` condition, for any number of keys."""
    listed = list(keys)
    rows: list[Any] = []
    for first in range(0, len(listed), _MOST_KEYS):
        rows += connection.execute(query, {"keys": listed[first : first + _MOST_KEYS], **values})
    return rows


def upsert(
    connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]], *key: str
) -> None:
    """Insert rows, or update those with the same `key` columns: by default, the primary key."""
    if rows:
        connection.execute(_upsert(table, tuple(rows[0]), key), rows)


@cache
def _upsert(table: sa.Table, given: tuple[str, ...], key: tuple[str, ...]) -> sa.TextClause:
    """As text, which suits both databases. SQLAlchemy compiles its own form anew at each use."""
    names = [f'"{table.c[each].name}"' for each in given]
    unique = key or [column.name for column in table.primary_key]
    return sa.text(
        f"INSERT INTO {table.name} ({', '.join(names)}) VALUES (:{', :'.join(given)}) "
        f"ON CONFLICT ({', '.join(unique)}) DO UPDATE SET "
        + ", ".join(f"{name} = excluded.{name}" for name in names)
    ).bindparams(*(sa.bindparam(each, type_=table.c[each].type) for each in given))


def _use_exact_formats(connection: Any, _record: object) -> None:
    """A server may be set to write dates day first, or to round floats."""
    connection.execute("SET DateStyle = ISO; SET extra_float_digits = 3")
    connection.commit()


def _sqlite_code(error: sa.exc.DBAPIError) -> str | None:
    return getattr(error.orig, "sqlite_errorname", None)


def _parse(location: str | Path) -> sa.URL:
    if not isinstance(location, str | PathLike | sa.URL):
        raise InputError(f"the store must be a path or a URL, not {type(location).__name__}")
    text = str(location)
    if "://" in text:
        try:
            url = sa.make_url(text)
        except (sa.exc.ArgumentError, ValueError):
            raise InputError("the store's URL should read postgresql://user@host/name") from None
        backend = url.get_backend_name()
        if backend in ("postgres", "postgresql"):
            if "@" in f"{url.host}{url.database}":  # the rest of the password would be shown
                raise InputError("in the store's URL, write an @ within the password as %40")
            return url.set(drivername="postgresql+psycopg")
        if backend != "sqlite":
            raise InputError(f"a store is a SQLite file or a PostgreSQL URL, not {backend}")
        text = url.database or MEMORY
    if not text:
        raise InputError("the store's path is empty")
    path = text if text == MEMORY else str(Path(text).expanduser().absolute())
    return sa.URL.create("sqlite", database=path)
