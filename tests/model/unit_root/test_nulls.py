import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstest

from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, SearchBox
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.model.unit_root.nulls import LEVELS, p_value, shipped_null, simulate_null

HELD = SearchBox((30, 30), (0.5, 0.5), (8, 8))


@pytest.mark.parametrize(
    ("rows", "box"), [(56, SearchBox()), (333, SearchBox((1, 365))), (900, SearchBox()), (99, HELD)]
)
def test_p_values_are_uniform_on_fresh_paths(rows, box):
    null = simulate_null(rows, box, 0) if box is HELD else shipped_null(rows, box)
    fits = fit_windows(PAPER_GARCH.simulate(rows, 1000, seed=7), box)
    for statistics, quantiles in zip((fits.df, fits.pp), null, strict=True):
        p = np.array([p_value(statistic, quantiles) for statistic in statistics])
        assert kstest(p, "uniform").statistic < 0.06
        assert 0.03 < np.mean(p < 0.05) < 0.075


@given(st.integers(MIN_ROWS, MAX_ROWS), st.sampled_from([252, 365]))
def test_the_tables_cover_every_length(rows, year):
    null = shipped_null(rows, SearchBox((1, year)))
    assert null.shape == (2, len(LEVELS))
    assert (np.diff(null) > 0).all()


@pytest.mark.parametrize("box", [HELD, SearchBox((1, 52)), SearchBox(omega=(6, 13))])
def test_the_tables_claim_no_other_search(box):
    assert shipped_null(750, box) is None


def test_p_values_stop_where_the_table_does():
    quantiles = shipped_null(750, SearchBox())[0]
    assert [p_value(statistic, quantiles) for statistic in (-99, *quantiles, 99)] == [
        0.001,
        *LEVELS,
        0.999,
    ]
