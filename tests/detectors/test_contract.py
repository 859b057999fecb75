"""What every detector promises: built in, shipped in a strategy, or a user's from the docs."""

import pickle

import numpy as np
import pandas as pd
import pytest

from lpplmon.core.workers import Workers
from lpplmon.detectors.base import BubbleDetector, Readings, Windows
from lpplmon.detectors.rolling import score_series
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.store.fitstore import FitStore
from lpplmon.strategy import Strategy
from tests.detectors.subjects import (
    KINDS,
    SUBJECTS,
    boom_and_bust,
    changed,
    findings,
    subject,
    variants,
    windows_of,
)
from tests.series import dated

PRICES = boom_and_bust()
PEAK = 1500
ENDS = np.arange(1260, 1700, 12)
# Other settings fix these, and any other value is refused.
DERIVED = {
    ("kind:combined", "window"),
    ("kind:calibrated", "window"),
    ("kind:lppls", "search", "years"),
    ("kind:lppls", "search", "horizon", 0),
    ("kind:lppls", "search", "horizon", 1),
    ("kind:calibrated", "weights", "rows"),
}


@pytest.fixture(params=SUBJECTS)
def strategy(request):
    return subject(request.param)


def read(detector, ends=ENDS):
    return detector.read(windows_of(PRICES, detector.window, ends))


def test_later_prices_change_no_reading(strategy):
    detector = strategy.detector
    prices = PRICES[PEAK - detector.window - 9 : PEAK + 10]
    crashed = dated(np.concatenate([prices.closes[:-10], prices.closes[-10:] / 3]))
    scores = [
        score_series(detector, [series])[0][:10]
        for series in (dated(prices.closes), crashed, crashed[:-10])
    ]
    assert np.isfinite(scores).all()
    assert scores[0].tobytes() == scores[1].tobytes() == scores[2].tobytes()


def test_a_reading_has_the_same_bits_alone_and_in_any_batch(strategy):
    together, backwards = read(strategy.detector), read(strategy.detector, ENDS[::-1])
    assert findings(together) == findings(backwards, slice(None, None, -1))
    for i in (0, 19, len(ENDS) - 1):
        assert findings(read(strategy.detector, ENDS[i : i + 1])) == findings(together, [i])


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    """Copying a store is quicker than making one."""
    path = tmp_path_factory.mktemp("contract") / "empty.db"
    with FitStore(path) as store, store.database.write():
        pass
    return path.read_bytes()


def test_live_with_restarts_equals_one_replay(strategy, empty_store, tmp_path):
    for name in ("live.db", "fresh.db"):
        (tmp_path / name).write_bytes(empty_store)
    strategy = changed(strategy, keep="all")
    prices = PRICES[PEAK - strategy.detector.window - 3 : PEAK]
    for stop in range(strategy.detector.window, len(prices) + 1):
        with FitStore(tmp_path / "live.db") as store:
            live = Scheduler(prices[:stop], strategy, store=store).replay()
    with FitStore(tmp_path / "live.db") as store, FitStore(tmp_path / "fresh.db") as fresh:
        whole = Scheduler(prices, strategy, store=fresh).replay()
        assert len(whole.scores) == 4 and live.scores.tobytes() == whole.scores.tobytes()
        for query in (FitStore.readings, FitStore.fits, FitStore.alarms):
            pd.testing.assert_frame_equal(query(store), query(fresh), check_exact=True)


def test_a_fresh_copy_on_two_threads_repeats_the_scores(strategy):
    detector = strategy.detector
    prices = [PRICES[PEAK - detector.window - 70 : PEAK]]
    [first] = score_series(detector, prices)
    [again] = score_series(changed(detector), prices, workers=Workers(jobs=2))
    assert first.tobytes() == again.tobytes() and changed(detector).key == detector.key


@pytest.mark.parametrize("name", KINDS)
def test_each_setting_has_an_effect_and_is_in_the_key(name):
    detector = subject(name).detector
    batches = [ENDS[18:21], ENDS]  # a few windows are enough to show most effects
    usual, idle = [findings(read(detector, ends)) for ends in batches], []
    for path, others in variants(detector):
        differing = (
            other
            for ends, expected in zip(batches, usual, strict=True)
            for other in others
            if other.window <= ENDS[0] and findings(read(other, ends)) != expected
        )
        effective = next(differing, None)
        if (effective is None or effective.key == detector.key) and (name, *path) not in DERIVED:
            idle.append(path)
    assert not idle


def test_flat_and_straight_prices_raise_no_error_and_flat_ones_no_alarm(strategy):
    rows = strategy.detector.window
    log_prices = np.array([np.full(rows, 4.6), np.linspace(4.6, 4.7, rows)])
    readings = strategy.detector.read(Windows(log_prices, PRICES.times[:2]))
    assert not strategy.alarm.run(np.repeat(readings.score[0], 50))[0].any()


def test_fits_can_be_told_apart_and_the_score_is_described(strategy):
    names = [(judged.label, judged.fits.rows) for judged in read(strategy.detector, ENDS[:1]).fits]
    assert len(set(names)) == len(names)
    assert strategy.detector.describe().endswith(".")


@pytest.mark.parametrize("name", [name for name in SUBJECTS if not name.startswith("docs")])
def test_it_can_travel_to_a_cluster(name):
    detector = subject(name).detector
    assert pickle.loads(pickle.dumps(detector)).key == detector.key


class Peeking(BubbleDetector):
    window: int = 100

    def read(self, windows):
        return Readings(windows.log_prices[:, -1] - windows.log_prices[:, -1].mean())


@pytest.mark.parametrize(
    "check",
    [
        test_later_prices_change_no_reading,
        test_a_reading_has_the_same_bits_alone_and_in_any_batch,
    ],
)
def test_the_suite_catches_a_detector_that_looks_across_its_batch(check):
    with pytest.raises(AssertionError):
        check(Strategy(detector=Peeking()))


def test_a_kind_is_left_out_only_if_a_shipped_strategy_holds_the_same_detector():
    tested = {subject(name).detector.key for name in SUBJECTS}
    assert {subject(kind).detector.key for kind in KINDS} <= tested
