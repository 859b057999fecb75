"""Calendars, staleness, and the real daemon under a clock that jumps ahead when it sleeps."""

import signal
import subprocess
import threading
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from lpplmon.core.dates import iso
from lpplmon.core.prices import PriceSeries
from lpplmon.monitor.calendars import last_closed, next_to_close
from lpplmon.monitor.monitor import Monitor
from tests.monitor.rig import PROGRAM, replayed_changes
from tests.series import dated, random_walk
from tests.standins import CoinbaseStandIn, hang

WALK = random_walk(200, 2, name="a")


def ending(day, freq="B", name="a"):
    return PriceSeries(name, pd.date_range(end=day, periods=200, freq=freq), WALK.closes)


@pytest.fixture
def daemon(cli, clock, monkeypatch):
    """Runs `lpplmon monitor` until a moment, then sends SIGTERM. Gives each update's assets.

    `events` maps a moment to what happens at the first waking from then on.
    """

    def run(start, stop, events=None):
        updates, events, update = [], dict(events or {}), Monitor.update

        def noted_update(monitor, skip):
            found = update(monitor, skip)
            updates.append((f"{clock.moment:%m-%d %H:%M}", *found.assets))
            return found

        class Timer(threading.Event):
            def wait(self, seconds=None):
                if self.is_set() or seconds is None or seconds > 1e9:  # no job is planned
                    return super().wait()
                clock.moment += timedelta(seconds=seconds)
                for moment in sorted(events):
                    if moment <= f"{clock.moment:%Y-%m-%d %H:%M}":
                        events.pop(moment)()
                if f"{clock.moment:%Y-%m-%d %H:%M}" < stop:
                    return False
                signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
                return super().wait()

        clock.set(start)
        with monkeypatch.context() as patch:
            patch.setattr("apscheduler.schedulers.background.Event", Timer)
            patch.setattr("lpplmon.monitor.daemon._CLOCK_CHECK_SECONDS", 0.05)
            patch.setattr(Monitor, "update", noted_update)
            outcome = cli("monitor", "--jobs", 1)
        assert outcome.code == 0 and outcome.err.endswith("Stopped.\n"), outcome.err
        return updates

    return run


def moments(updates):
    return [update[0] for update in updates]


def test_the_daemon_across_a_holiday_and_a_half_day(site, hook, daemon):
    site.watch({"source": "a.csv", "calendar": "XNYS"}, stale_after=1).feed(ending("2024-12-31"))
    assert moments(daemon("2024-11-26 12:00", "2024-12-03")) == [
        "11-26 12:00",
        "11-26 21:30",
        "11-27 21:30",  # then Thanksgiving
        "11-29 18:30",
        "12-02 21:30",
    ]
    assert not [title for title in hook.titles if "alarm" not in title]
    with site.store() as store:  # though the file held later rows all along
        assert iso(store.prices("a").times[-1]) == "2024-12-02"


def test_the_daemon_across_summer_time_with_three_markets(site, daemon):
    for prices in (ending("2024-04-30", name=name) for name in ("ny", "london")):
        site.feed(prices)
    site.feed(ending("2024-04-30", "D", "coin"))
    markets = {"ny": "XNYS", "london": "XLON", "coin": "24/7"}
    site.watch(*({"source": f"{n}.csv", "calendar": c} for n, c in markets.items()))
    assert daemon("2024-03-08 12:00", "2024-03-12")[1:] == [
        ("03-08 17:00", "london"),
        ("03-08 21:30", "ny"),
        ("03-09 00:30", "coin"),
        ("03-10 00:30", "coin"),
        ("03-11 00:30", "coin"),
        ("03-11 17:00", "london"),  # its clocks change three weeks later
        ("03-11 20:30", "ny"),
    ]


@pytest.mark.parametrize("cause", ["stopped", "asleep"])
def test_the_daemon_catches_up_on_a_missed_week(site, hook, daemon, clock, cause):
    (site.folder / "daily.toml").write_text(
        '[detector]\ntype = "tests.rules:Gain"\nwindow = 2\n[alarm]\nraise_at = 0'
    )
    prices = PriceSeries("a", ending("2024-10-31").times, 100 + np.arange(200) % 2)
    site.watch({"source": "a.csv", "calendar": "XNYS"}, strategy="daily.toml", stale_after=3)
    site.feed(prices)
    if cause == "stopped":
        updates = daemon("2024-10-04 22:00", "2024-10-05") + daemon(
            "2024-10-14 09:00", "2024-10-15"
        )
    else:
        sleep = {"2024-10-05": lambda: clock.set("2024-10-14 09:00")}
        updates = daemon("2024-10-04 22:00", "2024-10-15", sleep)
    assert moments(updates) == ["10-04 22:00", "10-14 09:00", "10-14 20:30"]
    assert hook.titles == [
        f"a: alarm {kind} on 2024-10-{day:02}"
        for day, kind in zip((7, 8, 9, 10, 11, 14), ("raised", "cleared") * 3, strict=True)
    ]


