import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.stattools import adfuller

from lpplmon.model.unit_root.explosive import (
    ExplosiveSettings,
    adf_sequences,
    bootstrap_walks,
    rolling_bsadf,
)
from tests.series import random_walk


def plain_adf(y, lags):
    return adfuller(y, lags, regression="c", autolag=None, result_object=True)[0]


def plain_bsadf(y, window, lags):
    """The kernel's plain twin."""
    return max(plain_adf(y[start:], lags) for start in range(len(y) - window + 1))


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_the_sequences_match_a_statsmodels_loop(lags):
    y, window = random_walk(70, seed=lags).log + 1.1 ** np.arange(-80, -10), 35
    bsadf, adf = adf_sequences(y, window, lags)
    stops = range(window, len(y) + 1)
    assert np.isnan([bsadf[: window - 1], adf[: window - 1]]).all()
    expected = [(plain_bsadf(y[:n], window, lags), plain_adf(y[:n], lags)) for n in stops]
    np.testing.assert_allclose(np.array([bsadf, adf]).T[window - 1 :], expected, atol=1e-8, rtol=0)


def test_no_digits_are_lost_late_in_a_long_quiet_series():
    y = 15 + 1e-3 * random_walk(6000).log
    assert adf_sequences(y, 5990, 2).bsadf[-1] == pytest.approx(plain_bsadf(y, 5990, 2), abs=1e-8)


@given(st.integers(0, 999), st.integers(0, 3), st.floats(-20, 20), st.sampled_from([-3, 0.01, 50]))
def test_level_scale_and_later_rows_change_nothing(seed, lags, level, scale):
    y = random_walk(150, seed).log
    whole, part = adf_sequences(y, 20, lags).bsadf, adf_sequences(y[:90], 20, lags).bsadf
    assert whole[:90].tobytes() == part.tobytes()
    np.testing.assert_allclose(adf_sequences(level + scale * y, 20, lags).bsadf, whole, atol=1e-7)


def test_rolling_takes_no_start_before_its_stretch_or_from_another_path():
    paths = np.array([random_walk(33, seed).log for seed in range(2)])
    expected = [[plain_bsadf(path[i : i + 30], 20, 1) for i in range(4)] for path in paths]
    np.testing.assert_allclose(rolling_bsadf(paths, 30, 20, 1), expected, atol=1e-8, rtol=0)


@pytest.mark.parametrize("lags", [0, 2])
def test_flat_and_straight_stretches_have_no_statistic_and_spoil_no_other(lags):
    assert np.isnan(adf_sequences(np.full(50, 4.6), 10, lags)).all()
    assert np.isnan(adf_sequences(np.linspace(4, 5, 50), 10, lags)).all()
    walk = random_walk(40).log
    halted = np.concatenate([walk, np.full(30, walk[-1])])
    assert adf_sequences(halted, 10, lags).adf[-1] == pytest.approx(plain_adf(halted, lags))


def test_the_minimum_window_is_that_of_the_published_tables():
    assert [ExplosiveSettings().shortest(rows) for rows in (100, 200, 400)] == [19, 27, 40]


def test_bootstrap_walks_keep_the_short_memory_and_drop_the_drift():
    random = np.random.default_rng(0)
    changes = np.zeros(5000)
    for row in range(1, 5000):
        changes[row] = 0.5 * changes[row - 1] + random.normal(0.01, 0.01)
    steps = np.diff(bootstrap_walks(changes.cumsum(), 1, 50, 1000, random))
    memory = np.corrcoef(steps[:, 1:].ravel(), steps[:, :-1].ravel())[0, 1]
    assert memory == pytest.approx(0.5, abs=0.04)
    assert abs(steps.mean()) < 1e-3 and steps.std() == pytest.approx(changes.std(), rel=0.05)
