import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lpplmon.alarms.alarm import Alarm
from lpplmon.core.errors import InputError, RunError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import Workers
from lpplmon.detectors import rolling
from lpplmon.detectors.base import BubbleDetector, Readings
from lpplmon.scheduler import calls, run
from lpplmon.scheduler.results import Failure
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.store.fitstore import FitStore
from lpplmon.strategy import Strategy, load_strategy
from tests.conftest import ROOT
from tests.rules import LOOSE, STICKY, Gain, assert_same_history
from tests.series import dated, random_walk, write_csv

PRICES = random_walk(200, seed=2)


def replayed(source, strategy=STICKY, store=None, **how):
    store = store or FitStore(":memory:")
    list(Scheduler(source, strategy, store=store).replay_each(**how))
    return store


def last_run(store, count):
    return store.runs()[count].iloc[-1]


def test_the_papers_windows():
    replay = Scheduler("sample:sp500-1950", load_strategy("paper")).replay(
        end="2008-11-21", step=25
    )
    assert len(replay.dates) == 563
    assert " ".join(replay.dates[replay.alarm].astype("datetime64[D]").astype(str)) == (
        "1987-04-24 1987-06-01 1987-07-07 1997-03-13 1997-04-18 1997-05-23 1997-06-30 "
        "1997-09-10 1997-10-15 1998-04-16 1998-05-21 1999-09-03"
    )


@settings(max_examples=6)
@given(st.integers(60, 199), st.sampled_from(["B", "D", "h"]))
def test_later_prices_and_dates_never_change_an_earlier_reading(kept, freq):
    future = random_walk(80, seed=kept, start=str(PRICES.times[kept]), freq=freq)
    other = PriceSeries(
        "asset",
        np.r_[PRICES.times[:kept], future.times],
        np.r_[PRICES.closes[:kept], future.closes],
    )
    stores, until = (replayed(PRICES), replayed(other)), str(PRICES.times[kept - 1])
    assert_frame_equal(*(store.fits(until=until) for store in stores), check_exact=True)
    assert_frame_equal(*(store.readings(until=until) for store in stores), check_exact=True)


@pytest.mark.parametrize("step", [1, 3])
def test_a_day_at_a_time_with_restarts_equals_one_replay(db, step):
    for rows in [*range(60, 66), *range(95, 104)]:  # through a raise, and then a clear
        with FitStore(db) as store:
            Scheduler(PRICES[:rows], STICKY, store=store).replay(step=step)
    whole = replayed(PRICES[:103], step=step)
    assert whole.alarms()["cleared"].notna().any()
    with FitStore(db) as store:
        assert_same_history(store, whole)
        assert store.runs()["n_fits"].sum() == len(whole.fits())


def test_the_store_agrees_with_the_result(db):
    with FitStore(db) as store:
        replay = Scheduler(PRICES, STICKY, store=store).replay()
        readings, alarms = store.readings(), store.alarms()
    assert len(replay.episodes) > 1
    assert readings["alarm"].tolist() == replay.alarm.tolist()
    assert readings["score"].tolist() == replay.scores.tolist()
    assert list(alarms["raised"]) == [episode.raised for episode in replay.episodes]


KILLED = """
import os, signal, sys
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.store.fitstore import FitStore
from lpplmon.core.workers import Workers
from lpplmon.detectors import rolling
from tests.rules import STICKY

rolling.BATCH_WINDOWS = 64

def die(label, done, total):
    os.kill(os.getpid(), signal.SIGKILL)

Scheduler(sys.argv[1], STICKY, store=FitStore(sys.argv[2]), workers=Workers(progress=die)).replay()
"""


def test_a_killed_replay_resumes_to_the_same_store_and_a_rerun_fits_nothing(db, tmp_path):
    file = write_csv(tmp_path / "long.csv", PRICES)
    killed = subprocess.run([sys.executable, "-c", KILLED, file, db], cwd=ROOT)
    assert killed.returncode == -signal.SIGKILL
    with FitStore(db) as store:
        saved = len(store.fits())
        assert 0 < saved < 141
        assert_same_history(replayed(file, store=store), replayed(file))
        runs = replayed(file, store=store).runs()
        assert runs["n_fits"].tolist() == [0, 141 - saved, 0]
        assert runs["status"].tolist() == ["unfinished", "ok", "ok"]
        assert store.check() == []


