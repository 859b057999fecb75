from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from lpplmon import InputError, RunUpDetector, Scheduler
from lpplmon.core.dates import parse_span, parse_time
from tests.series import random_walk

NUMBERS = [2010, 20100104, 2010.5, float("nan"), True, np.int64(2010)]
OTHERS = [pd.NaT, np.datetime64("NaT"), "NaT", "", b"2010", timedelta(1), ["2010-01-04"], object()]


@pytest.mark.parametrize("value", NUMBERS + OTHERS, ids=lambda value: type(value).__name__)
@pytest.mark.parametrize("bound", ["start", "end"])
def test_what_is_not_a_date_is_refused_by_name(bound, value):
    with pytest.raises(InputError, match=f"{bound} must be a date like 1987-10-19, not "):
        Scheduler(random_walk(30), RunUpDetector(window=5)).replay(**{bound: value})


@pytest.mark.parametrize(
    "value",
    [
        " 2010-01-04",
        date(2010, 1, 4),
        datetime(2010, 1, 4),
        pd.Timestamp("2010-01-04", tz="Asia/Tokyo"),
        pd.Period("2010-01-04"),
        np.datetime64("2010-01-04", "ns"),
    ],
)
def test_every_kind_of_date_is_read(value):
    assert parse_time(value) == np.datetime64("2010-01-04")


@pytest.mark.parametrize(
    ("period", "first", "last"),
    [
        ("1999", "1999-01-01", "1999-12-31T23:59:59"),
        (" 1999-06 ", "1999-06-01", "1999-06-30T23:59:59"),
        ("2000-02", "2000-02-01", "2000-02-29T23:59:59"),
        (np.datetime64("1929-12"), "1929-12-01", "1929-12-31T23:59:59"),
        ("1999-06-15", "1999-06-15", "1999-06-15T23:59:59"),
        ("1999-06-15T00:00", "1999-06-15", "1999-06-15"),
    ],
)
def test_a_bound_takes_in_the_whole_of_its_period(period, first, last):
    assert parse_span(period, period) == (np.datetime64(first), np.datetime64(last))


@pytest.mark.parametrize("text", ["1999-13", "1999-00", "99", "0000", "1999-", "１９９９"])
def test_what_is_no_year_or_month_is_refused(text):
    with pytest.raises(InputError, match="as_of must be a date"):
        parse_span(None, text, ("start", "as_of"))


def test_a_year_given_as_a_number_is_told_how_to_be_written():
    with pytest.raises(InputError, match=r'as_of must be .* in quotes, as "2008"'):
        parse_span(None, 2008, ("start", "as_of"))
