"""One thing fails, and the rest goes on; nothing stored is lost."""

import json
import resource
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from lpplmon.detectors.base import Readings
from lpplmon.monitor.notify.targets import LogTarget
from lpplmon.monitor.status import monitor_status
from lpplmon.store.monitoring import outbox, sender_lock
from tests.monitor.rig import message_id, replayed_changes
from tests.rules import Gain
from tests.series import dated, random_walk
from tests.standins import CoinbaseStandIn, Webhook, status

PRICES = random_walk(200, 2, name="a")


@pytest.fixture
def behind(site):
    """A monitor that has run once, and has many days to catch up on."""
    site.watch("a.csv").feed(PRICES, 60)
    site.update()
    site.feed(PRICES)
    return site


@pytest.fixture
def behind_on_each(site, db, request):
    site.keys["db"] = db
    return request.getfixturevalue("behind")


class Fussy(Gain):
    def read(self, windows):
        if windows.log_prices.max() > 10:
            raise ZeroDivisionError("too high")
        return Readings(windows.log_prices[:, -1])


def test_failing_assets_are_named_and_stop_no_other(behind, hook, cli):
    (behind.folder / "junk.csv").write_text("date,close\n2020-01-01,-1\n")
    behind.feed(random_walk(10, name="short"))
    behind.watch("missing.csv", "junk.csv", "a.csv", "short.csv")
    run = cli("monitor", "--once")
    assert run.code == 1
    assert all(f"Failed: {name}" in run.err for name in ("missing", "junk"))
    assert "the key `skip_nonpositive = true`" in run.err
    assert hook.changes == replayed_changes(PRICES)
    shown = cli("status", "--json")
    states = {asset["asset"]: asset["state"] for asset in json.loads(shown.out)["assets"]}
    assert shown.code == 1
    assert states == {"a": "ok", "junk": "failing", "missing": "failing", "short": "warming up"}
    behind.watch("a.csv")
    assert (cli("monitor", "--once").code, cli("status").code) == (0, 0)


def test_a_detector_that_raises_on_one_asset_stops_no_other(site):
    (site.folder / "fussy.toml").write_text(f'[detector]\ntype = "{__name__}:Fussy"')
    site.watch("high.csv", "a.csv", strategy="fussy.toml").feed(PRICES)
    site.feed(dated(PRICES.closes * 1e6, "high"))
    update = site.update()
    assert update.problems == ["high: strategy fussy failed: ZeroDivisionError: too high"]
    assert update.assets["a"].last_date == PRICES.times[-1]


def test_a_name_in_two_files_fails_only_itself(behind, hook):
    folder = behind.folder / "more"
    folder.mkdir()
    for name in "ab":
        PRICES.to_series().rename("close").to_csv(folder / f"{name}.csv")
    update = behind.watch("a.csv", "more").update()
    assert update.problems == ["a in more: [[assets]] 1 has an asset named 'a' too"]
    assert update.assets["b"].failures == 0


def test_repeated_failures_are_told_once_for_each_outage(site, hook):
    calm = [dated([100.0] * 60, name) for name in "ab"]
    site.watch("a.csv", "b.csv")
    for outage in (2, 5, 3, 0):
        for prices in calm:
            site.feed(prices)
        assert site.update().problems == []
        for prices in calm:
            (site.folder / f"{prices.name}.csv").unlink()
        for _ in range(outage):
            assert len(site.update().problems) == 2
    assert hook.titles == ["2 assets: updates keep failing", "2 assets: up to date again"] * 2
    assert "b: the last price is of 2000-03-24. Error: " in hook.received[0]["message"]


def test_a_service_that_fails_or_replies_with_nothing_erases_nothing(
    site, hook, monkeypatch, clock
):
    prices = random_walk(200, 2, name="BTC-USD", start="2015-01-01", freq="D")
    rows = list(zip(prices.times.astype("M8[D]").astype(str), prices.closes, strict=True))
    clock.set("2015-08-01")
    with CoinbaseStandIn() as service:
        for name, value in service.environment(site.folder).items():
            monkeypatch.setenv(name, value)
        site.watch("coinbase:BTC-USD")
        for served, outage in ((rows[:60], None), (rows, status(403)), ([], None)):
            service.series["BTC-USD"], service.outage = dict(served), outage
            health = site.update().assets["BTC-USD"]
            assert (health.last_date, health.failures) == (prices.times[59], outage is not None)
        service.series["BTC-USD"] = dict(rows)
        assert site.update().assets["BTC-USD"].calendar == "24/7"
    assert hook.changes == replayed_changes(prices)


