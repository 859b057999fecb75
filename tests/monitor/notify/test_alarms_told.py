"""What a target hears of alarms: each change once, in order, whatever else happens."""

import re

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from lpplmon.alarms.episodes import find_episodes
from lpplmon.core.dates import iso
from lpplmon.core.prices import PriceSeries
from lpplmon.monitor.monitor import Monitor
from lpplmon.monitor.notify.changes import untold
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.sources.lookup import open_source
from lpplmon.store.database import MEMORY
from lpplmon.store.fitstore import FitStore
from lpplmon.store.monitoring.watermarks import Watermark
from lpplmon.strategy import load_strategy
from tests.monitor.rig import message_id, replayed_changes
from tests.rules import STICKY, assert_same_history
from tests.series import dated, random_walk
from tests.standins import Webhook

PRICES = random_walk(200, 2, name="a")
ALARM = np.concatenate([np.zeros(59, bool), Scheduler(PRICES, STICKY).replay().alarm])
RAISES = np.flatnonzero(np.diff(ALARM.astype(int)) == 1) + 1
IN_ALARM = int(RAISES[1]) + 2  # a number of rows whose last is a day into the second episode


def assert_as_one_replay(store, prices, strategy):
    with store, FitStore(MEMORY) as other:
        Scheduler(prices, strategy, store=other).replay()
        assert_same_history(store, other)


def test_the_smallest_file_through_1987(site, hook):
    prices = open_source("sample:sp500-1950", name="sp500").prices("1984-01-01", "1987-12-31")
    start, paper = len(prices.between(None, "1986-12-31")), load_strategy("paper")
    site.feed(prices, start)
    site.file.write_text(  # the smallest file that there is
        f'db = "lpplmon.db"\nstrategy = "paper"\nnotify = ["{hook.url}"]\n\n'
        '[[assets]]\nsource = "sp500.csv"\n'
    )
    site.update()
    april = len(prices.between(None, "1987-04-06"))
    for rows in (*range(april, april + 5), *range(len(prices) - 120, len(prices) + 1, 40)):
        site.feed(prices, rows)
        assert site.update().problems == []
    assert hook.changes == replayed_changes(prices, start, paper)
    assert [kind for _, kind, _ in hook.changes] == ["raised", "cleared"]
    others = [title for title in hook.titles if "alarm" not in title and "burst" not in title]
    assert others == ["sp500: prices are stale"]
    assert_as_one_replay(site.store(), prices, paper)


def test_feeding_in_uneven_steps_tells_each_change_once(site, hook, db):
    site.watch("a.csv", db=db)
    for rows in (60, 61, 61, 75, 76, 77, 130, 131, 200, 200):
        site.feed(PRICES, rows)
        assert site.update().problems == []
    assert hook.changes == replayed_changes(PRICES)
    assert len(set(map(message_id, hook.received))) == len(hook.received) >= 5
    assert_as_one_replay(site.store(), PRICES, STICKY)


def test_a_first_start_tells_only_of_alarms_on_now_and_measures_their_record(site, hook):
    site.watch("a.csv", "off.csv").feed(PRICES, IN_ALARM)
    site.feed(dated(PRICES.closes, "off"), RAISES[1])
    site.update()
    date = iso(PRICES.times[RAISES[1]])
    assert hook.changes == [("a", "raised", date)]
    with site.store() as store:
        tracks = store.tracks()
    body, latest = hook.received[0]["message"], iso(PRICES.times[IN_ALARM - 1])
    assert f"(as of {date})" in body and f"closed at {PRICES.closes[IN_ALARM - 1]:.4g}" in body
    assert f"on {latest}, it is in a bubble and the alarm is on." in body
    assert "Strategy: sticky." in body and "beta" not in body
    assert (tracks["scorecard"][0]["episodes"], tracks["scorecard"][0]["last_date"]) == (2, latest)
    assert tracks["scorecard"].notna().all()


def test_a_replay_hides_no_change_and_refreshes_the_record(site, hook, cli):
    site.watch("a.csv").feed(PRICES, 60)
    site.update()
    site.feed(PRICES)
    assert cli("replay", "a.csv", "--strategy", "sticky.toml", "--surrogates", 0).code == 0
    site.feed(PRICES, IN_ALARM)  # the track is now ahead of the file
    site.update()
    assert hook.changes == replayed_changes(PRICES[:IN_ALARM])
    with site.store() as store:
        assert store.tracks()["scorecard"][0]["last_date"] == iso(PRICES.times[-1])
    site.feed(PRICES)
    site.update()
    assert hook.changes == replayed_changes(PRICES)


def test_a_file_cut_short_or_rolling_repeats_nothing(site, hook):
    site.watch("a.csv")
    for rows in (slice(60), slice(IN_ALARM), slice(RAISES[1]), slice(5, 170), slice(10, 200)):
        site.feed(PRICES[rows])
        assert site.update().problems == []
    assert hook.changes == replayed_changes(PRICES)