def test_the_daemon_asks_again_for_late_prices(site, daemon):
    prices = ending("2024-10-08")
    site.watch({"source": "a.csv", "calendar": "XNYS"}, stale_after=3).feed(prices, -1)
    arrival = {"2024-10-08 22:00": lambda: site.feed(prices)}
    assert moments(daemon("2024-10-08 12:00", "2024-10-09 20:00", arrival))[1:] == [
        f"10-08 {time}" for time in ("20:30", "20:45", "21:00", "21:30", "22:30")
    ]


def test_the_daemon_retries_a_target_without_reading_prices(site, hook, daemon):
    site.watch("a.csv").feed(WALK, 60)
    site.update()
    site.feed(WALK)
    hook.status = 500
    mended = {"2024-10-08 12:05": lambda: setattr(hook, "status", 200)}
    assert daemon("2024-10-08 12:00", "2024-10-09", mended) == [
        ("10-08 12:00", "a"),
        ("10-08 12:01",),
        ("10-08 12:03",),
        ("10-08 12:07",),
    ]
    assert hook.changes == replayed_changes(WALK)


def test_the_daemon_outlives_a_broken_store_and_says_so_once(site, hook, daemon):
    def rename(old, new):
        with site.store() as store, store.database.write() as connection:
            connection.exec_driver_sql(f"ALTER TABLE {old} RENAME TO {new}")

    site.watch("a.csv").feed(WALK, 60)
    events = {
        "2024-10-09 00:00": lambda: (site.feed(WALK), rename("health", "gone")),
        "2024-10-09 03:00": lambda: rename("gone", "health"),
    }
    daemon("2024-10-08 12:00", "2024-10-10", events)
    assert hook.titles[0] == "lpplmon: the monitor cannot update"
    assert len(hook.titles) - 1 == len(hook.changes)
    assert hook.changes == replayed_changes(WALK)


def test_stale_prices_are_told_once_and_fail_status(site, hook, clock, cli):
    flat = PriceSeries("a", ending("2024-12-03").times, [100.0] * 200)
    site.watch({"source": "a.csv", "calendar": "XNYS"}, stale_after=None)
    site.feed(flat.between(None, "2024-11-26"))
    clock.set("2024-12-02 21:29")  # the third close since, given Thanksgiving, and the delay
    assert (cli("monitor", "--once").code, cli("status").code, hook.titles) == (0, 0, [])
    clock.set("2024-12-02 21:30")
    shown = cli("status")  # no monitor has to run for this to show
    assert shown.code == 1 and "STALE" in shown.out
    assert [cli("monitor", "--once").code for _ in range(2)] == [0, 0]
    site.feed(flat)
    assert (cli("monitor", "--once").code, cli("status").code) == (0, 0)
    assert hook.titles == ["a: prices are stale", "a: up to date again"]


def test_slow_bars_get_longer_before_they_are_stale(site, clock):
    site.watch("a.csv", stale_after=3).feed(dated(WALK.closes[:60], "a", "2019-01-01", "MS"))
    for now, stale in (("2024-01-31", False), ("2024-02-15", True)):
        clock.set(now)
        assert site.update().assets["a"].stale == stale


@pytest.mark.parametrize(
    ("calendar", "moment", "last", "next_close"),
    [
        ("XNYS", "2025-01-01T12:00", "2024-12-31", "2025-01-02T21:00:00"),
        ("XNYS", "1987-10-19T20:00", "1987-10-19", "1987-10-20T20:00:00"),
        ("XNYS", "2060-07-03T00:00", "2060-07-02", "2060-07-06T20:00:00"),
        ("XTKS", "2024-05-02T06:00", "2024-05-02", "2024-05-07T06:00:00"),
        ("XSHG", "2090-03-04T00:00", "2090-03-03", "2090-03-06T07:00:00"),
        ("24/7", "2024-12-31T23:59", "2024-12-30", "2025-01-01"),
        ("weekdays", "2024-06-09T00:00", "2024-06-07", "2024-06-11"),
    ],
)
def test_sessions(calendar, moment, last, next_close):
    moment = np.datetime64(moment, "s")
    assert iso(last_closed(calendar, moment).date) == last
    assert iso(next_to_close(calendar, moment).close) == next_close


def test_sigterm_lets_a_message_finish_so_that_it_is_not_repeated(site, hook, cli):
    site.watch("a.csv").feed(WALK, 60)
    site.update()
    site.feed(WALK)
    main = threading.main_thread().ident
    hook.before_reply = lambda: signal.pthread_kill(main, signal.SIGTERM)
    stopped = cli("monitor", "--once")
    assert (stopped.code, len(hook.received)) == (1, 1) and "stopped before" in stopped.err
    hook.before_reply = lambda: None
    site.update()
    assert hook.changes == replayed_changes(WALK)


def test_sigterm_ends_a_process_whose_service_hangs(site, monkeypatch):
    asked = threading.Event()
    with CoinbaseStandIn() as service:
        service.outage = lambda handler: (asked.set(), hang(handler))
        for name, value in service.environment(site.folder).items():
            monkeypatch.setenv(name, value)
        site.watch("coinbase:BTC-USD")
        command = [*PROGRAM, "monitor", "--config", site.file]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                assert asked.wait(120)
                process.terminate()
                assert process.communicate(timeout=60)[1] == "Stopped.\n"
            finally:
                process.kill()
        assert (process.returncode, len(service.requests)) == (0, 1)
