"""No stored result outlives the prices that it came from."""

import numpy as np
import pytest
import sqlalchemy as sa

from lpplmon import Alarm, FitStore, InputError, Scheduler, Strategy, open_source, scorecard
from tests.rules import LOOSE, STICKY, Gain, assert_same_history
from tests.series import dated, random_walk, write_csv

PRICES = random_walk(200, seed=3, drift=0.004)
GAIN = Strategy(name="gain", detector=Gain(), alarm=Alarm(raise_at=0.08))


def restated(rows, factor):
    closes = PRICES.closes.copy()
    closes[rows] *= factor
    return dated(closes)


def replayed(prices, strategy, store, **span):
    replay = Scheduler(prices, strategy, store=store).replay(**span)
    scorecard(replay, surrogates=0).save(store)
    return replay


@pytest.fixture
def store(db):
    with FitStore(db) as opened:
        yield opened


def test_a_scorecard_is_saved_only_beside_its_own_replay(store):
    replayed(PRICES, GAIN, store)
    before = store.tracks()
    others = [(random_walk(200, name="other"), GAIN), (restated(150, 1.01), GAIN), (PRICES, STICKY)]
    for prices, strategy in others:
        with pytest.raises(InputError, match="holds no replay"):
            scorecard(Scheduler(prices, strategy).replay(), surrogates=0).save(store)
    assert store.tracks().equals(before)


def test_a_scorecard_finds_its_track_in_any_store(store):
    for prices in (random_walk(200, name="other"), PRICES):
        Scheduler(prices, GAIN, store=store).replay()
    scorecard(Scheduler(PRICES, GAIN).replay(), surrogates=0).save(store)
    assert store.tracks().dropna(subset="scorecard")["asset"].tolist() == ["asset"]


def test_a_scan_of_restated_prices_clears_every_strategys_old_results(store):
    old = restated(slice(100), 0.9)
    for strategy in (GAIN, STICKY):
        replayed(old, strategy, store)
    Scheduler(old, GAIN, store=store).scan(PRICES.times[110])
    (standing,) = Scheduler(PRICES, GAIN, store=store).scan().standings
    assert standing.record is None and store.alarms().empty
    assert store.tracks()["scorecard"].isna().all()
    assert store.readings(strategy="gain")["date"].min() == PRICES.times[119]
    assert store.fits()["start"].min() == PRICES.times[100]

    fresh = FitStore(":memory:")
    for strategy in (GAIN, STICKY):
        for each in (store, fresh):
            replayed(PRICES, strategy, each)
    assert_same_history(store, fresh)
    assert store.runs(last=1)["n_fits"].tolist() == [100]


@pytest.mark.parametrize("changed", [5, 150, slice(None)])
@pytest.mark.parametrize("span", [{"end": PRICES.times[80]}, {"start": PRICES.times[100]}])
def test_a_span_neither_shortens_nor_splices_the_stored_prices(changed, span):
    store, new = FitStore(":memory:"), restated(changed, 1.05)
    Scheduler(PRICES, GAIN, store=store).replay()
    Scheduler(new, GAIN, store=store).replay(**span)
    assert store.prices("asset") == new


def test_a_restated_file_that_cannot_be_read_whole_changes_nothing(tmp_path):
    store, path = FitStore(":memory:"), write_csv(tmp_path / "asset.csv", PRICES)
    Scheduler(path, GAIN, store=store).replay()
    before = store.prices("asset")
    series = restated(5, 1.05).to_series().rename("close")
    series.mask(np.arange(200) == 190, -1).to_csv(path)
    with pytest.raises(InputError, match="past prices have changed"):
        Scheduler(path, GAIN, store=store).replay(end=PRICES.times[80])
    assert store.prices("asset") == before


@pytest.mark.parametrize("shared", [np.full(21, 100.0), np.full(150, 100.0), PRICES.closes[:40]])
def test_a_shared_start_does_not_make_two_assets_one(shared):
    one, other = (random_walk(200, seed).closes for seed in (1, 2))
    store = FitStore(":memory:")
    first, second = (
        dated(np.r_[shared, closes[len(shared) :] / closes[len(shared) - 1] * shared[-1]])
        for closes in (one, other)
    )
    Scheduler(first, GAIN, store=store).replay()
    with pytest.raises(InputError, match="another name"):
        Scheduler(second, GAIN, store=store).replay()
    adjusted = dated((first.closes / 3).round(3))
    assert Scheduler(adjusted, GAIN, store=store).replay().prices == adjusted


def test_keeping_all_makes_the_fits_that_were_left_out_but_not_the_pruned(store):
    thin, whole = (Strategy(detector=LOOSE, keep=keep) for keep in ("qualified", "all"))
    Scheduler(PRICES, thin, store=store).replay()
    assert store.fits()["qualified"].all()
    store.prune(before=PRICES.times[100])
    fresh = FitStore(":memory:")
    for each in (store, fresh):
        Scheduler(PRICES, whole, store=each).replay()
    fresh.prune(before=PRICES.times[100])
    assert_same_history(store, fresh)
    Scheduler(PRICES, whole, store=store).replay()
    assert store.runs(last=1)["n_fits"].tolist() == [0]


def test_accepting_a_move_redoes_what_was_judged_without_it(store):
    ticked, fresh = restated(150, 10), FitStore(":memory:")
    replayed(ticked, STICKY, store)
    for each in (store, fresh):
        replayed(open_source(ticked, accept=PRICES.times[150]), STICKY, each)
    assert_same_history(store, fresh)
    assert store.prices("asset") == ticked


def test_other_scoring_leaves_the_record_alone(cli):
    path = write_csv("asset.csv", random_walk(600, seed=3, drift=0.002))
    replay = "replay", path, "--strategy", "runup", "--surrogates", 0, "--json"
    (card,) = cli(*replay).json
    assert cli(*replay, "--fall", 0.02).json[0]["peaks"] > card["peaks"]
    assert cli("history", "tracks", "--json").json[0]["scorecard"] == card


def test_no_statement_needs_a_recent_sqlite():
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        replayed(PRICES, GAIN, FitStore(":memory:"))
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert statements and [text for text in statements if "RETURNING" in text] == [
        text for text in statements if "RETURNING" in text and "lpplmon_version" in text
    ]
