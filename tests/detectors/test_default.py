from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpplmon.detectors.base import Windows
from lpplmon.detectors.default import DefaultDetector
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.detectors.rolling import score_series
from lpplmon.strategy import load_strategy
from tests.detectors.subjects import findings
from tests.series import dated, random_walk

DEFAULT = load_strategy("default")


def windows(log_prices, year=252):
    log_prices = np.atleast_2d(log_prices)
    return Windows(log_prices, np.zeros(len(log_prices), "datetime64[s]"), year)


def read(log_prices, year=252):
    return DEFAULT.detector.read(windows(log_prices, year))


def test_the_class_has_the_shipped_weights():
    assert DefaultDetector() == DEFAULT.detector
    assert DEFAULT.detector.verdict_at == DEFAULT.alarm.raise_at


def test_terms_worked_out_by_hand():
    # Flat, then up 0.4 for nine rows, then down 0.3.
    found = read(np.repeat([4, 4.4, 4.1], [740, 9, 1]))
    terms = {name: values[0] for name, values in found.details.items()}
    assert found.score[0] == pytest.approx(sum(w * terms[n] for n, w in DEFAULT.detector.weights))
    del terms["accelerating"]
    assert terms == pytest.approx(
        {"rise": 0.1, "long": 0.1 - 3.7 / 750, "short": 0.1 - 3.7 / 60, "fall": (0.3 / 0.5) ** 0.5}
    )


def test_only_a_rise_that_speeds_up_is_accelerating():
    noise = np.random.default_rng(0).normal(0, 1e-4, 750)
    speeding, slowing = -0.05 * np.arange(760, 10, -1) ** 0.5, -1e-5 * np.arange(760, 10, -1) ** 2
    found = read(np.array([speeding, -speeding, slowing]) + noise)
    assert found.details["accelerating"].tolist() == [1, 0, 0]


def test_every_reading_carries_the_papers_fit_and_test():
    paths = [random_walk(750, seed).log for seed in range(3)]
    paper, ours = findings(LPPLDetector().read(windows(paths))), findings(read(paths))
    fit = {key: value for key, value in paper.items() if key[:2] == ("lppl", 750)}
    assert ("lppl", 750, "fit", "pp") in fit and fit.items() <= ours.items()


@pytest.mark.parametrize("year", [1, 12, 52, 252, 365, 8760])
def test_flat_prices_score_zero_though_every_fit_fails(year):
    found = read(np.full(750, 4.6), year)
    assert found.score.tolist() == [0] and not any(judged.fits.ok[0] for judged in found.fits)
    assert len({judged.fits.rows for judged in found.fits}) == len(found.fits)


@settings(max_examples=12)
@given(st.integers(0, 99), st.floats(-20, 20))
def test_the_unit_of_prices_changes_nothing(seed, shift):
    path = random_walk(750, seed).log
    assert read(path + shift).score == pytest.approx(read(path).score)


def test_one_bad_price_a_year_ago_barely_moves_the_score():
    path = random_walk(750).log
    assert read(path - 4.6 * (np.arange(750) == 400)).score == pytest.approx(
        read(path).score, abs=0.02
    )


def test_weekly_bars_score_as_the_daily_bars_they_come_from():
    daily = random_walk(6000)
    [by_day] = score_series(DEFAULT.detector, [daily], ends=[np.arange(749 * 5, 6000, 5)])
    [by_week] = score_series(DEFAULT.detector, [dated(daily.closes[::5], freq="W")])
    assert np.abs(by_day - by_week).mean() < by_day.std() / 4


@cache
def share(year):
    steps = np.random.default_rng(0).normal(0, 0.35 / year**0.5, (500, 750))
    return read(steps.cumsum(axis=1), year).verdicts.mean()


@pytest.mark.parametrize("year", [52, 365, 1764, 8760])
def test_noise_of_one_yearly_volatility_is_in_alarm_about_as_often_on_any_bars(year):
    assert share(year) == pytest.approx(share(252), rel=0.35) and share(year) > 0.02
