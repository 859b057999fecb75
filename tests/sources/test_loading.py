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
