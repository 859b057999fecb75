"""What an update keeps of each asset: its phase, its group, and where it stood before."""

import numpy as np
import pandas as pd
import pytest

from lpplmon import Scheduler
from lpplmon.core.dates import iso
from tests.monitor.rig import boom_and_bust
from tests.series import dated, random_walk

PRICES = boom_and_bust()


def stored_groups(site):
    with site.store() as store, store.database.read() as connection:
        rows = connection.exec_driver_sql("SELECT name, asset_group FROM assets")
        return {name: group for name, group in rows if group}


def test_each_phase_is_in_the_text_and_json_of_both_commands(site, cli):
    site.watch("a.csv", strategy="gain.toml")
    replay = Scheduler(PRICES, site.folder / "gain.toml").replay()
    for rows, phase in ((10, "warming up"), (50, "calm"), (95, "bubble"), (130, "bursting")):
        site.feed(PRICES, rows)
        since = iso(PRICES.times[0] if rows == 10 else replay.dates[replay.phase == phase][0])
        for command in (("monitor", "--once"), ("status",)):
            (asset,) = cli(*command, "--json").json["assets"]
            assert (asset["phase"], asset["phase_since"]) == (phase, since)
        assert (phase if rows == 10 else f"{phase} since {since}") in cli("status").out.lower()


def test_a_file_that_names_no_strategy_keeps_default_and_says_so(site, cli):
    site.watch("a.csv", strategy=None).feed(PRICES)
    for command in (("monitor", "--once"), ("status",)):
        said = " ".join(cli(*command).out.split())
        assert "use `default`" in said and 'strategy = "adaptive"' in said
    assert "adaptive" not in cli("status", "--json").out
    site.watch({"source": "a.csv", "strategy": "default"})
    assert "adaptive" not in cli("monitor", "--once").out + cli("status").out


@pytest.mark.parametrize(("freq", "rows", "late"), [("W-FRI", 260, 8), ("MS", 120, 115)])
def test_weekly_and_monthly_prices_need_no_settings(site, hook, clock, freq, rows, late):
    """Monthly statistics are dated at the month's start, and are published months later."""
    rise = np.exp(np.linspace(-3, 1, rows).clip(0) ** 2)
    prices = dated(random_walk(rows).closes * rise, "a", freq=freq)
    site.watch("a.csv", strategy="adaptive", stale_after=None)
    for length, phase in ((20, "warming up"), (rows * 3 // 4, "calm"), (rows, "bubble")):
        site.feed(prices, length)
        clock.set(iso(prices.times[length - 1] + np.timedelta64(late, "D")))
        health = site.update().assets["a"]
        assert (health.phase, health.stale, health.failures) == (phase, False, 0)
    assert "measured on daily prices only" in hook.received[-1]["message"]


def test_groups_come_from_a_column_or_the_file_and_follow_a_change(site, cli):
    rows = PRICES[:30].to_series().rename("close").rename_axis("date").reset_index()
    sectors = {"XX": "Tech", "YY": "=Oil & <gas>"}
    table = pd.concat(rows.assign(symbol=name, sector=sector) for name, sector in sectors.items())
    table.to_csv(site.folder / "all.csv", index=False)
    site.feed(PRICES, 10)
    site.watch("all.csv", {"source": "a.csv", "group": "New"}, strategy="gain.toml").update()
    shown = {asset["asset"]: asset["group"] for asset in cli("status", "--json").json["assets"]}
    assert shown == sectors | {"a": "New"} and stored_groups(site) == sectors
    site.feed(PRICES)
    site.watch({"source": "all.csv", "group": "All"}, {"source": "a.csv", "group": "New"}).update()
    assert stored_groups(site) == {"XX": "All", "YY": "All", "a": "New"}
    site.watch("all.csv", "a.csv").update()
    assert stored_groups(site) == sectors


def test_the_previous_date_outlasts_an_update_that_brings_nothing(site):
    site.watch("a.csv", strategy="gain.toml")
    found = []
    for rows in (50, 55, 55, 56):
        site.feed(PRICES, rows)
        found.append(site.update().assets["a"].previous_date)
    assert found == [None, *PRICES.times[[49, 49, 54]]]


def test_commands_that_read_a_store_find_the_monitors(site, hook, cli):
    site.watch("a.csv", strategy="gain.toml", db="mine.db").feed(PRICES, 95)
    assert cli("history", "alarms").refused("no store", "monitor.toml")
    site.update()
    assert "More: run lpplmon report --config monitor.toml" in hook.received[0]["message"]
    assert len(cli("history", "alarms", "--json").json) == 1
    scanned = cli("scan", "a.csv", "--strategy", "gain.toml")  # which makes lpplmon.db
    assert scanned.code == 0 and cli("history", "alarms", "--json").json == []
    assert len(cli("history", "alarms", "--config", site.file, "--json").json) == 1
    assert cli("history", "alarms", "--config", site.file, "--db", "x.db").refused("x.db")
