"""Stored and scanned phases are those of a replay, however they were reached."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lpplmon import Alarm, FitStore, Scheduler, Strategy, load_strategy
from lpplmon.core.workers import SERIAL
from lpplmon.scheduler import scanning
from lpplmon.scheduler.calls import replay, scan
from lpplmon.scheduler.results import phases_of
from lpplmon.scheduler.run import Run
from lpplmon.scheduler.scheduler import advance
from lpplmon.sources.lookup import distinct_sources
from lpplmon.store.backfill import fill_phases
from lpplmon.store.tracks import load_phases, phases_on
from tests.promises.stored import FOLDER
from tests.rules import STICKY, Gain, Loss
from tests.series import dated, write_csv

ALARM = Alarm(raise_at=0.25, clear_below=0.1, confirm_clear=2)
GAIN = Strategy(name="gain", detector=Gain(), alarm=ALARM)
LOSS = Strategy(name="loss", detector=Loss(), alarm=ALARM)


def weekly(seed, rows=500, name="asset"):
    """Ten years in few rows, so that old tops are forgotten."""
    steps = np.random.default_rng(seed).normal(0, 0.035, rows)
    return dated(100 * np.exp(steps.cumsum()), name, freq="W")


def changed(prices, rows, factor):
    closes = prices.closes.copy()
    closes[rows] *= factor
    return dated(closes, freq="W")


PRICES = weekly(4)
WHOLE = replay(PRICES, GAIN)
BURST = int(WHOLE.rows[WHOLE.phase == "bursting"][5])
FAULTS = {"none": (0, 1), "bad print": (250, 10), "split": (slice(250, None), 0.1)}


def test_the_prices_pass_through_every_phase():
    assert set(WHOLE.phase) == {"calm", "bubble", "bursting"}
    assert WHOLE.to_frame()["phase"].tolist() == list(WHOLE.phase)


@settings(max_examples=15)
@given(
    st.integers(0, 99),
    st.sets(st.integers(20, 499) | st.integers(249, 253), max_size=6),
    st.sampled_from([1, 3]),
    st.sampled_from(list(FAULTS)),
    st.sampled_from([GAIN, LOSS]),
)
def test_phases_stored_in_stages_are_those_of_one_replay(seed, cuts, step, fault, strategy):
    prices, store = changed(weekly(seed), *FAULTS[fault]), FitStore(":memory:")
    whole, seen = replay(prices, strategy, step=step), {}

    def hook(connection, assets, tracks):
        (track,) = tracks
        spells = load_phases(connection, track.id)
        assert spells[-1] == (track.phase_since, track.phase)
        seen[track.last_date] = spells

    for rows in [*sorted(cuts), 500]:
        run = Run("monitor", strategy, store.database, SERIAL)
        list(advance(run, distinct_sources(prices[:rows]), step=step, hook=hook))
    for last, spells in seen.items():
        rows = np.flatnonzero(prices.times <= last)
        assert list(phases_on(spells, prices.times[rows])) == list(phases_of(whole).names(rows))
    assert store.readings()["phase"].tolist() == list(whole.phase)
    spells = store.phases()
    assert (spells["phase"] != spells["phase"].shift()).all()


def test_the_views_give_each_spell_and_filter_by_date(db):
    with FitStore(db) as store:
        replay(PRICES[:BURST], GAIN, store=store)
        replay(PRICES, GAIN, store=store)
        spells, day = store.phases(), PRICES.times[BURST]
        assert store.readings()["phase"].tolist() == list(WHOLE.phase)
        assert store.phases(since=day, until=day)["phase"].tolist() == ["bursting"]
        assert len(store.phases(since=spells["since"][2], until=spells["since"][2])) == 1
        last = store.tracks().iloc[0]
    assert list(spells["ended"][:-1]) == list(spells["since"][1:]) and spells["ended"].isna().any()
    assert (last["phase"], last["phase_since"]) == tuple(spells.iloc[-1][["phase", "since"]])


def test_restated_prices_leave_no_old_phase(db):
    restated = changed(PRICES, slice(BURST - 30), 1.15)
    with FitStore(db) as store, FitStore(":memory:") as fresh:
        scan(PRICES, LOSS, store=store)
        assert store.readings(strategy="loss")["phase"].notna().any()
        replay(PRICES, GAIN, store=store)
        before = store.phases()
        for each in (store, fresh):
            replay(restated, GAIN, store=each)
        assert_frame_equal(store.phases(), fresh.phases())
        assert not store.phases().equals(before)
        assert store.readings(strategy="loss")["phase"].isna().all()


def test_a_released_store_gets_the_phases_that_a_replay_finds(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as old:
        old.executescript((FOLDER / "format_0002.sql").read_text(encoding="utf-8"))
    with FitStore(tmp_path / "old.db") as store:
        for asset in ("watched", "=1+1 時"):
            expected = list(replay(store.prices(asset), STICKY).phase)
            assert store.readings(asset=asset)["phase"].tolist() == expected
            assert "bubble" in expected


@pytest.mark.parametrize("strategy", [GAIN, LOSS])
def test_an_upgrade_finds_the_phases_of_a_track_that_began_late(db, strategy):
    with FitStore(db) as store:
        for how in ({}, {"start": PRICES.times[150], "step": 4}):
            replay(PRICES, strategy, store=store, **how)
        before = store.phases(), store.tracks()
        with store.database.write() as connection:
            connection.exec_driver_sql("DELETE FROM phases")
            connection.exec_driver_sql("UPDATE tracks SET phase = NULL, phase_since = NULL")
            fill_phases(connection)
        assert_frame_equal(store.phases(), before[0])
        assert_frame_equal(store.tracks(), before[1])


@pytest.mark.parametrize("phases", [None, True])
@pytest.mark.parametrize("strategy", [GAIN, LOSS, load_strategy("adaptive")], ids=lambda s: s.name)
def test_a_scan_finds_the_phase_that_a_replay_does(strategy, phases):
    prices = changed(weekly(18), *FAULTS["bad print"])
    whole, cuts = replay(prices, strategy), [*range(160, 500, 17), 250, 251]
    assets = {f"to {row}": prices[: row + 1] for row in cuts}
    found = {s.asset: s.phase for s in scan(assets, strategy, phases=phases).standings}
    assert found == {f"to {row}": phases_of(whole).at(row) for row in cuts}
    assert {"calm", "bursting"} <= set(found.values())


def test_a_scan_stores_what_it_read_for_a_phase_only_when_asked(db):
    with FitStore(db) as store:
        for phases in (None, False):
            scan(PRICES[:BURST], GAIN, phases=phases, store=store)
            assert len(store.readings()) < 5
            assert store.readings(last=1)["phase"].tolist() == ["bursting"]
        scan(PRICES[:BURST], GAIN, phases=True, store=store)
        assert len(store.readings()) > 20


@pytest.mark.parametrize("stored", [{"phases": True}, {"rows": BURST}, {"rows": BURST - 3}])
def test_a_costly_phase_is_left_out_unless_the_store_has_most_of_it(monkeypatch, stored):
    monkeypatch.setattr(scanning, "PHASE_FITS", 12)
    scheduler = Scheduler(PRICES[:BURST], GAIN)
    found = scheduler.scan()
    assert found.standings[0].phase is None and "phases=True" in found.summary()
    if "rows" in stored:
        replay(PRICES[: stored["rows"]], GAIN, store=scheduler.store)
    else:
        scheduler.scan(**stored)
    found = scheduler.scan()
    assert found.standings[0].phase == "bursting" and "phases=True" not in found.summary()


@pytest.mark.parametrize("name", ["shu-zhu", "sornette-2015", "sornette-2015-trust"])
def test_the_slow_strategies_get_too_few_readings_to_look_back_two_months(name):
    assert scanning.PHASE_FITS / scanning._cost(load_strategy(name).detector) < 44


def test_the_commands_show_phases(cli, monkeypatch):
    Path("gain.toml").write_text(
        "detector.type = 'tests.rules:Gain'\n"
        "alarm = {raise_at = 0.25, clear_below = 0.1, confirm_clear = 2}"
    )
    given = write_csv("asset.csv", PRICES[:BURST]), "--strategy", "gain.toml"
    assert cli("scan", *given).out.startswith(
        "Of 1 asset, 1 is bursting. The alarm is on for none."
    )
    assert cli("scan", *given, "--no-phases", "--json").json[0]["phase"] is None
    monkeypatch.setattr(scanning, "PHASE_FITS", 0)
    assert "--phases" in cli("scan", *given).out
    assert cli("scan", *given, "--phases", "--json").json[0]["phase"] == "bursting"
    cli("replay", *given, "--surrogates", 0)
    for kind in ("readings", "tracks", "phases"):
        assert cli("history", kind, "--json").json[-1]["phase"] == "bursting"
        assert "bursting" in cli("history", kind).out
