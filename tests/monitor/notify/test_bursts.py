"""A burst is told once and in order, and nothing sent while the price falls is an all clear."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon import Scheduler, write_site
from lpplmon.core.dates import iso
from lpplmon.monitor.notify.changes import untold
from lpplmon.monitor.status import monitor_status
from lpplmon.store.monitoring.watermarks import Watermark
from lpplmon.store.tracks import Spell
from tests.monitor.rig import GAIN_TOML, boom_and_bust, message_id
from tests.report.pages import course, words
from tests.series import dated

PRICES = boom_and_bust()
IN_BUBBLE, IN_BURST = 95, 130


@pytest.fixture
def feed(site):
    """Updates the monitor with the first so many rows, for each number given."""
    site.watch("a.csv", strategy="gain.toml")

    def feed(*lengths, prices=PRICES):
        for rows in lengths:
            site.feed(prices, rows)
            update = site.update()
            assert update.problems == []
        return update

    return feed


def events(hook):
    return [title.removeprefix("a: ").partition(" on ")[0] for title in hook.titles]


def forget_phases(site):
    """Leave the marks as a release without phases wrote them."""
    with site.store() as store, store.database.write() as connection:
        connection.exec_driver_sql("UPDATE watermarks SET phase = NULL")


@pytest.mark.parametrize("lengths", [(50, 160, 160), (50, IN_BUBBLE, *range(106, 111), 160)])
def test_a_burst_is_told_once_between_the_raise_and_the_clear(site, hook, feed, lengths):
    update = feed(*lengths)
    replay = Scheduler(PRICES, site.folder / "gain.toml").replay()
    broke = replay.dates[replay.phase == "bursting"][0]
    assert events(hook) == ["alarm raised", "bubble bursting", "alarm cleared"]
    assert hook.titles[1] == f"a: bubble bursting on {iso(broke)}"
    assert [message["type"] for message in hook.received] == ["warning", "failure", "warning"]
    cleared = hook.received[2]["message"]
    assert cleared.startswith("a is bursting") and "because the price is falling" in cleared
    assert f"a is bursting, since {iso(broke)}." in update.summary()
    assert update.to_frame().loc[0, ["phase", "phase_since"]].tolist() == ["bursting", broke]
    assert f"BURSTING since {iso(broke)}" in monitor_status(site.file).summary()


def test_an_alarm_that_clears_at_the_top_is_no_all_clear_either(site, hook, feed):
    (site.folder / "gain.toml").write_text(GAIN_TOML.replace("-0.05", "0.05"))
    feed(50, 160, prices=dated(np.maximum.accumulate(PRICES.closes), "a"))
    assert events(hook) == ["alarm raised", "alarm cleared"]
    cleared = hook.received[1]
    assert cleared["type"] == "info" and cleared["message"].startswith("a is in a bubble")
    assert "falling" not in cleared["message"] and "can still burst" in cleared["message"]


def test_a_first_start_announces_no_old_burst(hook, feed):
    assert feed(IN_BURST, 160).assets["a"].phase == "bursting"
    assert hook.titles == []


@pytest.mark.parametrize(
    ("rows", "told"),
    [(IN_BURST, []), (IN_BUBBLE, ["alarm raised", "bubble bursting", "alarm cleared"])],
)
def test_an_upgraded_monitor_announces_only_new_bursts(site, hook, feed, rows, told):
    feed(rows)
    forget_phases(site)
    feed(140, 160)
    assert events(hook) == told


def test_a_burst_that_changed_prices_undo_or_reveal_is_corrected(hook, feed):
    rising = dated(100 * 1.01 ** np.arange(100) + np.arange(100) % 2 / 10, "a")
    halved = dated(rising.closes * np.where(np.arange(100) < 98, 1, 0.8), "a")
    for prices in (rising, halved, halved, rising):
        feed(100, prices=prices)
    last = iso(rising.times[-1])
    assert [title for title in hook.titles if "bursting" in title] == [
        f"a: bubble bursting on {last} (a correction)",
        f"a: not bursting on {last} (a correction)",
    ]
    assert len(set(map(message_id, hook.received))) == len(hook.received)


def test_prices_that_return_during_a_burst_say_so(site, hook, feed):
    feed(IN_BURST)
    (site.folder / "a.csv").unlink()
    for _ in range(3):
        site.update()
    feed(IN_BURST + 1)
    assert hook.titles[-1] == "a: up to date again" and "bursting" in hook.received[-1]["message"]


def test_no_wording_is_worked_out_on_a_day_without_a_message(feed, monkeypatch):
    feed(IN_BUBBLE)
    monkeypatch.setattr("lpplmon.monitor.watch.outlook_at", None)
    assert feed(IN_BUBBLE + 1).messages == ()


PHASES = st.lists(st.sampled_from(["calm", "bubble", "bursting"]), min_size=12, max_size=12)


@given(PHASES, st.lists(st.integers(0, 11), min_size=1))
def test_however_it_is_fed_each_new_burst_is_told_once(phases, rows):
    dates, rows, told, heard = PRICES.times, sorted(rows), None, []
    firsts = [row for row in range(12) if row == 0 or phases[row] != phases[row - 1]]
    for row in rows:
        spells = [Spell(dates[first], phases[first]) for first in firsts if first <= row]
        heard += [change.date for change in untold([], spells, told, dates[row])]
        told = Watermark(dates[row], False, phases[row])
    new = [row for row in firsts if rows[0] < row <= rows[-1] and phases[row] == "bursting"]
    assert heard == list(dates[new])


def test_a_late_message_ends_with_how_the_asset_stands_now(feed):
    update = feed(108)
    (raised,) = update.messages
    assert raised.body.count("It closed at") == 1
    assert f"It closed at {PRICES.closes[107]:.1f}" in raised.body
    assert update.assets["a"].phase == "bursting" and raised.note.endswith("It is now bursting.")


def test_a_negative_bubble_is_called_one_in_every_line(site, feed):
    falling = GAIN_TOML.replace("tests.rules:Gain", "tests.rules:Loss")
    (site.folder / "gain.toml").write_text(falling)
    (raised,) = feed(IN_BUBBLE, prices=dated(1e4 / PRICES.closes, "a")).messages
    assert "is in a bubble" not in raised.body and raised.note == "It was in a negative bubble."
    assert "it is in a negative bubble and the alarm is on" in raised.body


def test_an_asset_that_was_watched_while_warming_up_is_no_first_start(site, hook, feed):
    feed(10, IN_BURST, IN_BURST)
    assert events(hook) == ["alarm raised", "bubble bursting", "alarm cleared"]
    with site.store() as store:
        overview = words(write_site(store, site.folder / "pages"))
    assert "Since the last update Began bursting (1) a" in overview


def test_a_burst_comes_after_a_clear_of_its_date_and_names_the_burst_before(hook, feed):
    twice = course("a", (30, 0), (30, 0.006), (1, -0.18), (24, 0.012), (6, -0.06))
    feed(25, 61, 91, prices=twice)
    assert events(hook)[:3] == ["alarm raised", "alarm cleared", "bubble bursting"]
    first, second = (each for each in hook.received if "bursting" in each["title"])
    assert hook.titles[1][-10:] == first["title"][-10:] and "earlier" not in first["message"]
    assert f"The earlier burst of {first['title'][-10:]} had ended on 2001-" in second["message"]


def test_a_burst_that_ends_far_down_is_no_all_clear(site, hook, feed):
    slump = course("a", (30, 0), (30, 0.01), (30, -0.02), (200, 0.0001))
    site.watch("a.csv", digest=True)
    update = feed(60, 290, prices=slump)
    fallen = f"{1 - slump.closes[-1] / slump.closes.max():.0%} under its three-year high"
    for text in (update.summary(), monitor_status(site.file).summary()):
        assert f"a is not in a bubble, but it is {fallen}." in text
    digest = hook.received[-1]
    assert (digest["title"], digest["type"]) == ("lpplmon: 1 ended burst", "warning")
    assert f"It is now calm, but {fallen}.\nMore" in digest["message"]
    assert "is still bursting" not in digest["message"]
    with site.store() as store:
        assert words(write_site(store, site.folder / "pages")).count(fallen) == 2
