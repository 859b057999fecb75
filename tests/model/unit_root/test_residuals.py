import numpy as np
import pytest
from arch.unitroot import PhillipsPerron
from scipy.signal import lfilter
from statsmodels.tsa import stattools
from statsmodels.tsa.ar_model import ar_select_order

from lpplmon.model.unit_root.residuals import ar_order, pacf, tabulated_p, unit_root

CASES = [(20, [0.5]), (60, []), (300, [0.97]), (750, [1.1, -0.15]), (2000, [0.6, 0.1, 0.07])]


@pytest.fixture(params=CASES, ids=str)
def series(request):
    rows, lags = request.param
    return lfilter([1], [1, *np.negative(lags)], np.random.default_rng(rows).normal(size=rows))


def test_unit_root_statistics_match_the_libraries(series):
    df = stattools.adfuller(series, 0, "n", autolag=None, result_object=True)[0]
    pp = PhillipsPerron(series, trend="n").stat
    assert unit_root(series)[1:] == pytest.approx((df, pp), abs=1e-8)


def test_the_pacf_at_each_lag_solves_the_yule_walker_equations(series):
    ours = pacf(series)
    assert len(ours) == min(20, len(series) // 5) + 1
    assert ours == pytest.approx(stattools.pacf(series, len(ours) - 1, method="ywm"), abs=1e-10)


def test_each_criterion_gives_the_order_that_it_selects_alone(series):
    lags = len(pacf(series)) - 1
    chosen = [ar_select_order(series, lags, ic, trend="n").ar_lags for ic in ("bic", "hqic")]
    assert list(ar_order(series)) == [len(each or ()) for each in chosen]


def test_tabulated_p_is_that_of_a_regression_with_no_constant():
    points = [tabulated_p(statistic) for statistic in (-40, -2.567, -1.941, 10)]
    assert points == pytest.approx([0, 0.01, 0.05, 1], abs=3e-4)
