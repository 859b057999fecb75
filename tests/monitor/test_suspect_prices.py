"""False moves and short histories, under a monitor that is fed day by day."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpplmon import Alarm, FitStore, Scheduler, Strategy
from lpplmon.core.dates import iso
from lpplmon.monitor.status import monitor_status
from tests.promises.stored import FOLDER
from tests.rules import STICKY, Gain, assert_same_history
from tests.series import dated, random_walk

PRICES = random_walk(130, seed=3, drift=0.004)
GAIN = Strategy(detector=Gain(), alarm=Alarm(raise_at=0.08, confirm_raise=2, confirm_clear=2))


def spoiled(*changes):
    closes = PRICES.closes.copy()
    for rows, factor in changes:
        closes[rows] *= factor
    return dated(closes)


SPELLS = st.builds(
    lambda row, rows: slice(row, row + rows), st.integers(30, 128), st.sampled_from([1, 2, 9, 200])
)
CHANGES = st.tuples(SPELLS, st.sampled_from([0.01, 0.1, 0.25, 2, 10]))


@settings(max_examples=10)
@given(st.lists(CHANGES, min_size=1, max_size=3), st.integers(25, 130))
def test_later_prices_change_no_earlier_reading(changes, rows):
    prices, store = spoiled(*changes), FitStore(":memory:")
    whole, cut = (
        Scheduler(prices, GAIN).replay(),
        Scheduler(prices[:rows], GAIN, store=store).replay(),
    )
    np.testing.assert_array_equal(cut.scores, whole.scores[: len(cut.scores)])
    (standing,) = Scheduler(prices, GAIN).scan(prices.times[rows - 1]).standings
    assert (standing.alarm, standing.data) == (cut.alarm[-1], cut.data)
    Scheduler(prices, GAIN, store=store).replay()
    assert store.runs()["n_readings"].sum() == len(whole.scores)
    assert len(store.alarms()) == len(whole.episodes)


def test_a_false_move_is_told_once_and_the_store_is_a_replays(site, hook):
    prices = spoiled((100, 10), (slice(105, None), 0.25))
    site.watch("asset.csv", report="pages")
    for rows in (99, 101, 102, 105, 106, 107, 112):
        site.feed(prices, rows)
        site.update()
    told = [message for message in hook.received if "suspect" in message["title"]]
    dates = [iso(date) for date in prices.times[[100, 105]]]
    assert [m["title"] for m in told] == [f"asset: suspect price on {date}" for date in dates]
    assert f"accept = [{dates[0]}]" in told[0]["message"] and "repair = true" in told[0]["message"]

    status = monitor_status(site.file)
    assert status.ok and all(date in status.assets[0].data for date in dates)
    assert "SUSPECT" in status.summary()
    pages = [*(site.folder / "pages").rglob("*.html")]
    assert len(pages) == 2 and all("Suspect price" in page.read_text() for page in pages)
    assert all("as if this move had not happened" in page.read_text() for page in pages)
    with site.store() as store:
        replayed = Scheduler(site.folder / "asset.csv", STICKY)
        replayed.replay()
        assert_same_history(store, replayed.store)


@pytest.mark.parametrize("keys", [{"repair": True}, {"accept": [iso(PRICES.times[100])]}])
def test_a_key_in_the_file_ends_the_mark(site, keys):
    site.feed(spoiled((100, 10)))
    assert site.watch("asset.csv").update().assets["asset"].data != "ok"
    assert site.watch({"source": "asset.csv"} | keys).update().assets["asset"].data == "ok"


def test_a_short_history_warms_up_but_one_that_shrinks_fails(site, hook):
    site.watch("asset.csv", report="pages")
    for rows in (1, 40, 41, 42):
        site.feed(PRICES, rows)
        assert site.update().problems == []
    assert monitor_status(site.file).assets[0].rows_needed == 18 and hook.titles == []
    assert "18 more rows" in (site.folder / "pages" / "index.html").read_text()
    site.feed(PRICES, 60)
    site.update()
    assert monitor_status(site.file).assets[0].state == "ok"
    site.feed(PRICES, 10)
    assert site.update().problems == ["asset: too few rows: 10, though the source used to have 60"]


def test_a_page_names_a_failing_file_but_not_its_folder(site):
    site.watch("my prices/absent.csv", report="pages").update()
    page = (site.folder / "pages" / "index.html").read_text()
    assert "absent.csv" in page and site.folder.name not in page and "my prices" not in page


def test_a_released_stores_monitor_goes_on_and_repeats_nothing(site, hook):
    with closing(sqlite3.connect(site.folder / "lpplmon.db")) as db:
        script = (FOLDER / "format_0002.sql").read_text(encoding="utf-8")
        db.executescript(script.replace("/watchlist", str(site.folder)))
    with site.store() as store:
        site.feed(store.prices("watched"))
    update = site.watch("watched.csv").update()
    assert (update.problems, update.messages, hook.titles) == ([], (), [])
    assert update.assets["watched"].data == "ok"


@pytest.mark.parametrize("repair", [False, True])
def test_a_fall_that_is_held_or_repaired_is_a_warning_with_its_size(site, hook, repair):
    prices = spoiled((slice(120, None), 0.25), *[(40, 10)] * repair)
    site.watch("asset.csv", repair=repair)
    for rows in (119, 121):
        site.feed(prices, rows)
        site.update()
    (told,) = (message for message in hook.received if "suspect" in message["title"])
    date, fall = iso(prices.times[120]), 1 - prices.closes[120] / prices.closes[119]
    assert told["title"] == f"asset: {'repaired a ' * repair}suspect price on {date}"
    assert f"-{fall:.0%}. If that is real, this may be a crash." in told["message"]
    assert told["type"] == "warning" and f"accept = [{date}]" in told["message"]
    site.feed(prices)
    assert "suspect" not in [message.kind for message in site.update().messages]