@pytest.mark.parametrize("change", ["correct", "remove", "insert", "split"])
def test_restated_prices_redo_only_the_fits_that_used_them(db, tmp_path, change):
    times, closes = PRICES.times, PRICES.closes.copy()
    if change == "correct":
        closes[100] *= 1.05
    elif change == "split":
        closes /= 2
    short = PriceSeries("asset", np.delete(times, 100), np.delete(closes, 100))
    before = short if change == "insert" else PRICES
    after = short if change == "remove" else PriceSeries("asset", times, closes)
    file = tmp_path / "asset.csv"
    with FitStore(db) as store:
        replayed(write_csv(file, before), store=store)
        replayed(write_csv(file, after), store=store)
        assert_same_history(store, replayed(file))
        assert last_run(store, "n_fits") == {"remove": 59, "split": 141}.get(change, 60)


def test_an_exploratory_replay_leaves_the_main_track_alone():
    store = replayed(PRICES)
    before = store.tracks(), store.alarms(), store.readings()
    replayed(PRICES, store=store, end="2000-06-01")
    replayed(PRICES, store=store, step=7)
    replayed(PRICES, store=store, start="2000-02-01")
    assert store.runs()["n_fits"].tolist() == [141, 0, 0, 0]
    assert store.prices("asset") == PRICES
    main = "step == 1 and first_date == @before[0].first_date[0]"
    assert_frame_equal(store.tracks().query(main).reset_index(drop=True), before[0])
    assert_frame_equal(store.alarms().query(main).reset_index(drop=True), before[1])
    assert_frame_equal(store.readings(), before[2])


def test_two_alarms_on_one_detector_share_its_fits():
    store = replayed(PRICES, Strategy(name="quick", detector=LOOSE), store=replayed(PRICES))
    assert last_run(store, "n_fits") == 0
    assert store.readings().groupby("strategy")["alarm"].sum().nunique() == 2


def test_dropped_and_pruned_fits_are_not_redone(db):
    everything = replayed(PRICES)
    with FitStore(db) as store:
        replayed(PRICES, STICKY.model_copy(update={"keep": "qualified"}), store)
        assert_frame_equal(store.fits(), everything.fits(qualified=True))
        assert_frame_equal(store.readings(), everything.readings())
        assert store.prune(before="2030-01-01", qualified_too=True) == len(
            everything.fits(qualified=True)
        )
        assert last_run(replayed(PRICES, store=store, step=2), "n_readings") == 0


def test_a_flat_window_is_a_failed_fit_and_the_run_goes_on(db):
    with FitStore(db) as store:
        fits = replayed(dated(np.r_[np.full(62, 100.0), PRICES.closes]), store=store).fits()
        assert store.readings()["rejections"][0]["fit"] == 1
    assert fits["failure"].str.startswith("flat").tolist() == [True] * 3 + [False] * 200
    assert fits.loc[0, ["sse", "beta", "tc"]].isna().all() and fits["sse"][3:].notna().all()
    assert fits["failed_conditions"][0] == ["fit"]


@pytest.mark.parametrize(
    ("freq", "year", "hours"), [("D", 365, 24), ("6h", 1460, 6), ("W", 52, 168)]
)
def test_other_bars_keep_their_timestamps_and_their_year(db, freq, year, hours):
    prices = random_walk(260, freq=freq, start="2021-03-01 09:30" if hours < 24 else "2021-03-01")
    with FitStore(db) as store:
        fits = replayed(prices, store=store).fits()
    assert np.array_equal(fits["end"], prices.times[59:])
    assert fits["horizon"].max() == year
    assert np.array_equal(
        (fits["tc"] - fits["end"]) / np.timedelta64(hours, "h"), fits["horizon"].round()
    )


