import re
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

import lpplmon
from lpplmon import FitStore, Scheduler, write_site
from lpplmon.store.migrations import VERSION_TABLE, known_revisions
from tests.promises.stored import FOLDER
from tests.promises.surface import promised, surface
from tests.rules import STICKY


def test_the_public_surface_is_as_promised():
    before, now = promised(), surface()
    assert sorted(before - now) == [], "programs may rely on these"
    assert sorted(now - before) == [], "to promise these, run: python -m tests.promises.surface"


def test_every_public_name_is_in_the_manual():
    page = (FOLDER.parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in lpplmon.__all__ if not re.search(rf"`{name}\b", page)] == []


def test_todays_format_has_a_store_on_file():
    assert (FOLDER / f"format_{known_revisions()[-1]}.sql").exists()


def contents(path, columns=None):
    """The rows of each table and view, in these columns or else in all."""
    with closing(sqlite3.connect(path)) as db:
        columns = columns or {
            name: [column[1] for column in db.execute(f"PRAGMA table_info({name})")]
            for (name,) in db.execute(
                "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name != ?",
                [VERSION_TABLE],
            ).fetchall()
        }
        return columns, {
            name: Counter(db.execute(f"SELECT {', '.join(wanted)} FROM {name}"))
            for name, wanted in columns.items()
        }


@pytest.fixture(params=sorted(FOLDER.glob("format_*.sql")), ids=lambda path: path.stem)
def old_store(request, tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as db:
        db.executescript(request.param.read_text(encoding="utf-8"))
    return tmp_path / "old.db"


def test_a_released_store_opens_with_every_row(old_store):
    columns, rows = contents(old_store)
    assert [name for name, found in rows.items() if not found] == []
    with FitStore(old_store) as store:
        assert store.check() == []
        for query, view in {
            store.fits: "fit_history",
            store.readings: "reading_history",
            store.alarms: "alarm_history",
            store.tracks: "track_history",
            store.runs: "run_history",
        }.items():
            assert len(query()) == rows[view].total()
        at = columns["fit_history"].index("sse")
        stored_sse = [row[at] for row in rows["fit_history"].elements() if row[at] is not None]
        assert sorted(store.fits()["sse"].dropna()) == sorted(stored_sse)
        assert store.prices("=1+1 時").times[1] == np.datetime64("2000-01-03T01:00")
    assert contents(old_store, columns)[1] == rows


def test_a_released_store_is_used_and_nothing_is_fitted_again(old_store, tmp_path):
    with FitStore(old_store) as store:
        before = store.alarms()
        for asset in ("watched", "=1+1 時"):
            Scheduler(store.prices(asset).to_series(), STICKY, store=store).replay()
        assert store.runs(last=2)["n_fits"].tolist() == [0, 0]
        assert store.alarms().equals(before)
        assert write_site(store, tmp_path / "pages").exists()
