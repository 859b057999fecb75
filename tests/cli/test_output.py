import csv
import io
import json
import sys

import numpy as np
import pandas as pd
import pytest

from lpplmon.cli.output import OutputFlags, write_csv
from lpplmon.core.errors import InputError


def csv_rows(capsys, *arguments):
    write_csv(*arguments)
    return list(csv.reader(io.StringIO(capsys.readouterr().out, newline="")))


@pytest.mark.parametrize("name", ["=1+1", "+1", "-x", "@SUM(A1)", " =1", "\t=1"])
def test_text_that_a_spreadsheet_would_run_is_guarded(capsys, name):
    assert csv_rows(capsys, [{name: name}]) == [[f"'{name}"], [f"'{name}"]]


@pytest.mark.parametrize("name", ["NA", "[red]x", 'a,"b"', "a\nb", "日経"])
def test_other_text_is_left_as_it_is(capsys, name):
    assert csv_rows(capsys, [{"asset": name}])[1] == [name]


def test_negative_numbers_stay_numbers(capsys):
    assert csv_rows(capsys, [{"df": np.float64(-2.5), "n": -3}])[1] == ["-2.5", "-3"]


def test_nested_values_spread_into_columns(capsys):
    rows = csv_rows(capsys, [{"fit": {"beta": 0.5}, "failed": ["B", "C"]}])
    assert rows == [["fit.beta", "failed"], ["0.5", "B,C"]]


def test_a_csv_with_no_rows_has_its_header(capsys):
    assert csv_rows(capsys, [], ["asset", "date"]) == [["asset", "date"]]


def test_json_has_iso_dates_and_no_nan(capsys):
    record = {
        "day": np.datetime64("1987-10-19T00:00:00"),
        "time": pd.Timestamp("1987-10-19 14:30"),
        "none": [np.nan, np.inf, pd.NaT, np.datetime64("NaT", "s")],
        "count": np.int64(3),
        "flag": np.True_,
    }
    OutputFlags(as_json=True).show([record], "")
    assert json.loads(capsys.readouterr().out) == [
        {
            "day": "1987-10-19",
            "time": "1987-10-19T14:30:00",
            "none": [None] * 4,
            "count": 3,
            "flag": True,
        }
    ]


def test_a_name_cannot_drive_the_terminal(capsys):
    OutputFlags().show({}, "[red]x\x1b[2J")
    assert capsys.readouterr().out == "[red]x\\x1b[2J\n"


@pytest.mark.parametrize(
    "write",
    [
        lambda name: OutputFlags().show({}, name),
        lambda name: OutputFlags(as_csv=True).show({"asset": name}, ""),
        lambda name: write_csv([{"asset": name}], ["asset"]),
    ],
)
@pytest.mark.parametrize(
    ("name", "terminal", "written"),
    [
        ("é日経", False, "é日経".encode()),
        ("é日経", True, b"\xe9\\u65e5\\u7d4c"),
        ("a\udcff", False, b"a\\udcff"),  # a file's name that is not UTF-8
    ],
)
def test_any_name_is_written_under_a_windows_code_page(monkeypatch, write, name, terminal, written):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stdout", stream)
    write(name)
    assert stream.buffer.getvalue().splitlines()[-1] == written


def test_json_and_csv_exclude_each_other():
    with pytest.raises(InputError, match="--json and --csv"):
        OutputFlags(as_json=True, as_csv=True)
