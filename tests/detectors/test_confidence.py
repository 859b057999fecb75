import math

import numpy as np
import pytest

from lpplmon.core.errors import InputError
from lpplmon.detectors.base import Windows
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.detectors.trust import TrustDetector
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.simulate.bubbles import ConfinedLPPL
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.store.fitstore import FitStore
from lpplmon.strategy import load_strategy, shipped_strategies
from tests.detectors.subjects import boom_and_bust, changed, windows_of
from tests.series import dated, random_walk

PRICES, ENDS = boom_and_bust(), np.arange(1300, 1700, 20)
DETECTORS = {name: load_strategy(name).detector for name in shipped_strategies()}
MULTI_SCALE = [name for name, found in DETECTORS.items() if isinstance(found, ConfidenceDetector)]


def bubbles(rows, paths):
    """The price triples in 750 rows, with tc 10 rows ahead."""
    curve = Curve(horizon=10, beta=0.5, omega=9, phi=1, A=5, B=0.045, C=0.7)
    return ConfinedLPPL(curve, alpha=0.1, sigma=0.004).simulate(rows, paths)


def quick(detector, **lengths):
    resamples = {"resamples": 4} if isinstance(detector, TrustDetector) else {}
    return changed(detector, **lengths, **resamples)


@pytest.mark.parametrize("name", ["paper", "calibrated", "default", *MULTI_SCALE])
def test_every_lppl_preset_fires_on_simulated_bubbles_and_seldom_on_random_walks(name):
    detector, alarm = DETECTORS[name], load_strategy(name).alarm
    if name in MULTI_SCALE and detector.window > 200:
        detector = quick(detector, shortest=200, stride=(detector.window - 200) // 2)
    walks = [random_walk(detector.window, seed).log for seed in range(8)]
    paths = np.concatenate([bubbles(detector.window, 4), walks])
    fired = detector.read(Windows(paths, PRICES.times[:12])).score >= alarm.raise_at
    assert fired[:4].all() and fired[4:].sum() <= 2


@pytest.mark.parametrize("name", MULTI_SCALE)
def test_negative_scores_mirror_positive_ones_on_inverted_prices(name):
    positive = quick(DETECTORS[name], window=200, shortest=100, stride=100)
    if positive.bands:
        positive = changed(positive, bands=(100, 150))
    positive = changed(positive, filter=changed(positive.filter, max_error=None))
    prices = dated(np.exp(bubbles(750, 1)[0]))
    ends = np.arange(749, 500, -25)
    up = positive.read(windows_of(prices, 200, ends))
    down = changed(positive, sign="negative").read(windows_of(dated(1 / prices.closes), 200, ends))
    assert up.score.any()
    np.testing.assert_array_equal(down.score, up.score)
    mirrored = {"positive": "negative", "negative": "positive"}
    np.testing.assert_equal(down.details, {mirrored.get(k, k): v for k, v in up.details.items()})


def test_by_default_each_length_is_judged_by_the_papers_rule():
    detector, windows = ConfidenceDetector(stride=125), windows_of(PRICES, 750, ENDS)
    verdicts = np.array([LPPLDetector(window=n).read(windows).score for n in range(125, 751, 125)])
    readings = detector.read(windows)
    assert 0 < verdicts.mean() < 1
    np.testing.assert_array_equal(readings.score, verdicts.mean(axis=0))
    for band, pair in zip(("short", "medium", "long"), verdicts.reshape(3, 2, -1), strict=True):
        np.testing.assert_array_equal(readings.details[band], pair.mean(axis=0))


def test_the_presets_have_their_papers_lengths():
    assert DETECTORS["confidence"] == ConfidenceDetector()
    assert DETECTORS["sornette-2015"].lengths == ConfidenceDetector().lengths == range(125, 751, 5)
    assert DETECTORS["shu-zhu"].lengths == range(30, 651, 5)


def test_opposite_is_the_score_of_the_other_sign():
    windows, detector = windows_of(PRICES, 750, ENDS), ConfidenceDetector(stride=125)
    opposite = changed(detector, sign="negative").read(windows).details["opposite"]
    assert opposite.any()
    np.testing.assert_array_equal(opposite, detector.read(windows).score)


def test_a_zero_is_explained_and_its_fits_can_be_queried():
    falling = dated(np.exp(-bubbles(750, 1)[0]))
    with FitStore(":memory:") as store:
        Scheduler(falling, ConfidenceDetector(stride=125), store=store).replay()
        [reading], fits = store.readings().to_dict("records"), store.fits()
    assert reading["score"] == 0 and reading["rejections"]["B"] == 6
    assert sorted(fits["rows"]) == list(range(125, 751, 125)) and (fits["B"] < 0).all()


def test_tc_bounds_are_signed_shares_of_the_span():
    assert SearchBox(tc=(-0.05, 0.1)).box_for(501, 252).horizon == (-25, 50)
    assert SearchBox(tc=(0, 0.1)).box_for(501, 252).horizon == (1, 50)
    assert SearchBox(years=0.2).box_for(501, 365).horizon == (1, 73)
    assert SearchBox(horizon=(1, 252)).box_for(501, 365).horizon == (1, 252)


def test_sornettes_preset_finds_a_tc_that_has_just_passed():
    curve = Curve(horizon=-5.5, beta=0.6, omega=8, phi=1, A=5, B=0.03, C=0.6)
    path = ConfinedLPPL(curve, sigma=0.0005).simulate(200, 1)
    judged = DETECTORS["sornette-2015"].judge(path, 252)
    assert judged.qualified[0] and math.isclose(judged.fits.horizon[0], -5.5, abs_tol=1)


def test_trust_falls_as_noise_drowns_the_same_curve():
    curve = Curve(horizon=10, beta=0.5, omega=9, phi=1, A=5, B=0.045, C=0.9)
    paths = [ConfinedLPPL(curve, 1, sigma).simulate(300, 1)[0] for sigma in (0.001, 0.02, 0.2)]
    trust = TrustDetector(window=300, shortest=300, resamples=60)
    clean, noisy, drowned = trust.read(Windows(np.array(paths), PRICES.times[:3])).score
    assert clean == 1 > noisy > drowned


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"window": 100}, r"shortest \(125\) exceeds window"),
        ({"window": 9000, "stride": 1}, "raise the stride"),
        ({"bands": (500, 250)}, "bands must rise"),
        ({"search": {"tc": (0, 1), "years": 1}}, "not both"),
        ({"search": {"horizon": (1, 9), "years": 2}}, "horizon in place of tc or years"),
        ({"search": {"tc": (0.2, -0.2)}}, "tc must run upwards"),
        ({"filter": {"tc": (0.2, 0.1)}}, "tc: the range 0.2 to 0.1 is empty"),
        ({"filter": {"damping": 1}}, "did you mean 'min_damping'"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        ConfidenceDetector(**settings)
