from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from arch.unitroot import PhillipsPerron
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.tsa.stattools import adfuller

from lpplmon.core.errors import InputError
from lpplmon.model.lppl import kernels, search
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fits import FAILURES, VALUES
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.grid import build_grids, quadrature
from lpplmon.model.lppl.reference import best_curve, curve_at
from lpplmon.sources.samples import SampleSource
from tests.series import random_walk

WALKS = sliding_window_view(random_walk(4000, seed=1).log, 750)[::25]

curves = st.builds(
    Curve,
    horizon=st.floats(2, 240),
    beta=st.floats(0.1, 1.1),
    omega=st.floats(4, 20),
    phi=st.floats(0.1, 6.1),
    A=st.floats(-5, 10),
    B=st.floats(0.005, 0.1) | st.floats(-0.1, -0.005),
    C=st.floats(0.3, 2),
)


def table(fits):
    return np.column_stack([getattr(fits, name) for name in VALUES])


def sse(window, curve):
    return np.square(window - curve.over(len(window))).sum()


@given(curves, st.sampled_from([250, 750, 1500]))
def test_a_noise_free_curve_returns_its_own_parameters(curve, rows):
    found = fit_windows(curve.over(rows)[None]).curve(0)
    assert astuple(found) == pytest.approx(astuple(curve), rel=1e-4, abs=1e-5)


def test_a_weak_oscillation_without_noise_is_found():
    random = np.random.default_rng(0)
    truths = [
        Curve(*random.uniform([2, 0.1, 4, 0, 5, 0.01, 0.1], [240, 1.1, 20, 6, 5, 0.1, 0.4]))
        for _ in range(200)
    ]
    fits = fit_windows(np.array([curve.over(750) for curve in truths]))
    assert fits.omega == pytest.approx([curve.omega for curve in truths], rel=1e-4)


def test_a_critical_time_inside_the_window_is_found():
    curve = Curve(-12.5, 0.6, 8, 1, 5, 0.02, 0.7)
    found = fit_windows(curve.over(200)[None], SearchBox(horizon=(-40, 40))).curve(0)
    assert astuple(found) == pytest.approx(astuple(curve), rel=1e-4)


@given(st.floats(1e-6, 1e6))
def test_scaling_prices_changes_only_a(scale):
    plain, scaled = fit_windows(WALKS[:8]), fit_windows(WALKS[:8] + np.log(scale))
    expected = table(plain)
    expected[:, VALUES.index("A")] += np.log(scale)
    assert table(scaled) == pytest.approx(expected, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("rows", [30, 200, 750])
def test_the_kernel_finds_what_the_reference_finds(rows):
    windows = WALKS[::50, -rows:]
    fits = fit_windows(windows)
    for row, window in enumerate(windows):
        curve = fits.curve(row)
        least = sse(window, best_curve(window, grid=(12, 4, 40)))
        assert 0.998 <= fits.sse[row] / least <= 1.0001  # the reference's coarse grid can miss
        assert fits.sse[row] == pytest.approx(sse(window, curve), rel=1e-9)
        plain = curve_at(window, curve.horizon, curve.beta, curve.omega)
        assert astuple(curve) == pytest.approx(astuple(plain), rel=1e-6)
        errors = np.abs(np.exp(curve.over(rows) - window) - 1)
        assert fits.max_error[row] == pytest.approx(errors.max(), rel=1e-8)


@pytest.mark.parametrize("rows", [20, 100, 333, 750])
def test_residual_tests_match_statsmodels_and_arch(rows):
    windows = WALKS[::13, -rows:]
    fits = fit_windows(windows)
    for row, window in enumerate(windows):
        residuals = window - fits.curve(row).over(rows)
        df = adfuller(residuals, maxlag=0, autolag=None, regression="n", result_object=True)[0]
        assert fits.df[row] == pytest.approx(df, abs=1e-8)
        assert fits.pp[row] == pytest.approx(PhillipsPerron(residuals, trend="n").stat, abs=1e-8)
        slope = np.linalg.lstsq(residuals[:-1, None], np.diff(residuals))[0][0]
        assert fits.alpha[row] == pytest.approx(-slope, abs=1e-8)


@pytest.mark.parametrize(
    "box",
    [SearchBox(), SearchBox(min_damping=1), SearchBox((-9, 9), omega=(4, 12), min_damping=0.5)],
    ids=["plain", "damped", "inside"],
)
@pytest.mark.parametrize("rows", [40, 300, 750])
def test_a_fit_has_the_same_bits_alone_and_in_any_batch(box, rows, monkeypatch):
    """Smooth windows tie on the grid, and a failed one may leave NaN in the kernel's memory."""
    walks, random = WALKS[:, -rows:], np.random.default_rng(0)
    smooth = np.linspace(0.1, 1, rows) ** np.linspace(1.1, 3, 6)[:, None]
    failed = np.full((3, rows), [[np.nan], [np.inf], [1]])
    windows = np.vstack([walks, smooth + walks[:6] / 100, smooth, failed])
    expected = table(fit_windows(windows, box))
    monkeypatch.setattr(search, "_CHUNK_PRICES", 20 * rows)
    for size in (1, 1, 1, 2, 5, 6, 7, 13, 150):
        chosen = random.integers(len(windows), size=size)
        assert table(fit_windows(windows[chosen], box)).tobytes() == expected[chosen].tobytes()


@given(
    st.integers(20, 400),
    st.floats(-10, 200),
    st.floats(0.01, 2),
    st.floats(1, 45),
    st.sampled_from([0, 0.3]),
)
def test_a_grid_point_scores_the_share_of_variance_that_its_curve_explains(
    rows, horizon, beta, omega, damping
):
    window = WALKS[rows % len(WALKS), -rows:] - WALKS[rows % len(WALKS), -rows:].mean()
    box = SearchBox((horizon, horizon), (beta, beta), (omega, omega + 1), damping)
    (grid,) = build_grids(rows, box)
    work = kernels.new_scratch(grid.tables)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "new_scratch", lambda _: work)
        fit_windows([window], box)
    on_nodes = window if grid.pack is None else window @ grid.pack
    for score, each in zip(work.scores[1, 1, 1:], grid.points[:, 2], strict=False):
        curve = curve_at(window, horizon, beta, each)
        explained = (window @ window - sse(window, curve)) / (on_nodes @ on_nodes)
        spare = np.hypot(1, beta / each) / curve.C - damping
        if abs(spare) > 0.01:
            assert score == pytest.approx(explained if spare > 0 else 0, abs=3e-3)


