"""Spares tests that open many SQLite stores two costs that a user pays only once."""

import pytest
import sqlalchemy as sa

from lpplmon.store.database import Database

_compiled = {}
_dialects = []


@pytest.fixture(autouse=True)
def quick_sqlite(monkeypatch):
    """Stores share their compiled statements, and do not wait for the disk."""
    make_engine = Database._sqlite_engine

    def quick_engine(database):
        engine = make_engine(database)
        if database._read_only is None:
            if not _dialects:
                _dialects.append(engine.dialect)
            engine.dialect = _dialects[0]  # it is part of a compiled statement's key
            engine.update_execution_options(compiled_cache=_compiled)
            sa.event.listen(engine, "connect", lambda db, _: db.execute("PRAGMA synchronous = OFF"))
        return engine

    monkeypatch.setattr(Database, "_sqlite_engine", quick_engine)
