import numpy as np
import pytest

from lpplmon.core.errors import InputError
from lpplmon.detectors.base import Windows
from lpplmon.detectors.calibrated import CalibratedDetector, Ramp
from lpplmon.model.simulate.bubbles import Bubbles
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.strategy import load_strategy


def read(paths, **settings):
    return CalibratedDetector(**settings).read(Windows(paths, np.zeros(len(paths), "M8[s]")))


def test_the_score_states_its_false_positive_rate():
    score = read(PAPER_GARCH.simulate(750, 5000, seed=11)).score
    for threshold in (0.3, 1, 1.5, 2):
        rate = 10**-threshold
        assert np.mean(score >= threshold) == pytest.approx(rate, abs=3.5 * (rate / 5000) ** 0.5)


def test_it_finds_most_bubbles_and_more_of_the_stronger_ones():
    paths = {2: 800, 2.5: 150, 4: 150, 20: 150}  # by gain; only the first power is near its bound
    powers = [
        read(Bubbles(gain=g).simulate(750, n, seed=11)).verdict.mean() for g, n in paths.items()
    ]
    assert powers[0] > 0.53 and powers[-1] > 0.95
    assert powers == sorted(powers)


def test_a_fall_scores_zero_and_a_flat_window_cannot_be_told():
    readings = read(np.vstack([-Bubbles().simulate(750, 1), np.ones(750)]))
    assert readings.score[0] == 0 and np.isnan(readings.score[1])
    assert not readings.verdict.any()
    assert readings.rejections["B"].tolist() == [1, 0]


def test_a_reading_depends_on_its_own_window_alone_and_not_on_scale():
    paths = Bubbles().simulate(800, 70)
    score = read(paths).score
    assert read(paths[66:67, -750:].copy()).score[0] == score[66]
    assert read(3 * paths + 7).score == pytest.approx(score, abs=0.01)


def test_the_verdict_follows_its_setting():
    readings = read(Bubbles().simulate(750, 40), verdict_at=2.5)
    assert np.array_equal(readings.verdict, readings.score >= 2.5)
    assert np.array_equal(readings.fits[0].qualified, readings.verdict)


def test_the_default_is_the_shipped_strategy():
    strategy = load_strategy("calibrated")
    assert strategy.detector.key == CalibratedDetector().key
    assert strategy.alarm.raise_at == strategy.detector.verdict_at == 2


def test_weights_that_cannot_hold_are_refused():
    with pytest.raises(InputError, match=r"window is 500.*750 rows"):
        CalibratedDetector(window=500)
    with pytest.raises(InputError, match="must rise"):
        Ramp(at=(1, 1), gives=(0, 1))
