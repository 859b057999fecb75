import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon.core.cadence import Cadence, cadences
from lpplmon.core.dates import TIME, iso
from lpplmon.core.prices import PriceSeries
from tests.series import random_walk


def series(times):
    return PriceSeries("asset", times.to_numpy(), np.ones(len(times)))


def sessions(freq, opening, closing, days=40):
    times = pd.date_range("2021-02-01", periods=days * 1440, freq="min")[
        :: pd.Timedelta(freq).seconds // 60
    ]
    times = times[times.indexer_between_time(opening, closing)]
    return times[times.day_of_week < 5]


@pytest.mark.parametrize(
    ("freq", "year", "described"),
    [
        ("B", 252, "1-day bars, 5 days a week"),
        ("D", 365, "1-day bars, 7 days a week"),
        ("W-FRI", 52, "1-week bars"),
        ("ME", 12, "1-month bars"),
        ("QE", 4, "3-month bars"),
        ("h", 8760, "1-hour bars, 7 days a week"),
        ("12h", 730, "12-hour bars, 7 days a week"),
    ],
)
def test_a_year_follows_the_bar_size(freq, year, described):
    cadence = random_walk(750, freq=freq, start="1800-01-01").cadence
    assert cadence.year == year
    assert cadence.describe().startswith(described)


def test_a_sunday_to_thursday_market_has_five_days():
    times = pd.bdate_range("2021-01-03", periods=300, freq="C", weekmask="Sun Mon Tue Wed Thu")
    assert series(times).cadence == Cadence()


def test_a_year_of_sessions_counts_only_their_bars():
    assert series(sessions("30min", "09:30", "15:30")).cadence == Cadence(1800, 13, False)


def test_a_lunch_break_does_not_lengthen_the_bars():
    times = sessions("30min", "09:30", "14:30")
    times = times.delete(times.indexer_between_time("11:30", "12:30"))
    assert series(times).cadence == Cadence(1800, 8, False)


@pytest.mark.parametrize(
    ("cadence", "start", "rows", "expected"),
    [
        (Cadence(), "2021-02-05", 1, "2021-02-08"),
        (Cadence(), "2021-02-05", -5, "2021-01-29"),
        (Cadence(), "2021-02-05", 10.4, "2021-02-19"),
        (Cadence(seven_day=True), "2021-02-05", 1, "2021-02-06"),
        (Cadence(7 * 86_400), "2021-02-05", 2, "2021-02-19"),
        (Cadence(3600, 24, False), "2021-02-05T23:00", 2, "2021-02-08T01:00:00"),
        (Cadence(1800, 13, False), "2021-02-05T10:00", 14, "2021-02-08T10:30:00"),
    ],
)
def test_the_date_some_rows_ahead(cadence, start, rows, expected):
    assert iso(cadence.after(np.datetime64(start, "s"), rows)[()]) == expected


def test_no_date_follows_from_no_horizon():
    later = Cadence().after(np.array(["2021-02-05"] * 2, TIME), np.array([np.nan, 1]))
    assert np.isnat(later).tolist() == [True, False]


@given(st.integers(2, 80), st.integers(0, 100))
def test_each_window_is_judged_on_its_own_rows(rows, seed):
    gaps = np.repeat(np.random.default_rng(seed).choice([60, 3600, 86_400, 604_800], 4), 40)
    times = gaps.cumsum().astype(TIME)
    ends = np.arange(rows - 1, len(times), 7)
    found = {
        end: cadence for cadence, group in cadences(times, ends, rows).items() for end in group
    }
    assert sorted(found) == ends.tolist()
    for end, cadence in found.items():
        assert cadence == PriceSeries("x", times[end - rows + 1 : end + 1], np.ones(rows)).cadence


def test_an_empty_series_has_the_daily_cadence():
    assert random_walk(5)[:0].cadence == Cadence()