def test_threads_and_memory_layout_do_not_change_a_bit():
    expected = table(fit_windows(WALKS)).tobytes()
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(fit_windows, [WALKS, np.asfortranarray(WALKS), WALKS.copy()] * 2)
        assert {table(fits).tobytes() for fits in found} == {expected}


def test_the_sse_is_near_the_best_known_on_the_papers_windows(shared):
    best = pd.read_csv(shared / "expected" / "sp500_750_step25.csv")
    prices = pd.read_csv(shared / "prices" / "sp500.csv", index_col=0)["1950-01-03":"2008-11-21"]
    assert list(prices.index[749::25]) == list(best["end"])
    for log in (
        np.log(prices["close"].to_numpy()),
        SampleSource("sp500-1950").prices().log[: len(prices)],
    ):
        excess = fit_windows(sliding_window_view(log, 750)[::25]).sse / best["sse"] - 1
        assert (excess.abs() < 1e-3).mean() >= 0.99
        assert excess.abs().max() < 1e-2


@pytest.mark.parametrize(
    ("window", "reason"),
    [
        (np.full(750, np.log(3.3)), "flat"),
        (np.log(100 * 1.001 ** np.arange(750)), "singular"),
        (np.where(np.arange(750) == 9, np.nan, WALKS[0]), "a log price is not finite"),
    ],
)
def test_a_failed_fit_has_a_reason_and_spares_its_neighbours(window, reason):
    fits = fit_windows(np.array([WALKS[0], window, WALKS[1]]))
    assert FAILURES[fits.failure[1]].startswith(reason)
    assert np.isnan(table(fits)[1]).all()
    assert table(fits)[[0, 2]].tobytes() == table(fit_windows(WALKS[:2])).tobytes()


@given(st.lists(st.sampled_from([-700.0, 0.0, 1e-9, 1.0, 700.0]), min_size=24, max_size=24))
def test_any_window_gives_a_fit_inside_the_box_or_a_reason(values):
    fits = fit_windows(np.array([values]))
    assert not fits.ok[0] or (1 <= fits.horizon[0] <= 252 and 0.01 <= fits.beta[0] <= 1.2)
    assert fits.ok[0] == np.isfinite(fits.sse[0])


