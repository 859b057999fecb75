import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon.alarms.alarm import Alarm
from lpplmon.core.errors import InputError, RunError
from lpplmon.core.workers import Workers
from lpplmon.detectors.base import Readings
from lpplmon.evaluation.calibration import calibrate as calibration
from lpplmon.evaluation.calibration.calibrate import LEAD_IN, calibrate, find_threshold
from lpplmon.evaluation.calibration.result import Rate
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.sources.lookup import open_source
from lpplmon.strategy import Strategy
from tests.rules import Gain
from tests.series import dated, random_walk

ASSET = random_walk(600)


class Rise(Gain):
    window: int = 30


class Clueless(Rise):
    def read(self, windows):
        return Readings(np.full(len(windows), math.nan))


@pytest.mark.parametrize(
    "alarm",
    [
        Alarm(raise_at=0.03),
        Alarm(raise_at=0.03, confirm_raise=5, confirm_clear=3),
        Alarm(raise_at=0.1, clear_below=-0.1),
    ],
)
def test_the_rate_is_that_of_running_the_alarm_along_every_path(alarm):
    paths = PAPER_GARCH.simulate(30 + LEAD_IN - 1, 100, seed=4)
    on = [alarm.run(path[29:] - path[:-29])[0][-1] for path in paths]
    found = calibrate(
        ASSET, Strategy(detector=Rise(), alarm=alarm), paths=100, null="paper", seed=4
    )
    assert 0 < found.false_positive_rate.value == np.mean(on) < 1


def test_the_threshold_gives_the_requested_rate_on_fresh_paths():
    score = calibrate(ASSET, Rise(), paths=600, rate=0.2, null="bootstrap").threshold.score
    tuned = Strategy(detector=Rise(), alarm=Alarm(raise_at=score))
    fresh = calibrate(ASSET, tuned, paths=600, null="bootstrap", seed=1)
    assert fresh.false_positive_rate.value == pytest.approx(0.2, abs=0.06)


SCORES = st.lists(st.sampled_from([math.nan, 0, 1]) | st.floats(-9, 9), min_size=1, max_size=30)


@given(SCORES, SCORES, st.floats(0.01, 0.99))
def test_the_threshold_is_the_lowest_that_is_rare_enough(quiet, loud, rate):
    quiet, loud = np.array(quiet, float), np.array(loud, float)
    rare = [s for s in (*quiet, *loud) if np.mean(quiet >= s) <= rate + 1e-12 and not np.isnan(s)]
    found = find_threshold(quiet, loud, rate)
    assert (found is None) == (not rare)
    if found:
        assert found.false_positive_rate.value == np.mean(quiet >= min(rare))
        assert found.power.value == np.mean(loud >= min(rare))


def test_an_interval_is_exact_even_with_no_hits():
    assert Rate.of(0, 100).interval == pytest.approx((0, 1 - 0.025**0.01))


def test_threads_and_a_cluster_give_the_same_answer():
    distributed = pytest.importorskip("distributed")

    def run(workers):
        return calibrate(ASSET, "runup", paths=260, null="bootstrap", workers=workers)

    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(n_workers=1, threads_per_worker=2, **local) as client:
        assert run(Workers()) == run(Workers(2)) == run(Workers(client=client))


def test_a_fitted_garch_is_described_with_its_caveat(monkeypatch):
    monkeypatch.setattr(calibration, "garch_of", lambda _: replace(PAPER_GARCH, caveat="Shrunk."))
    found = calibrate(ASSET, Rise(), paths=10)
    assert "Caveat: Shrunk." in found.summary() and "ARCH 0.070" in found.null
    assert found.to_dict()["caveat"] == "Shrunk."
    assert found.bubbles.sigma == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    ("volatility", "settings", "gain"),
    [
        (0.0168, {}, 4),
        (0.0168, {"gain": 1.5}, 1.5),
        (0.0168, {"null": "paper"}, 2),
        (0, {}, 1),
        (0.5, {}, 1e6),
    ],
)
def test_bubbles_stand_out_as_far_from_any_assets_noise(volatility, settings, gain):
    asset = dated(np.exp(volatility * (np.arange(601) % 2)))
    asset = open_source(asset, accept=asset.times)  # or each leap would be held as a bad print
    found = calibrate(asset, Rise(), paths=2, **{"null": "bootstrap"} | settings)
    assert found.bubbles.gain == pytest.approx(gain, rel=1e-4)


@pytest.mark.parametrize(("rate", "warned"), [(0.001, True), (0.1, False)])
def test_too_few_paths_for_the_rate_are_named(rate, warned):
    found = calibrate(ASSET, Rise(), paths=20, rate=rate, null="paper")
    assert ("use at least 10,000" in found.summary()) == warned


@pytest.mark.parametrize(("freq", "span", "year"), [("W", 156, 52), ("MS", 36, 12)])
def test_a_calendar_window_meets_a_bubble_as_long_in_time_and_as_large(freq, span, year):
    steps = np.random.default_rng(0).normal(0, 0.0084 * math.sqrt(252 / year), 200)
    asset = dated(np.exp(steps.cumsum()), freq=freq)
    found = calibrate(asset, "adaptive", paths=40, rate=0.1, null="bootstrap")
    assert found.bubbles.span == span and found.bubbles.gain == pytest.approx(2, rel=0.1)
    assert found.threshold.power.interval[0] > 0.1
    with pytest.raises(InputError, match='null="paper" models daily prices'):
        calibrate(asset, "adaptive", null="paper")


def test_a_detector_that_can_tell_nothing_is_not_given_a_rate_of_zero():
    with pytest.raises(RunError, match="none of the paths"):
        calibrate(ASSET, Clueless(), paths=2, null="paper")
