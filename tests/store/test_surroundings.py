"""A store among users' grants, views, server settings and file permissions."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
import sqlalchemy as sa

from lpplmon.core.errors import RunError
from lpplmon.core.shipped import shipped_folder
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.store import migrations
from lpplmon.store.fitstore import FitStore
from lpplmon.store.monitoring import outbox
from lpplmon.store.runs import start_run
from tests.rules import STICKY, assert_same_history
from tests.series import random_walk

PRICES = random_walk(120, 2, name="日経")
on_postgres = pytest.mark.parametrize("db", ["postgresql"], indirect=True)
on_sqlite = pytest.mark.parametrize("db", ["sqlite"], indirect=True)

NEXT_REVISION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9999", "{latest}"

def upgrade():
    rebuild = "always" if op.get_bind().dialect.name == "sqlite" else "never"
    with op.batch_alter_table("episodes", recreate=rebuild) as table:
        table.add_column(sa.Column("novelty", sa.Integer))
"""


def replay(db, rows=None):
    with FitStore(db) as store:
        Scheduler(PRICES[:rows], STICKY, store=store).replay()


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Call it to ship a format with one more column, in a table and its view, and one more view."""

    def ship():
        storage = shutil.copytree(shipped_folder("storage"), tmp_path / "storage")
        revision = NEXT_REVISION.format(latest=migrations.known_revisions()[-1])
        (storage / "migrations/versions/9999_next.py").write_text(revision)
        before, view, after = (storage / "views.sql").read_text().partition("VIEW alarm_history")
        after = after.replace("\nFROM episodes", ", novelty\nFROM episodes", 1)
        new = "CREATE VIEW novelties AS SELECT novelty FROM alarm_history;"
        (storage / "views.sql").write_text(before + view + after + new)
        monkeypatch.setattr(migrations, "shipped_folder", lambda _: storage)

    return ship


def run_sql(db, statement):
    with FitStore(db) as store, store.database.write() as connection:
        result = connection.exec_driver_sql(statement)
        return result.scalar() if result.returns_rows else None


def test_a_users_view_survives_an_upgrade(db, next_release):
    replay(db)
    run_sql(db, "CREATE VIEW mine AS SELECT asset, raised FROM alarm_history")
    episodes = run_sql(db, "SELECT count(*) FROM mine")
    next_release()
    assert run_sql(db, "SELECT count(*) FROM novelties") == episodes > 0
    assert run_sql(db, "SELECT count(*) FROM mine") == episodes


@on_postgres
def test_a_grant_survives_an_upgrade(db, next_release):
    run_sql(db, "GRANT SELECT ON alarm_history TO PUBLIC")
    next_release()
    assert run_sql(
        db, "SELECT has_column_privilege('public', 'alarm_history', 'novelty', 'SELECT')"
    )


@pytest.mark.parametrize(
    "statements",
    [
        ["ALTER DATABASE {} SET DateStyle = 'SQL, DMY'"],
        ["ALTER DATABASE {} SET extra_float_digits = -3"],
        ["DROP DATABASE {}", "CREATE DATABASE {} ENCODING SQL_ASCII LOCALE 'C' TEMPLATE template0"],
    ],
    ids=["dates", "floats", "encoding"],
)
@on_postgres
def test_a_servers_settings_change_no_result(db, statements):
    server = os.environ["LPPLMON_TEST_POSTGRES"]
    admin = sa.create_engine(server, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with admin.connect() as connection:
        for statement in statements:
            connection.exec_driver_sql(statement.format(sa.make_url(db).database))
    for rows in (100, None):
        replay(db, rows)
    with FitStore(db) as store, FitStore(":memory:") as usual:
        Scheduler(PRICES, STICKY, store=usual).replay()
        assert_same_history(usual, store)


@on_sqlite
def test_runs_and_messages_need_no_returning_which_an_older_sqlite_lacks(db):
    statements = []
    with FitStore(db) as store, store.database.write() as connection:
        connection.connection.driver_connection.set_trace_callback(statements.append)
        assert [start_run(connection, "scan", STICKY).run for _ in range(2)] == [1, 2]
        message = outbox.Message("id", "test", None, PRICES.times[0], "title", "body")
        outbox.post(connection, message, ["target"])
        assert outbox.next_message(connection, "target") == message
    assert statements and not [text for text in statements if "RETURNING" in text]


@contextmanager
def modes(file, of_file, of_folder):
    file.chmod(of_file)
    file.parent.chmod(of_folder)
    try:
        yield
    finally:
        file.parent.chmod(0o700)
        file.chmod(0o600)


def readings_as_an_ordinary_user(file):
    command = [sys.executable, "-m", "lpplmon", "history", "readings", "--json", "--db", file]
    if os.geteuid() == 0:  # give up root's right to ignore permissions
        command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("of_folder", [0o500, 0o700])
def test_a_read_only_store_is_queried_and_nothing_is_left_beside_it(tmp_path, of_folder):
    file = tmp_path / "a #1?.db"
    replay(file)
    with modes(file, 0o400, of_folder):
        assert len(readings_as_an_ordinary_user(file)) == 61
    assert list(tmp_path.iterdir()) == [file]


def test_a_read_only_user_sees_what_a_running_writer_has_stored(tmp_path):
    file = tmp_path / "store.db"
    replay(file, 100)
    with FitStore(file) as writer:
        Scheduler(PRICES, STICKY, store=writer).replay()
        for side_file in tmp_path.glob("store.db-*"):
            side_file.chmod(0o400)
        with modes(file, 0o400, 0o500):
            assert len(readings_as_an_ordinary_user(file)) == 61


@pytest.fixture
def forbid_writing(monkeypatch):
    """Call it to make lpplmon take every store for another user's."""
    return lambda: monkeypatch.setattr(os, "access", lambda path, mode, **_: mode != os.W_OK)


@pytest.mark.parametrize("older", [False, True])
@on_sqlite
def test_a_read_only_store_follows_its_writer_in_any_format(
    db, older, forbid_writing, next_release
):
    replay(db)
    if older:
        next_release()
    forbid_writing()
    with FitStore(db) as store, closing(sqlite3.connect(db, isolation_level=None)) as writer:
        assert len(store.runs()) == 1 and len(store.readings()) == 61
        with pytest.raises(RunError, match="readonly"):
            store.prune(before="2030-01-01", qualified_too=True)
        writer.execute("UPDATE runs SET command = 'changed'")
        assert list(store.runs()["command"]) == ["changed"]
        assert writer.execute("SELECT * FROM lpplmon_version").fetchone() != ("9999",)


@on_sqlite
def test_a_read_without_a_lock_fails_if_the_file_is_written_meanwhile(db, forbid_writing):
    replay(db)
    forbid_writing()
    with (
        FitStore(db) as store,
        pytest.raises(RunError, match="changed while it was read"),
        store.database.read(),
        closing(sqlite3.connect(db, isolation_level=None)) as writer,
    ):
        writer.execute("CREATE TABLE large AS SELECT zeroblob(1000000)")