def test_a_failing_target_is_retried_alone_and_in_order(behind_on_each, hook, cli):
    site = behind_on_each
    with Webhook() as shaky:
        site.watch("a.csv", notify=[shaky.url, hook.url]).feed(PRICES, 60)
        site.update()
        site.feed(PRICES)
        shaky.status = 503
        for _ in range(2):
            run = cli("monitor", "--once")
            assert run.code == 1 and "notify 1 (JSON): it answered HTTP 503" in run.err
        assert hook.changes == replayed_changes(PRICES)
        shown = cli("status")
        assert shown.code == 1 and f"Undelivered: {len(hook.changes)}\n" in shown.out
        assert "(attempt 2: it answered HTTP 503)" in shown.out
        shaky.status = 200
        assert (cli("monitor", "--once").code, cli("status").code) == (0, 0)
    assert shaky.received == hook.received
    assert list(map(message_id, shaky.refused)) == [message_id(hook.received[0])] * 2


def test_a_corrected_url_gets_what_was_waiting(behind_on_each, hook):
    hook.status = 404
    behind_on_each.update()
    with Webhook() as right:
        behind_on_each.watch("a.csv", notify=[right.url]).update()
    assert right.changes == replayed_changes(PRICES)
    assert monitor_status(behind_on_each.file).ok


def test_a_target_that_hangs_times_out(behind, hook):
    hook.before_reply = lambda: time.sleep(1)
    (problem,) = behind.watch("a.csv", notify=[f"{hook.url}?rto=0.1"]).update().problems
    assert "did not answer in time" in problem


def test_no_alarm_is_stored_without_its_message(behind, hook, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(outbox, "post", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        behind.update()
    with behind.store() as store:
        assert store.alarms().empty
    behind.update()
    assert hook.changes == replayed_changes(PRICES)


def test_a_locked_store_fails_the_run_and_can_still_be_queried(behind_on_each, hook, cli):
    site = behind_on_each
    with site.store() as other, other.database.write():
        (problem,) = site.update(store=site.store(lock_wait=0.05)).problems
        assert "lock" in problem
        assert cli("status").code == 0
        assert len(cli("history", "readings", "--json", "--db", site.keys["db"]).json) == 1
    assert site.update().problems == []
    assert hook.changes == replayed_changes(PRICES)


@pytest.mark.parametrize("room", [0, 40_000, 90_000, 160_000, 240_000])
def test_a_full_disk_loses_nothing(behind, hook, room):
    """The system refuses to grow any file past `room`, so writing fails at a different step."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        update = behind.update()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "lpplmon.db failed" in update.store_error
    assert behind.update().problems == []
    assert list(dict.fromkeys(hook.changes)) == replayed_changes(PRICES)
    with behind.store() as store:
        assert (store.check(), len(store.readings())) == ([], 141)


def test_a_log_that_cannot_be_written_keeps_no_message_from_a_target(behind, hook, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(LogTarget, "send", full)
    with pytest.raises(OSError, match="No space"):
        behind.update()
    assert hook.changes == replayed_changes(PRICES)


def test_two_monitors_never_both_send(behind_on_each, hook):
    hook.before_reply = lambda: time.sleep(0.05)
    with ThreadPoolExecutor() as pool:
        updates = [pool.submit(behind_on_each.update) for _ in range(3)]
    assert [update.result().problems for update in updates] == [[]] * 3
    assert hook.changes == replayed_changes(PRICES)


def test_a_monitor_waits_only_so_long_for_its_turn(behind_on_each, hook, monkeypatch):
    monkeypatch.setattr(sender_lock, "WAIT_SECONDS", 0.05)
    with behind_on_each.store() as store, sender_lock.sender_lock(store.database):
        assert "another monitor has been sending" in behind_on_each.update().store_error
    assert hook.received == []


def test_files_that_share_a_store_each_tell_their_own_targets(site, hook):
    first, second = site.file, site.folder / "second.toml"
    with Webhook() as own:
        site.watch("a.csv", "b.csv").feed(dated([1.0] * 60, "b"))
        site.file = second
        site.watch("a.csv", notify=[hook.url, own.url])
        for rows in (60, 200):
            site.feed(PRICES, rows)
            for site.file in (first, second):
                site.update()
    assert hook.changes == own.changes == replayed_changes(PRICES)
    assert [len(monitor_status(file).assets) for file in (first, second)] == [2, 1]


def test_the_report_follows_each_update_and_its_failure_loses_nothing(behind, hook):
    (behind.folder / "taken").write_text("a file")
    (problem,) = behind.watch("a.csv", report="taken").update().problems
    assert problem.startswith("report: ")
    assert hook.changes == replayed_changes(PRICES)
    assert behind.watch("a.csv", report="pages").update().problems == []
    assert (behind.folder / "pages/index.html").is_file()


def test_another_programs_database_is_left_alone(site, cli):
    with closing(sqlite3.connect(site.folder / "lpplmon.db")) as other:
        other.execute("CREATE TABLE theirs (x)")
    site.watch("a.csv")
    assert cli("monitor", "--once").refused("not an lpplmon store")
    assert cli("monitor").refused("not an lpplmon store")
