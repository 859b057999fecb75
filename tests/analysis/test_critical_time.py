import numpy as np
import pytest

from lpplmon.analysis.critical_time import month, tc_between


@pytest.mark.parametrize(
    ("first", "last", "options", "words"),
    [
        ("2031-09-30", "2032-06-01", {}, "between September 2031 and June 2032"),
        (
            "1929-09-04",
            "1930-09-03",
            {"open_ended": True},
            "between September 1929 and September 1930, or later",
        ),
        ("2031-05-01", "2031-05-31", {}, "around May 2031"),
        ("2031-05-05", "2031-05-05", {}, "around May 2031"),
        ("2031-05-05", "2031-05-16", {}, "between 2031-05-05 and 2031-05-16"),
        ("2031-05-05", "2031-05-16", {"rough": True}, "around May 2031"),
        ("2031-05-05", "2031-05-16", {"open_ended": True}, "around May 2031, or later"),
    ],
)
def test_a_range_is_worded_no_more_precisely_than_it_is_known(first, last, options, words):
    assert tc_between(np.datetime64(first, "s"), np.datetime64(last, "s"), **options) == words


def test_a_month_may_lie_in_any_year():
    assert month(np.datetime64("1871-12-31T23:59:59")) == "December 1871"
    assert month(np.datetime64("12000-01-01", "s")) == "January 12000"
