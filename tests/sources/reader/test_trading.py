"""Volumes and splits are read beside the prices, in every layout."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lpplmon.core.prices import PriceSeries
from lpplmon.sources.lookup import open_source, open_sources

DAYS = pd.bdate_range("2021-03-01", periods=6, name="Date")
BARS = {
    name: pd.DataFrame(
        {
            "Close": np.arange(6) + base + 0.25,
            "Average Volume": 7.0,
            "Volume": np.arange(6.0) * base + 100,
            "Stock Splits": np.eye(6)[base // 10] * base / 4,
        },
        DAYS,
    )
    for name, base in (("KVRA", 10), ("MOXL", 30))
}
WIDE = pd.concat(BARS, axis=1)
LAYOUTS = {
    "tickers over fields": WIDE,
    "fields over tickers": WIDE.swaplevel(axis=1).sort_index(axis=1),
    "joined headings": WIDE.set_axis(["_".join(pair) for pair in WIDE.columns], axis=1),
    "long": pd.concat(BARS, names=["Ticker"]).sample(frac=1, random_state=0),
}


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_asset_has_its_own_volumes_and_splits(layout, saved, tmp_path):
    LAYOUTS[layout].to_csv(tmp_path / "bars.csv")
    sources = open_sources(tmp_path / "bars.csv" if saved else LAYOUTS[layout])
    assert {source.name for source in sources} == set(BARS)
    for source in sources:
        prices, bars = source.prices(DAYS[1].to_datetime64()), BARS[source.name][1:]
        assert_array_equal(prices.volumes, bars["Volume"])
        assert_array_equal(prices.splits, bars["Stock Splits"])


def test_junk_is_unknown_and_no_fault(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Date,Close,Volume,split_coefficient\n"
        '2021-03-05,9.5,"1,200",2.0\n2021-03-04,,5,1\n2021-03-03,9.25,lots,1.0\n'
        "2021-03-02,9.75,-4,what\n2021-03-01,9.5,inf,\n"
    )
    prices = open_source(tmp_path / "a.csv").prices()
    assert_array_equal(prices.volumes, [np.nan, np.nan, np.nan, 1200])
    assert_array_equal(prices.splits, [0, 0, 0, 2])


def test_closes_alone_have_neither():
    prices = open_source(BARS["KVRA"][["Close"]]).prices()
    assert (prices.volumes, prices.splits) == (None, None)


def test_they_follow_the_rows_of_a_series():
    rows = [3, 1, 1, 0, 2]
    prices = PriceSeries("a", DAYS[rows], np.add(rows, 1), volumes=rows, splits=np.square(rows))
    assert prices == PriceSeries("a", DAYS[:4], [1, 2, 3, 4])
    for part in (prices[2:], prices.last(2), prices.between(DAYS[2])):
        kept = open_source(part).prices()
        assert (kept.volumes.tolist(), kept.splits.tolist()) == ([2, 3], [4, 9])
    with pytest.raises(ValueError, match="3 volumes for 2 prices"):
        PriceSeries("a", DAYS[:2], [1, 2], volumes=[1, 2, 3])
