import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from tests.series import dated, random_walk

PRICES = random_walk(12)


@given(st.permutations([*range(12), 3, 3, 11]))
def test_rows_are_sorted_and_exact_duplicates_dropped(rows):
    assert PriceSeries("asset", PRICES.times[rows], PRICES.closes[rows]) == PRICES


@pytest.mark.parametrize(
    ("times", "closes", "cause"),
    [
        (["2020-01-02", "2020-01-02"], [1, 2], "two prices for 2020-01-02"),
        (["2020-01-02", "NaT"], [1, 2], "row 2 has no date"),
        (["2020-01-02"], [1, 2], "1 dates for 2 prices"),
        *((["2020-04-20"], [bad], "2020-04-20 is") for bad in (0, -37, np.nan, np.inf)),
        (["yesterday"], [1], "dates and numbers"),
        (["2020-01-02"], ["one"], "dates and numbers"),
        ([20200102, 20200103], [1, 2], "not plain numbers"),
    ],
)
def test_unusable_rows_are_refused(times, closes, cause):
    with pytest.raises(InputError, match=cause):
        PriceSeries("asset", times, closes)


def test_the_arrays_are_its_own_and_read_only():
    closes = np.array([1.0, 2.0])
    prices = dated(closes)
    closes[0] = 9
    assert prices.closes[0] == 1
    assert not any(array.flags.writeable for array in (prices.times, prices.closes, prices.log))


def test_between_includes_both_ends_and_all_of_the_last_day():
    assert PRICES.between("2000-01-04", "2000-01-06") == PRICES[1:4]
    assert len(PRICES.between("2030-01-01")) == 0
    hourly = random_walk(60, freq="h")
    assert len(hourly.between(end="2000-01-03")) == 24
    assert len(hourly.between(end="2000-01-03T05:00")) == 6


def test_last_says_how_many_rows_there_are():
    assert PRICES.last(5) == PRICES[7:]
    with pytest.raises(InputError, match=r"12 \(2000-01-03 to 2000-01-18\), and 13"):
        PRICES.last(13)


@pytest.mark.parametrize("rows", [slice(1, 3), slice(-2, None), slice(3, 1), slice(None, None, -1)])
def test_a_slice_is_as_if_made_afresh(rows):
    times, values = np.arange(4).astype("datetime64[D]"), np.arange(1.0, 5)
    whole = PriceSeries("a", times, values, volumes=2 * values)
    part = whole[rows]
    assert part == PriceSeries("a", times[rows], values[rows])
    assert np.array_equal(part.volumes, 2 * part.closes) and part.splits is None
    assert not part.closes.flags.writeable and not np.shares_memory(part.closes, whole.closes)