def test_batching_across_assets_and_threads_changes_nothing(monkeypatch):
    assets = [random_walk(70 + 9 * n, n, name=f"a{n}", freq="BD"[n % 2]) for n in range(9)]
    apart, together = FitStore(":memory:"), FitStore(":memory:")
    for prices in assets:
        replayed(prices, store=apart)
    monkeypatch.setattr(run, "GROUP_ASSETS", 4)
    list(Scheduler(assets, STICKY, store=together, workers=Workers(jobs=2)).replay_each())
    assert_same_history(apart, together)


def test_one_bad_asset_does_not_stop_the_others():
    scheduler = Scheduler([random_walk(9, name="short"), PRICES], STICKY)
    failure, replay = scheduler.replay_each()
    assert isinstance(failure, Failure) and "too few rows" in str(failure)
    assert (replay.asset, last_run(scheduler.store, "status")) == ("asset", "partial")


@settings(max_examples=25)
@given(st.integers(20, 200), st.integers(1, 3), st.integers(1, 4))
def test_a_scan_finds_the_alarm_that_a_replay_does(rows, confirm_raise, confirm_clear):
    alarm = Alarm(
        raise_at=0.03, clear_below=-0.02, confirm_raise=confirm_raise, confirm_clear=confirm_clear
    )
    scheduler = Scheduler(PRICES, Gain(), alarm)
    (standing,) = scheduler.scan(PRICES.times[rows - 1]).standings
    replay = calls.replay(PRICES[:rows], scheduler.strategy)
    assert (standing.score, standing.alarm) == (replay.scores[-1], replay.alarm[-1])
    assert standing.phase == replay.phase[-1]
    assert scheduler.store.readings(last=1)["alarm"][0] == standing.alarm


def test_a_scan_ranks_by_score_and_reads_one_date_where_that_settles_it():
    scheduler = Scheduler([random_walk(99, n, name=f"a{n}") for n in range(5)], Gain())
    scores = scheduler.scan().to_frame()["score"].tolist()
    assert scores == sorted(scores, reverse=True)
    assert last_run(scheduler.store, "n_readings") == 5


def test_two_sources_never_share_a_name_silently(tmp_path, caplog):
    files = [tmp_path / folder / "asset.csv" for folder in ("first", "moved", "other")]
    for file, prices in zip(files, (PRICES, PRICES, random_walk(200, 9)), strict=True):
        file.parent.mkdir()
        write_csv(file, prices)
    store = replayed(files[0])
    with caplog.at_level("INFO"):
        assert last_run(replayed(files[1], store=store), "n_fits") == 0
    assert "now read from" in caplog.text
    with pytest.raises(InputError, match=r"another name, with .*name="):
        Scheduler(files[2], STICKY, store=store).replay()
    with pytest.raises(InputError, match=r"another name, with .*name="):
        Scheduler(random_walk(200, 9), STICKY, store=replayed(PRICES)).replay()
    with pytest.raises(InputError, match="2 sources are named 'asset'"):
        Scheduler(files[:2], STICKY)
    assert (store.prices("asset"), len(store.runs())) == (PRICES, 2)


def test_a_run_whose_prices_another_restates_stores_nothing_stale(tmp_path, monkeypatch):
    monkeypatch.setattr(rolling, "BATCH_WINDOWS", 64)
    long, file = PRICES, tmp_path / "asset.csv"
    store = FitStore(tmp_path / "store.db")

    def restate(label, done, total):
        replayed(write_csv(file, dated(long.closes * 2)), store=store)

    with pytest.raises(RunError, match="another run"):
        Scheduler(
            write_csv(file, long), STICKY, store=store, workers=Workers(progress=restate)
        ).replay()
    assert_same_history(store, replayed(file))


def test_a_detector_that_gives_the_wrong_shape_is_named():
    class Lazy(BubbleDetector):
        def read(self, windows):
            return Readings(np.zeros(1))

    with pytest.raises(InputError, match=r"Lazy.read"):
        Scheduler(PRICES, Lazy(window=10)).replay()
