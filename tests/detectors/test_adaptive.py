import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon import AdaptiveDetector, FitStore, InputError, Scheduler, Windows
from lpplmon.model.stretch import stretch_terms, volatility
from tests.series import dated, random_walk


def stretch(log_prices, year=252):
    return stretch_terms(np.array([log_prices]), year)["stretch"][0]


@given(st.integers(36, 2000), st.sampled_from([12, 52, 252, 365]), st.integers(0, 99))
def test_the_kernel_agrees_with_the_formula_in_plain_numpy(rows, year, seed):
    y = random_walk(rows, seed).log.round(2 + seed % 5)
    low, recent = np.quantile(y[-(2 * rows // 3) :], 0.01), y[-round(0.08 * rows) :].mean()
    rise = 2 * (y[-1] - low) + (y[-1] - y.mean()) + 3 * (y[-1] - recent)
    v = volatility(y, year)
    expected = rise / min(v / 0.15, (v / 0.2) ** 0.4) - np.sqrt((y.max() - y[-1]) / v)
    assert stretch(y, year) == pytest.approx(expected, abs=1e-9)


def test_a_flat_market_scores_zero():
    assert stretch(np.full(750, 4.0)) == 0


def test_the_same_rise_counts_for_more_in_a_calmer_asset():
    rise, noise = np.linspace(0, 1, 750), np.random.default_rng(0).normal(0, 0.01, 750)
    noise[-60:] = 0
    assert stretch(rise + 2 * noise) > stretch(rise + 6 * noise) > 0


def test_a_rebound_scores_less_than_the_same_rise_to_a_new_high():
    fresh = np.concatenate([np.zeros(500), np.linspace(0, 0.5, 250)])
    rebound = fresh + np.concatenate([np.linspace(1.2, 0, 250), np.zeros(500)])
    assert stretch(rebound) < stretch(fresh) - 2


@pytest.mark.parametrize(
    ("freq", "rows"), [("B", 750), ("D", 750), ("h", 750), ("W", 156), ("MS", 36), ("QS", 36)]
)
def test_the_window_follows_the_calendar(freq, rows):
    prices = random_walk(rows + 2, freq=freq)
    with FitStore(":memory:") as store:
        replay = Scheduler(prices, "adaptive", store=store).replay()
        assert replay.rows.tolist() == [rows - 1, rows, rows + 1]
        assert store.fits()["rows"].tolist() == [rows] * 3
    with pytest.raises(InputError, match=f"{rows} are needed"):
        Scheduler(prices[: rows - 1], "adaptive").replay()


def test_a_history_that_turns_from_monthly_to_daily_is_read_without_looking_ahead():
    monthly, daily = random_walk(60, freq="MS"), random_walk(760, start="2005-01-03")
    joined = type(monthly)(
        "a", np.append(monthly.times, daily.times), np.append(monthly.closes, daily.closes)
    )
    whole, early = (Scheduler(each, "adaptive").replay() for each in (joined, joined[:60]))
    assert np.array_equal(whole.scores[:25], early.scores)


@pytest.mark.parametrize(("year", "bonus"), [(252, 0.5), (365, 0.5), (252 * 7, 0)])
def test_the_papers_rule_adds_its_bonus_on_daily_bars_only(year, bonus):
    left = np.arange(830, 80, -1.0)
    curve = 8 - 0.05 * left**0.5 * (1 + 0.05 * np.cos(9 * np.log(left)))
    prices = dated(np.exp(curve + np.random.default_rng(0).normal(0, 0.005, 750)))
    found = AdaptiveDetector().read(Windows(prices.log[None], prices.times[-1:], year))
    assert found.fits[0].qualified[0]
    assert found.score[0] == found.details["stretch"][0] + bonus
