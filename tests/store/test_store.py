import re
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from lpplmon.core.errors import InputError, RunError
from lpplmon.core.shipped import shipped_folder
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.scheduler.scheduler import Scheduler, advance
from lpplmon.store import database, migrations, queries
from lpplmon.store.fitstore import FitStore
from lpplmon.store.migrations import VERSION_TABLE
from lpplmon.store.schema import metadata
from lpplmon.strategy import load_strategy
from tests.rules import STICKY, Gain, assert_same_history
from tests.series import random_walk

ODD_NAME = "O'Brien; DROP TABLE fits --%s 中"
ASSETS = [random_walk(200, 2, name="a"), random_walk(120, 3, name=ODD_NAME)]


def fill(store):
    list(Scheduler(ASSETS, STICKY, store=store).replay_each())
    return store


@pytest.fixture
def store(db):
    with FitStore(db) as store:
        yield fill(store)


def layout(connection):
    found = sa.inspect(connection)
    return sorted(found.get_view_names()), {
        table: (
            {
                (c["name"], str(c["type"]), c["nullable"], c["default"])
                for c in found.get_columns(table)
            },
            found.get_pk_constraint(table)["constrained_columns"],
            found.get_table_options(table),
        )
        for table in found.get_table_names()
    }


def test_the_revisions_build_the_schema_that_a_new_store_has(db):
    url = db if "://" in db else f"sqlite:///{db}"
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        if "://" not in db:
            connection.exec_driver_sql("BEGIN")
        migrations.upgrade(connection)
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []
        revised = layout(connection)
        connection.rollback()
    with FitStore(db) as store, store.database.read() as connection:
        assert store.runs().empty and layout(connection) == revised


def test_a_new_store_needs_no_alembic(monkeypatch):
    monkeypatch.setitem(sys.modules, "alembic", None)
    assert FitStore(":memory:").runs().empty


def test_more_assets_cost_no_more_statements(db):
    def statements(count):
        market = [random_walk(30, n, name=f"{count}-{n}") for n in range(count)]
        seen = []
        with FitStore(db) as store, store.database.read() as connection:
            sa.event.listen(connection.engine, "before_execute", lambda *call: seen.append(call))
            for rows in (29, 30):
                scheduler = Scheduler([each[:rows] for each in market], Gain(), store=store)
                scheduler.scan(as_of="2001")
                list(advance(scheduler._run("monitor", None), scheduler.sources))
        return len(seen)

    assert statements(20) == statements(2) > 0


def test_more_assets_than_a_statement_takes(monkeypatch):
    whole = fill(FitStore(":memory:"))
    monkeypatch.setattr(database, "_MOST_KEYS", 1)
    store = fill(fill(FitStore(":memory:")))
    assert_same_history(whole, store)
    assert store.runs()["n_fits"].tolist() == [202, 0]


def test_a_group_is_stored_backed_up_and_outlasts_a_source_without_one(db, tmp_path):
    table = ASSETS[0].to_series().rename("close").reset_index().assign(symbol="a", sector="Banks")
    with FitStore(db) as store:
        for source in (table, ASSETS[0]):
            Scheduler(source, Gain(), store=store).scan()
        store.backup(tmp_path / "copy.db")
    with FitStore(tmp_path / "copy.db") as copy, copy.database.read() as connection:
        groups = connection.exec_driver_sql("SELECT name, asset_group FROM assets")
        assert groups.all() == [("a", "Banks")]


def test_a_fit_comes_back_to_the_bit(store):
    row = store.fits(asset="a", last=1).iloc[0]
    fits = fit_windows(ASSETS[0].log[None, -60:])
    assert (row["sse"], row["B"], row["pp"]) == (fits.sse[0], fits.B[0], fits.pp[0])
    assert (row["start"], row["end"]) == (ASSETS[0].times[-60], ASSETS[0].times[-1])
    assert row["tc"] == row["end"] + pd.offsets.BDay(round(row["horizon"]))


def test_filters(store, monkeypatch):
    monkeypatch.setattr(queries, "CHUNK_ROWS", 50)
    assert (len(store.fits()), len(store.fits(asset=ODD_NAME))) == (202, 61)
    assert len(store.readings(asset="a", since="2000-05-01", until="2000-05-05")) == 5
    assert len(store.fits(qualified=True)) == store.readings()["verdict"].sum() > 0
    assert (len(store.fits(strategy="sticky")), len(store.fits(strategy="paper"))) == (202, 0)
    assert list(store.readings(asset="a", last=2)["date"]) == list(ASSETS[0].times[-2:])
    episode = store.alarms(asset="a").iloc[0]
    during = episode["raised"] + pd.Timedelta(days=1)
    assert list(store.alarms(asset="a", since=during, until=during)["raised"]) == [
        episode["raised"]
    ]
    assert store.fits(asset="none").dtypes.equals(store.fits().dtypes)


