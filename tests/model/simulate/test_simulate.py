import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from lpplmon.core.errors import InputError
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.noise import mean_reverting
from lpplmon.model.simulate.bubbles import Bubbles, ConfinedLPPL
from lpplmon.model.simulate.resampling import BlockBootstrap, random_sign_paths

CURVE = Curve(horizon=30, beta=0.5, omega=8, phi=1, A=5, B=0.03, C=0.7)
MODELS = [ConfinedLPPL(CURVE), Bubbles(), BlockBootstrap(np.linspace(-0.01, 0.02, 90), block=7)]


@pytest.mark.parametrize("model", MODELS)
@given(numbers=st.lists(st.integers(0, 7), min_size=1), seed=st.integers(0, 2**40))
def test_a_path_depends_only_on_its_seed_and_number(model, numbers, seed):
    together = model.simulate(40, 8, seed=seed)
    assert np.array_equal(model.simulate(40, iter(numbers), seed=seed), together[numbers])
    assert not np.array_equal(together, model.simulate(40, 8, seed=seed + 1))


@pytest.mark.parametrize("alpha", [0.03, 0.5, 1])
def test_residuals_revert_as_asked_and_are_stationary_from_the_first_row(alpha):
    noise = ConfinedLPPL(CURVE, alpha, sigma=0.01).simulate(60, 3000) - CURVE.over(60)
    assert (noise[:, 1:] - (1 - alpha) * noise[:, :-1]).std() == pytest.approx(0.01, rel=0.01)
    long_run = 0.01 / math.sqrt(1 - (1 - alpha) ** 2)
    assert noise[:, [0, -1]].std(axis=0) == pytest.approx([long_run] * 2, rel=0.05)


def test_the_recursion_is_scipys_filter():
    shocks = np.random.default_rng(0).normal(size=(3, 50)) * (np.arange(50) > 0)
    assert mean_reverting(shocks, 0.1) == pytest.approx(lfilter([1], [1, -0.9], shocks))
    assert mean_reverting(shocks, 0) == pytest.approx(shocks.cumsum(axis=1))


@given(gain=st.floats(1.01, 100), extra=st.integers(0, 200))
def test_the_trend_makes_its_gain_over_the_span_of_any_path(gain, extra):
    paths = Bubbles(gain=gain, C=(0, 0), sigma=0).simulate(750 + extra, 2)
    assert np.exp(paths[:, -1] - paths[:, -750]) == pytest.approx([gain, gain])


def test_curves_are_the_truth_behind_the_paths_and_fill_their_ranges():
    family = Bubbles(sigma=0)
    curves = family.curves(300, seed=3)
    assert np.array_equal(family.simulate(50, 300, seed=3), [curve.over(50) for curve in curves])
    for name in ("horizon", "beta", "omega", "C"):
        drawn, (low, high) = [getattr(curve, name) for curve in curves], getattr(family, name)
        assert (min(drawn), max(drawn)) == pytest.approx((low, high), abs=0.03 * (high - low))


def test_the_bootstrap_joins_runs_of_real_returns():
    paths = BlockBootstrap(np.arange(30.0), block=5).simulate(21, 200)
    blocks = np.diff(paths).reshape(-1, 5)
    assert (paths[:, 0] == 0).all()
    assert (np.diff(blocks) % 30 == 1).all()
    assert set(blocks[:, 0]) == set(range(30))


@pytest.mark.parametrize(
    ("setting", "make"),
    [
        ("paths", lambda: Bubbles().simulate(50, 0)),
        ("rows", lambda: Bubbles().simulate(0, 1)),
        ("seed", lambda: Bubbles().simulate(50, 1, seed=-1)),
        ("gain", lambda: Bubbles(gain=1)),
        ("beta", lambda: Bubbles(beta=(0.7, 0.3))),
        ("alpha", lambda: ConfinedLPPL(CURVE, alpha=math.nan)),
        ("sigma", lambda: Bubbles(sigma=-1)),
        ("block", lambda: BlockBootstrap(np.zeros(30))),
        ("returns", lambda: BlockBootstrap(np.full(50, math.nan))),
    ],
)
def test_an_impossible_setting_is_named(setting, make):
    with pytest.raises(InputError, match=setting):
        make()


@given(seed=st.integers(0, 2**40), rows=st.integers(2, 50))
def test_a_random_sign_path_keeps_the_size_of_each_departure_from_the_mean_return(seed, rows):
    real = np.random.default_rng(seed).standard_t(3, rows).cumsum()
    paths, drift = random_sign_paths(real, 4, seed=seed), np.diff(real).mean()
    assert paths.shape == (4, rows) and (paths[:, 0] == real[0]).all()
    assert np.allclose(abs(np.diff(paths) - drift), abs(np.diff(real) - drift))
    assert np.array_equal(random_sign_paths(real, [3, 1], seed=seed), paths[[3, 1]])


def test_random_signs_keep_the_drift_and_leave_nothing_to_foresee():
    real = np.tile(np.repeat([0.03, -0.01], 50), 10).cumsum()  # long runs up and down
    returns = np.diff(random_sign_paths(real, 50))
    assert returns.mean() == pytest.approx(0.01, abs=3e-4)
    assert abs(np.corrcoef(returns[:, 1:].ravel(), returns[:, :-1].ravel())[0, 1]) < 0.02
