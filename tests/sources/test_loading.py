"""One function turns any argument into prices."""

import numpy as np
import pandas as pd
import pytest

from lpplmon import FrameSource, InputError, open_sources
from lpplmon.sources.loading import load_prices
from lpplmon.sources.lookup import distinct_sources
from tests.series import random_walk, write_csv

A, B = random_walk(30, name="A"), random_walk(30, seed=1, name="B")
WIDE = pd.concat([A.to_series(), B.to_series()], axis=1)
LONG = WIDE.rename_axis(columns="symbol").stack().rename("close").reset_index()


def test_every_form_of_one_asset_gives_the_same_prices(tmp_path):
    path = write_csv(tmp_path / "A.csv", A)
    forms = [A, A.to_series(), WIDE[["A"]], FrameSource(A), path, str(path), [A], {"A": path}]
    for form in (*forms, load_prices(A)):
        assert load_prices(form, "2000-01-10", "2000-01").sound == A[5:21]


@pytest.mark.parametrize(
    "form",
    [WIDE, LONG, [A, B], (WIDE["A"], FrameSource(B)), {"A": WIDE["A"].rename(None), "B": B}],
    ids=["wide", "long", "list", "tuple", "dict"],
)
def test_every_form_of_several_assets_gives_each(form):
    assert [load_prices(one).sound for one in distinct_sources(form)] == [A, B]
    with pytest.raises(InputError, match=r"2 assets.*A, B"):
        load_prices(form)


def test_renaming_leaves_the_callers_source_alone():
    source = FrameSource(A)
    assert load_prices({"other": source}).sound.name == "other"
    assert source.name == "A"


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ([], "no source"),
        ([1.0, 2.0], "a Series indexed by date.*not float"),
        (np.ones((2, 30)), "a Series indexed by date.*not ndarray"),
        (None, "not NoneType"),
    ],
)
def test_what_holds_no_prices_is_refused(form, cause):
    with pytest.raises(InputError, match=cause):
        open_sources(form)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("NVDA", "yahoo:NVDA"),
        ("nvda", "yahoo:NVDA"),
        ("^GSPC", "yahoo:^GSPC"),
        ("7203.T", "yahoo:7203.T"),
        ("Nasdaq", "sample:nasdaq"),
    ],
)
def test_a_ticker_that_is_no_file_suggests_its_source(cli, given, meant):
    assert cli("scan", given).refused("no such file", meant)


def test_a_missing_file_suggests_no_ticker_and_a_real_one_is_read(cli, tmp_path):
    assert "yahoo" not in cli("prices", "NVDA.csv").err
    write_csv(tmp_path / "NVDA", A)
    assert cli("prices", "NVDA", "--json").json["rows"] == len(A)


def groups(table, **options):
    return {source.name: source.group for source in open_sources(table, **options)}


@pytest.mark.parametrize("naming", ["symbol", "thing"])
@pytest.mark.parametrize("heading", ["group", "Sector", "INDUSTRY", "country"])
def test_a_column_of_groups_is_neither_names_nor_prices(saved, heading, naming):
    table = pd.concat([LONG, LONG[LONG.symbol == "A"].assign(symbol="C")])
    table.insert(1, heading, table.symbol.map({"A": "NA", "B": "NA", "C": "=1+1"}))
    path = saved(table.rename(columns={"symbol": naming}).to_csv(index=False))
    assert groups(path) == {"A": "NA", "B": "NA", "C": "=1+1"}
    assert open_sources(path)[1].prices() == B


def test_an_assets_group_is_its_latest_that_is_not_blank():
    sectors = ["old"] * 20 + ["new"] * 20 + [None] * 20
    table = LONG.assign(sector=sectors, country="US")
    table.loc[table.symbol == "B", "sector"] = None
    assert groups(table) == groups(table[::-1]) == {"A": "new", "B": None}
    assert groups(table[table.symbol == "A"], name="A") == {"A": "new"}


def test_any_column_can_be_named_as_the_groups():
    table = LONG.assign(gics=np.where(LONG.symbol == "A", 45, 10)).rename(columns={"close": "x"})
    assert groups(table, group_column="gics") == {"A": "45", "B": "10"}
    with pytest.raises(InputError, match="group_column: there is no column 'desk'"):
        groups(table, group_column="desk")


def test_a_heading_like_a_group_may_still_hold_names_or_prices():
    assert groups(LONG.rename(columns={"symbol": "country"})) == {"A": None, "B": None}
    assert groups(WIDE.rename(columns={"A": "Industry"})) == {"Industry": None, "B": None}


def test_returns_are_recognised_and_never_told_to_skip_their_falls():
    with pytest.raises(InputError, match=r"look like returns or changes, so give the prices \w+$"):
        load_prices(A.to_series().pct_change())
    with pytest.raises(InputError, match="skip_nonpositive"):
        load_prices(pd.Series(np.linspace(-10, 10, 30), A.times))
