import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpplmon.detectors.base import Windows
from lpplmon.detectors.lppls import LPPLSDetector
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.simulate.bubbles import ConfinedLPPL
from lpplmon.strategy import load_strategy
from tests.series import random_walk

DETECTOR = load_strategy("lppls").detector
CURVE = Curve(horizon=4, beta=0.5, omega=9, phi=1, A=5, B=0.045, C=0.9)


def read(paths, detector=DETECTOR):
    return detector.read(Windows(np.array(paths), np.zeros(len(paths), "M8[s]")))


def passes(curve, rows):
    """That package's filter, in the linear form of the model."""
    wave = curve.B * curve.C / math.hypot(1, curve.omega / curve.beta)
    cycles = curve.omega / math.tau * math.log((curve.horizon + rows - 1) / curve.horizon)
    return (
        curve.horizon <= 0.5 * (rows - 1)
        and 0.002 < curve.beta < 1
        and 2 < curve.omega < 15
        and cycles > 2.5
        and curve.beta * abs(curve.B) / (curve.omega * abs(wave)) > 0.5
    )


def test_the_shipped_strategy_has_that_packages_windows():
    assert DETECTOR.key == LPPLSDetector().key
    assert list(DETECTOR.lengths[::-1]) == [80 - dropped for dropped in range(0, 80 - 20, 2)]


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from([0, 1, -1]))
def test_each_confidence_is_the_share_that_qualifies_among_the_fits_of_its_sign(seed, bubble):
    readings = read([random_walk(80, seed).log + bubble * CURVE.over(80)])
    found = [(judged.fits.curve(0), judged.fits.rows) for judged in readings.fits]
    for name, sign in (("positive", 1), ("negative", -1)):
        verdicts = [passes(curve, rows) for curve, rows in found if sign * curve.B > 0]
        assert readings.details[name] == [np.mean(verdicts or [0])]


def test_fits_of_the_other_sign_do_not_dilute_a_confidence():
    # A bubble of 40 rows after a steep fall, which makes the longer fits falling ones.
    rise = ConfinedLPPL(CURVE, sigma=0.001).simulate(40, 1)[0]
    readings = read([np.concatenate([rise[0] + np.linspace(2, 0.05, 40), rise])])
    qualified = sum(judged.qualified[0] for judged in readings.fits)
    rising = sum(judged.fits.B[0] > 0 for judged in readings.fits)
    assert 0 < qualified <= rising < 30 and readings.score[0] == qualified / rising


def test_a_rise_is_positive_its_mirror_negative_and_flat_prices_neither():
    rise = ConfinedLPPL(CURVE, sigma=0.001).simulate(80, 1)[0]
    readings = read([rise, -rise, np.ones(80)])
    share = readings.score[0]
    assert share > 0.8 and list(readings.details) == ["positive", "negative"]
    assert readings.details["positive"].tolist() == readings.score.tolist() == [share, 0, 0]
    assert readings.details["negative"].tolist() == [0, share, 0]
    assert read([rise, -rise], LPPLSDetector(sign="negative")).score.tolist() == [0, share]


@pytest.mark.parametrize("table", ["search", "filter"])
def test_a_table_changes_only_the_keys_that_it_gives(table):
    changed = LPPLSDetector(**{table: {"omega": (4, 20)}})
    assert json.loads(changed.key)[table] == json.loads(DETECTOR.key)[table] | {"omega": [4, 20]}