def test_fixed_parameters_come_back_exactly():
    fits = fit_windows(WALKS[:3], SearchBox((30, 30), (0.5, 0.5), (6, 13)))
    assert (fits.horizon.tolist(), fits.beta.tolist()) == ([30] * 3, [0.5] * 3)
    assert ((fits.omega >= 6) & (fits.omega <= 13)).all()


def test_a_damping_constraint_holds_and_never_improves_the_fit():
    free, damped = fit_windows(WALKS), fit_windows(WALKS, SearchBox(min_damping=1))
    assert (free.damping < 1).any() and damped.ok.mean() > 0.8
    assert (damped.damping[damped.ok] > 1 - 1e-6).all()
    assert (damped.sse >= free.sse * (1 - 1e-6))[damped.ok].all()  # polishing stops near 3e-8


def test_a_damped_fit_is_as_good_as_any_damped_curve_on_its_grid():
    box, windows = SearchBox((1, 30), (0.2, 0.9), (2, 10), min_damping=1), WALKS[::20, -100:]
    (grid,) = build_grids(100, box)
    best = []
    for window in windows:
        curves = [curve_at(window, np.exp(reach), *rest) for reach, *rest in grid.points]
        damped = [sse(window, c) for c in curves if np.hypot(1, c.beta / c.omega) >= c.C]
        best.append(min(damped, default=np.nan))
    fits = fit_windows(windows, box)
    assert fits.ok.any() and fits.ok.tolist() == np.isfinite(best).tolist()
    assert (fits.sse <= np.array(best) * (1 + 1e-6))[fits.ok].all()


def test_quadrature_keeps_the_sums_of_smooth_curves():
    nodes, _, _, pack = quadrature(750, 64)

    def wave(back):
        return np.sqrt(5 + back) * np.cos(20 * np.log(5 + back))

    on_rows = wave(np.arange(750)[::-1])
    assert on_rows @ pack[:, -64:] == pytest.approx(wave(nodes.back) * nodes.weight, abs=1e-4)


@pytest.mark.parametrize("rows", [49, 125, 750, 20_000])
def test_the_few_nodes_give_a_slow_curve_to_a_millionth(rows):
    _, few, slow_omega, pack = quadrature(rows, 48)
    for horizon in (1, 5, 40, 250):
        on_rows = (horizon + np.arange(rows)[::-1]) ** (0.3 + 1j * slow_omega)
        on_few = (horizon + few.back) ** (0.3 + 1j * slow_omega) * few.weight
        error = on_rows - pack[:, : len(on_few)] @ on_few
        assert np.linalg.norm(error) < 1e-6 * np.linalg.norm(on_rows)


def test_the_table_cache_is_bounded_and_eviction_changes_nothing(monkeypatch):
    expected = table(fit_windows(WALKS[:2])).tobytes()
    monkeypatch.setattr(search, "CACHE_BYTES", 3 << 20)
    for rows in range(701, 707):
        fit_windows(WALKS[:2, :rows])
    assert search._nbytes() <= 3 << 20
    assert table(fit_windows(WALKS[:2])).tobytes() == expected


def test_a_filling_cache_keeps_a_lone_windows_tables_from_their_second_use(monkeypatch):
    fit_windows(WALKS[:2])
    monkeypatch.setattr(search, "CACHE_BYTES", 3 * search._nbytes())
    box = SearchBox((1, 123))
    for kept in (False, True):
        fit_windows(WALKS[:1], box)
        assert ((750, box) in search._grids) == kept


def test_impossible_settings_are_named():
    with pytest.raises(InputError, match="20 to 100,000 rows, not 5"):
        fit_windows(WALKS[:, :5])
    with pytest.raises(InputError, match="omega"):
        SearchBox(omega=(13, 6))
    with pytest.raises(InputError, match=r"one window to a row.*\(750,\)"):
        fit_windows(WALKS[0])
    with pytest.raises(InputError, match="must be numbers"):
        fit_windows([[1.0] * 30, [1.0] * 31])


def test_lists_frames_and_empty_batches_are_fitted():
    expected = table(fit_windows(WALKS[:2])).tobytes()
    assert table(fit_windows(WALKS[:2].tolist())).tobytes() == expected
    assert table(fit_windows(pd.DataFrame(WALKS[:2]))).tobytes() == expected
    assert len(fit_windows(WALKS[:0])) == 0


def test_a_range_of_tc_in_shares_of_the_window_is_obeyed():
    assert fit_windows(WALKS[:3, :101], SearchBox(tc=(0.5, 0.5))).horizon.tolist() == [50] * 3
