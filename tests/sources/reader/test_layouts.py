"""However a series is saved, the same series is read."""

import csv
import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from lpplmon.core.errors import InputError
from lpplmon.sources.lookup import open_source
from tests.series import dated
from tests.sources.reader.containers import PACKERS, workbook
from tests.sources.reader.layouts import ISO, LAYOUTS, PRICES, written


def test_real_exports_need_no_flag_but_symbol(cli, shared):
    with (shared / "exports/expected.tsv").open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    assert len(cases) == 25
    kinds = {"rows": int, "first_date": str, "first_price": float}
    kinds |= {"last_date": str, "last_price": float}
    for case in cases:
        symbol = ["--symbol", case["select"]] if case["select"] else []
        found = cli("prices", shared / "exports" / case["file"], "--json", *symbol).json
        assert {key: found[key] for key in kinds} == {
            key: kind(case[key]) for key, kind in kinds.items()
        }, case["file"]


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(saved, name):
    text, encoding = LAYOUTS[name]
    assert open_source(saved(text.encode(encoding))).prices() == PRICES


@pytest.mark.parametrize("extension", PACKERS)
def test_container(saved, extension):
    packed = PACKERS[extension](PRICES.to_series().rename("Close").reset_index())
    assert open_source(saved(packed, f"asset.{extension}")).prices() == PRICES
    assert open_source(saved(packed, "asset.dat")).prices() == PRICES


@pytest.mark.parametrize("extension", ["txt", "csv.gz", "xlsx", "parquet"])
def test_standard_input(monkeypatch, extension):
    packed = PACKERS[extension](PRICES.to_series().reset_index())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    source = open_source("-", name="asset")
    assert source.prices() == source.prices() == PRICES
    assert source.origin is None


def test_a_csv_file_left_in_one_column_of_a_sheet(saved):
    lines = [[line] for line in LAYOUTS["plain"][0].splitlines()]
    assert open_source(saved(workbook({"Sheet1": lines}))).prices() == PRICES


def test_a_sheets_numbers_are_exact_beside_numbers_typed_as_text(saved):
    rows = [["Datum", "Kurs"], [44228, 1.234], [44229, "1,25"], [44230, "1,5"], [44231, 1.125]]
    prices = open_source(saved(workbook({"Kurse": rows}))).prices()
    assert prices == dated([1.234, 1.25, 1.5, 1.125], start="2021-02-01")


@pytest.mark.parametrize(
    "row",
    [
        ISO + ",{o},{h},{l},{c},{v}",
        ISO + ",{o},{h},{l},{c},{c},{v}",
        "{i}," + ISO + ",{c}",
        "XYZ,{d:%Y%m%d},{o},{h},{l},{c},{v}",
    ],
)
def test_without_a_header_the_close_is_found_by_shape(saved, row):
    assert open_source(saved(written("", row))).prices() == PRICES


def test_without_a_header_an_adjusted_close_is_still_preferred(saved):
    prices = open_source(saved(written("", ISO + ",{o},{h},{l},{c},{raw},{v}"))).prices()
    assert np.array_equal(prices.closes, PRICES.closes * 2)


DATE_FORMS = "%Y-%m-%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%y|%m/%d/%y|%Y%m%d|%d-%b-%y|%b %d, %Y|%Y/%m/%d 16:00"


@settings(max_examples=200, phases=[Phase.generate])
@given(
    seed=st.integers(0, 1000),
    start=st.dates(pd.Timestamp("1960-01-01").date(), pd.Timestamp("2020-01-01").date()),
    freq=st.sampled_from(["B", "D", "W-FRI", "MS"]),
    level=st.sampled_from([0.05, 3, 950, 40_000, 2e6]),
    decimals=st.sampled_from([0, 2, 3, 4, 9]),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    currency=st.sampled_from(["{}", "${}", "{} €", "USD {}"]),
    date_form=st.sampled_from(DATE_FORMS.split("|")),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    header=st.sampled_from([[], ["date", "close"], ["DATUM", "Schluß"], ["Fecha", "Último"]]),
    extras=st.sets(st.sampled_from(["title", "note", "blank", "reversed", "swapped", "repeat"])),
)
def test_random_series_in_random_dialects(tmp_path_factory, seed, start, freq, level, **how):
    walk = level * np.exp(np.random.default_rng(seed).normal(0, 0.02, 45).cumsum())
    places = how["decimals"] + 4 * (level < 1)
    texts = [f"{close:,.{places}f}" for close in walk]
    expected = dated([float(text.replace(",", "")) for text in texts], start=start, freq=freq)
    marks = dict(zip(b",.", how["marks"], strict=True))
    rows = [
        [day.strftime(how["date_form"]), how["currency"].format(text.translate(marks))]
        for day, text in zip(expected.to_series().index, texts, strict=True)
    ]
    extras = how["extras"]
    rows[9:9] = [rows[9]] * ("repeat" in extras) + [[]] * ("blank" in extras)
    rows = [how["header"], *(rows[::-1] if "reversed" in extras else rows)]
    rows = [row[::-1] for row in rows] if "swapped" in extras else rows
    rows = [["Prices, daily"], []] * ("title" in extras) + rows + [["© us"]] * ("note" in extras)
    path = tmp_path_factory.getbasetemp() / "asset.csv"
    with path.open("w", encoding=how["encoding"], newline="") as file:
        csv.writer(
            file, delimiter=how["separator"], quoting=how["quoting"], lineterminator=how["line_end"]
        ).writerows(rows)

    try:
        reading = open_source(path).read()
        prices, said = reading.prices, str(reading.chosen)
    except InputError as error:
        prices, said = None, str(error)
    if prices != expected:
        # Only numbers such as 1.234 and 1,234 may be in doubt, and never silently.
        assert "decimal=" in said
        assert places == 3 or (places == 0 and how["marks"][0] in (",", "."))
        prices = open_source(path, decimal="point" if how["marks"][1] == "." else "comma").prices()
    assert prices == expected


@given(st.lists(st.floats(1e-9, 1e12), min_size=1, max_size=20), st.sampled_from(".,"))
def test_decimal_text_gives_the_nearest_float(tmp_path_factory, closes, mark):
    expected = dated(closes)
    path = tmp_path_factory.getbasetemp() / "asset.csv"
    expected.to_series().to_csv(path, sep=";", decimal=mark)
    assert open_source(path, decimal="point" if mark == "." else "comma").prices() == expected
