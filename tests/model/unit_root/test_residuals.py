import numpy as np
import pytest
from arch.unitroot import PhillipsPerron
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa import stattools
from statsmodels.tsa.adfvalues import mackinnonp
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


def test_pacf_matches_statsmodels(series):
    ours = pacf(series)
    assert ours == pytest.approx(stattools.pacf(series, len(ours) - 1, method="ywm"), abs=1e-10)


def test_ar_order_matches_statsmodels(series):
    lags = len(pacf(series)) - 1
    chosen = [ar_select_order(series, lags, ic, trend="n").ar_lags for ic in ("bic", "hqic")]
    assert list(ar_order(series)) == [len(each or ()) for each in chosen]


@given(st.floats(-40, 10))
def test_tabulated_p_matches_statsmodels(statistic):
    assert tabulated_p(statistic) == pytest.approx(mackinnonp(statistic, "n"), abs=1e-12)