def test_tc_drift(store):
    fits, drift = store.fits(asset="a"), store.tc_drift(asset="a")
    assert drift["moved_days"][1:].tolist() == fits["tc"].diff().dt.days[1:].tolist()
    assert store.tc_drift()["moved_days"].isna().sum() == 2


def test_every_example_query_runs_and_finds_rows(store):
    text = re.sub(r"--.*", "", (shipped_folder("storage") / "examples.sql").read_text())
    with store.database.read() as connection:
        found = [connection.execute(sa.text(query)).all() for query in text.split(";")[:-1]]
    assert len(found) >= 5 and all(found)


def test_a_plain_sql_date_matches_a_daily_bar(store):
    query = "SELECT count(*) FROM fit_history WHERE end_date BETWEEN '2000-05-01' AND '2000-05-02'"
    with store.database.read() as connection:
        assert connection.scalar(sa.text(query)) == 4


def test_pruning_keeps_qualified_fits_and_all_readings(store):
    fits, readings = store.fits(), store.readings()
    doomed = fits.query("asset == 'a' and end < '2000-06-01' and not qualified")
    assert store.prune(before="2000-06-01", asset="a") == len(doomed) > 0
    assert store.fits().equals(fits.drop(doomed.index).reset_index(drop=True))
    assert store.readings().equals(readings)


def test_a_backup_is_a_whole_store_and_never_overwrites(store, tmp_path):
    store.backup(tmp_path / "copy.db")
    with FitStore(tmp_path / "copy.db") as copy:
        assert_same_history(store, copy)
        assert fill(copy).runs()["n_fits"].tolist() == [202, 0]
    with pytest.raises(InputError, match="never overwrites"):
        store.backup(tmp_path / "copy.db")
    assert not list(tmp_path.glob(".*"))


def test_queries_work_while_another_writes_and_a_second_writer_gives_up_cleanly(store, db):
    with store.database.write() as connection, FitStore(db, lock_wait=0.05) as other:
        connection.exec_driver_sql("DELETE FROM fits")
        assert len(other.fits()) == 202
        with pytest.raises(RunError, match="lock"):
            fill(other)


def test_runs_that_start_together_on_a_new_store_all_succeed(db):
    def start(_):
        with FitStore(db) as store:
            fill(store)

    with ThreadPoolExecutor(4) as pool, FitStore(db) as store:
        list(pool.map(start, range(4)))
        assert_same_history(store, fill(FitStore(":memory:")))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (f"UPDATE {VERSION_TABLE} SET version_num = '9999'", "newer version"),
        (f"DROP TABLE {VERSION_TABLE}", "not an lpplmon store"),
    ],
)
def test_a_newer_or_foreign_database_is_refused(store, db, statement, message):
    with store.database.write() as connection:
        connection.exec_driver_sql(statement)
    with pytest.raises(InputError, match=message):
        FitStore(db).fits()


def test_the_check_finds_damage(tmp_path):
    fill(FitStore(tmp_path / "s.db")).close()
    with closing(sqlite3.connect(tmp_path / "s.db")) as raw, raw:
        raw.execute("DELETE FROM tracks")
    assert FitStore(tmp_path / "s.db").check() == [
        f"rows of {table} refer to missing tracks" for table in ("episodes", "phases")
    ]


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@127.0.0.1:1/x",
        "postgresql://me@127.0.0.1:1/x?password=hunter2",
        "postgresql://me:a@hunter2@127.0.0.1:1/x",
        "postgresql://me:hunter2@127.0.0.1:port/x",
        "mysql://me:hunter2@127.0.0.1:1/x",
    ],
)
def test_a_password_is_never_shown(cli, url):
    outcome = cli("history", "runs", "--db", url)
    assert outcome.code in (1, 2) and "Error" in outcome.err and "hunter2" not in outcome.err


def test_a_default_reading_keeps_the_papers_fit_though_only_looser_ones_qualify():
    prices = random_walk(750, drift=0.002)
    with FitStore(":memory:") as store:
        Scheduler(prices, load_strategy("default"), store=store).scan()
        assert store.fits(qualified=True)["label"].unique().tolist() == ["accelerating"]
        assert store.fits()["rows"].max() == 750
