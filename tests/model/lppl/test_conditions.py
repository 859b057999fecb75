import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lombscargle

from lpplmon.model.lppl.conditions import Conditions, Filter
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.lomb import lomb_p_value, periodogram
from tests.series import random_walk

CURVE = Curve(horizon=20, beta=0.5, omega=9, phi=1, A=5, B=0.04, C=0.5)
EXACT = CURVE.over(201)[None]
CYCLES = 9 / math.tau * math.log(220 / 20)
DAMPING = 0.5 / (9 * 0.5 / math.hypot(1, 9 / 0.5))


@pytest.mark.parametrize(
    ("condition", "passes", "fails"),
    [
        ("tc", {"tc": (0.099, 0.101)}, {"tc": (-0.2, 0.099)}),
        ("C", {"max_c": 0.51}, {"max_c": 0.49}),
        ("damping", {"min_damping": DAMPING - 0.01}, {"min_damping": DAMPING + 0.01}),
        ("oscillations", {"min_oscillations": CYCLES - 0.01}, {"min_oscillations": CYCLES + 0.01}),
    ],
)
def test_each_condition_turns_where_its_formula_says(condition, passes, fails):
    fits = fit_windows(EXACT)
    assert Filter(**passes).failed(fits, EXACT) == {"B": False, condition: False}
    assert Filter(**fails).failed(fits, EXACT) == {"B": False, condition: True}


@pytest.mark.parametrize(("horizon", "ratio"), [(20, 11), (0, 200), (-0.5, 199.5), (-10, 19)])
def test_oscillations_are_finite_wherever_tc_is(horizon, ratio):
    fits = replace(fit_windows(EXACT), horizon=np.array([horizon]), omega=np.array([math.tau]))
    assert Filter().oscillations(fits) == pytest.approx([math.log(ratio)])
    halves = Filter(oscillation_unit="half-cycles").oscillations(fits)
    assert halves == pytest.approx([2 * math.log(ratio)])


def test_the_defaults_are_the_papers_conditions():
    walks = np.array([random_walk(200, seed).log for seed in range(60)])
    fits = fit_windows(walks)
    expected = {
        "B": fits.B <= 0,
        "beta": (fits.beta < 0.1) | (fits.beta > 0.9),
        "omega": (fits.omega < 6) | (fits.omega > 13),
        "C": fits.C >= 1,
        "df": fits.df >= -2.567,
        "pp": fits.pp >= -2.567,
    }
    np.testing.assert_equal(Conditions().failed(fits), expected)
    assert list(Conditions().failed_by_curve(fits)) == ["B", "beta", "omega", "C"]
    np.testing.assert_equal(Filter().failed(fits, sign="negative"), {"B": fits.B >= 0})


def test_lomb_finds_a_wave_and_seldom_finds_one_in_white_noise():
    smooth, tau = replace(CURVE, C=0), np.arange(220.0, 19, -1)
    noise = np.random.default_rng(0).normal(0, 0.001, (400, 201)) * tau**CURVE.beta
    assert lomb_p_value(EXACT[0] + noise[0], CURVE, (2, 25)) < 1e-6
    p_values = np.array([lomb_p_value(smooth.over(201) + row, smooth, (2, 25)) for row in noise])
    assert 0.02 < np.mean(p_values < 0.05) < 0.13


def test_lomb_judges_only_fits_that_pass_the_rest():
    noisy = EXACT + np.random.default_rng(0).normal(0, 0.05, 201)
    fits = fit_windows(noisy)
    assert Filter(lomb=1e-12).failed(fits, noisy) == {"B": False, "lomb": True}
    failed = Filter(lomb=1e-12, max_error=0.01).failed(fits, noisy)
    assert failed == {"B": False, "error": True, "lomb": False}


def test_the_periodogram_matches_scipy():
    times, values = np.log(np.arange(3.0, 400)), np.random.default_rng(0).normal(size=397)
    frequencies = np.linspace(2, 25, 90)
    expected = lombscargle(times, values, frequencies)
    assert np.allclose(periodogram(times, values, frequencies), expected, rtol=1e-9)