def test_restated_prices_correct_an_alarm_and_leave_it_on_record(site, hook):
    site.watch("a.csv").feed(PRICES, IN_ALARM)
    site.update()
    site.feed(dated(PRICES.closes / 2, "a"), IN_ALARM)  # a split changes no alarm
    site.update()
    assert len(hook.received) == 1
    calm = dated(np.linspace(100, 90, IN_ALARM) + np.arange(IN_ALARM) % 2, "a")
    for prices in (calm, calm, PRICES[:IN_ALARM]):
        site.feed(prices)
        site.update()
    last = iso(PRICES.times[IN_ALARM - 1])
    assert hook.titles[1:] == [
        f"a: alarm cleared on {last} (a correction)",
        f"a: alarm raised on {last} (a correction)",
    ]
    with site.store() as store, store.database.read() as connection:
        stored = connection.exec_driver_sql("SELECT title FROM messages ORDER BY number")
        assert stored.scalars().all() == hook.titles


def test_a_mistyped_future_date_does_not_silence_the_alarm(site, hook):
    typo = np.append(PRICES.times[:60], np.datetime64("2090-01-02"))
    site.watch("a.csv").feed(PriceSeries("a", typo, PRICES.closes[:61]))
    site.update()
    for rows in (61, 200):
        site.feed(PRICES, rows)
        site.update()
    assert hook.changes == [("a", "raised", "2090-01-02"), *replayed_changes(PRICES)[1:]]


def test_a_target_added_later_hears_of_alarms_that_are_on(site, hook):
    site.watch("a.csv").feed(PRICES, IN_ALARM)
    site.update()
    with Webhook() as second:
        site.watch("a.csv", notify=[hook.url, second.url, hook.url]).update()
    assert hook.received == second.received != []


def test_each_asset_has_its_own_name_strategy_column_and_start(site, hook):
    other = random_walk(200, 5, name="b")
    pd.DataFrame({"Close": other.to_series(), "Bid": PRICES.to_series()}).to_csv(
        site.folder / "quotes.csv"
    )
    (site.folder / "gain.toml").write_text('[detector]\ntype = "tests.rules:Gain"')
    start = iso(PRICES.times[50])
    site.watch(
        {"source": "quotes.csv", "name": "<b>中 & co", "column": "Bid"},
        {"source": "quotes.csv", "strategy": "gain.toml", "start": start},
    )
    found = site.update().assets
    assert {name: (h.strategy, h.last_price) for name, h in found.items()} == {
        "<b>中 & co": ("sticky", PRICES.closes[-1]),
        "quotes": ("gain", other.closes[-1]),
    }
    with site.store() as store:
        assert len(store.readings(asset="quotes")) == 200 - 50 - 19


def test_a_file_of_many_assets_may_gain_and_lose_some(site, hook):
    walks = {name: random_walk(200, seed, name=name) for seed, name in enumerate("xyz")}
    site.watch("all.csv")
    with Monitor(site.file) as monitor:
        for names, rows in (("xy", 60), ("xyz", 120), ("yz", 200), ("yz", 200)):
            table = pd.DataFrame({name.upper() * 3: walks[name].to_series() for name in names})
            table[:rows].to_csv(site.folder / "all.csv")
            assert monitor.update().problems == []
    for name, start, end in (("x", 60, 120), ("y", 60, 200), ("z", 120, 200)):
        prices = dated(walks[name].closes[:end], name.upper() * 3)
        told = [change for change in hook.changes if change[0] == prices.name]
        assert told == replayed_changes(prices, start) != []
    assert [t for t in hook.titles if "alarm" not in t] == ["XXX: no longer in the source"]


def test_bad_data_is_warned_of_once_and_named_in_the_message(site, hook, caplog):
    closes = PRICES.closes.copy()
    closes[70:] /= 2
    (site.folder / "gain.toml").write_text(
        '[detector]\ntype = "tests.rules:Gain"\n[alarm]\nraise_at = -0.5'
    )
    site.watch("a.csv", strategy="gain.toml")
    for rows in (60, 71, 72):
        site.feed(dated(closes, "a"), rows)
        site.update()
    warnings = [r.message for r in caplog.records if r.levelname == "WARNING"]
    assert len(warnings) == 1 and "unadjusted split" in warnings[0]
    assert re.search("Check the prices of a: .* split", hook.received[-1]["message"])


@given(st.lists(st.tuples(st.lists(st.booleans(), min_size=30, max_size=30), st.integers(0, 29))))
def test_however_history_is_rewritten_changes_alternate_and_end_at_the_truth(versions):
    dates, told, believed = PRICES.times[:30], None, False
    for on, row in versions:
        for change in untold(find_episodes(dates, np.array(on)), [], told, dates[row]):
            assert (change.kind == "raised") != believed and change.date <= dates[row]
            believed = not believed
        assert believed == on[row]
        told = Watermark(dates[row], believed)
