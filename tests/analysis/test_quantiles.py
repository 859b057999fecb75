from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from lpplmon.analysis.explanation.quantiles import quantile_fits
from lpplmon.core.errors import InputError
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.quantiles import quantile_regression
from tests.series import dated, random_walk

CURVE = Curve(horizon=20, beta=0.5, omega=9, phi=1, A=5, B=0.06, C=0.8)


def pinball(residuals, quantile):
    return float(np.sum(residuals * (quantile - (residuals < 0))))


@settings(max_examples=30)
@given(st.integers(0, 999), st.integers(20, 200), st.floats(0.01, 0.99), st.sampled_from([0, 1, 9]))
def test_the_regression_reaches_the_least_loss_even_with_ties(seed, rows, quantile, decimals):
    y = np.random.default_rng(seed).normal(size=rows).cumsum().round(decimals)
    columns = np.linalg.qr(np.vander(np.linspace(0, 1, rows), 4)).Q
    coefficients, weights = quantile_regression(columns, y, quantile, np.arange(4))
    least = -linprog(-y, A_eq=columns.T, b_eq=np.zeros(4), bounds=(quantile - 1, quantile)).fun
    assert pinball(y - columns @ coefficients, quantile) == pytest.approx(least, abs=1e-6)
    assert weights @ y == pytest.approx(least, abs=1e-6)


def test_a_share_q_lies_below_each_curve_which_beats_least_squares_shifted():
    prices = random_walk(200, seed=4)
    plain = prices.log - fit_windows(prices.log[None]).curve(0).over(200)
    for fit in quantile_fits(prices, (0.1, 0.5, 0.8)).fits:
        residuals, q = prices.log - fit.curve.over(200), fit.quantile
        assert np.mean(residuals < -1e-8) <= q <= np.mean(residuals < 1e-8)
        assert fit.loss == pytest.approx(pinball(residuals, q))
        assert fit.loss < pinball(plain - np.quantile(plain, q), q)


def test_the_median_fit_ignores_spikes_that_mislead_least_squares():
    y = CURVE.over(300) + np.random.default_rng(0).normal(0, 0.001, 300)
    y[-40::9] -= 0.15
    [median] = quantile_fits(dated(np.exp(y)), [0.5]).fits
    assert abs(median.curve.horizon - 20) < 1 < abs(fit_windows(y[None]).horizon[0] - 20)
    assert not median.at_edge


def test_an_exact_curve_is_recovered():
    [fit] = quantile_fits(dated(np.exp(CURVE.over(100))), [0.3]).fits
    np.testing.assert_allclose(fit.curve.over(100), CURVE.over(100), atol=1e-6)


def test_prices_that_seldom_move_have_a_flat_median():
    closes = np.where(np.arange(60) % 7, 1, 1.01)
    [fit] = quantile_fits(dated(closes), [0.5]).fits
    assert fit.loss == pytest.approx(9 * 0.5 * np.log(1.01), rel=0.02)


def test_a_tc_beyond_the_search_is_marked():
    far = Curve(horizon=400, beta=0.5, omega=20, phi=1, A=5, B=0.06, C=0.8)
    assert "edge of the search" in quantile_fits(dated(np.exp(far.over(300))), [0.5]).summary()


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        quantile_fits(random_walk(100), [0.5, 1])
    with pytest.raises(InputError, match="never changes"):
        quantile_fits(dated(np.ones(100)))


@pytest.mark.parametrize(("horizon", "is_bound"), [(1.01, True), (20, False)])
def test_fits_that_press_on_the_edge_of_the_search_do_not_date_tc(horizon, is_bound):
    found = quantile_fits(dated(np.exp(replace(CURVE, horizon=horizon).over(100))), [0.5])
    assert found.fits[0].at_edge == ("do not date tc" in found.summary()) == is_bound
