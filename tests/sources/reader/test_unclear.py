"""Where a file could be misread, the reader stops and says why."""

import gzip
import re
import subprocess
import sys

import pytest

from lpplmon.core.errors import InputError
from lpplmon.core.spelling import as_flag, spelled
from lpplmon.sources.lookup import open_source, open_sources
from lpplmon.sources.reader import limits
from tests.conftest import ROOT
from tests.series import dated
from tests.sources.reader.containers import PACKERS, workbook, zipped
from tests.sources.reader.layouts import ISO, LAYOUTS, PRICES, written

PLAIN = LAYOUTS["plain"][0]


def with_line(number, line, text=PLAIN):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def by_day(spell):
    return PRICES.to_series().rename(spell).rename("close").to_csv()


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        open_source(path, **options).prices()
    assert str(path) in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "asked", "options", "expected"),
    [
        (
            "date,close\n01/02/2021,5\n02/02/2021,6\n03/02/2021,7\n",
            "--date-order dmy or --date-order mdy",
            {"date_order": "dmy"},
            dated([5, 6, 7], start="2021-02-01"),
        ),
        (
            "date;close\n2000-01-03;1.234\n2000-01-04;1.250\n",
            "1.234 on line 2 could be 1.234 or 1234; give --decimal",
            {"decimal": "comma"},
            dated([1234, 1250]),
        ),
        (
            'date,close\n2000-01-03,"1,234"\n2000-01-04,"1,250"\n',
            "--decimal",
            {"decimal": "point"},
            dated([1234, 1250]),
        ),
        (
            written("Date,Open,High,Low", ISO + ",{o},{c},{l}"),
            "--column",
            {"column": "high"},
            PRICES,
        ),
        (
            written("Date,Open,High,Foo", ISO + ",{o},{h},{c}"),
            "--column",
            {"column": "Foo"},
            PRICES,
        ),
        (written("Date,Bid,Ask", ISO + ",{c},{h}"), "--column", {"column": "Bid"}, PRICES),
        (written("Date,ABC,Value", ISO + ",{c},{v}"), "--column", {"column": "ABC"}, PRICES),
        (written("Date,Price,Last Fix", ISO + ",{c},{o}"), "--column", {"column": 2}, PRICES),
        (written("", ISO + ",{c},{v}"), "--column: 2, 3", {"column": 2}, PRICES),
        (
            written("from,until,close", ISO + ",2022-01-01,{c}"),
            "--date-column",
            {"date_column": "from"},
            PRICES,
        ),
        (
            with_line(2, "2021-02-01,5,5", written("Date,Close,Adj Close", ISO + ",{c},")).replace(
                "01,5,5", f"01,{PRICES.closes[0]},5"
            ),
            "Adj Close is mostly empty",
            {"column": "Close"},
            PRICES,
        ),
        (
            PLAIN + "2021-03-29,-36.98\n",
            "2021-03-29 (line 42) is -36.98, but prices must be positive; --skip-nonpositive",
            {"skip_nonpositive": True},
            PRICES,
        ),
    ],
)
def test_the_message_names_the_option_that_settles_it(saved, text, asked, options, expected):
    path = saved(text)
    with spelled(as_flag):
        assert asked in refusal(path)
    in_python = refusal(saved(text + "\n"))
    assert f"{next(iter(options))}=" in in_python and "--" not in in_python
    assert open_source(path, **options).prices() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_line(9, "2021-02-10,about 12"), "'about 12' on line 9"),
        (with_line(9, "2021-02-10,1.2K"), "'1.2K' on line 9"),
        (with_line(9, "2021-02-10,inf"), "line 9 is infinite"),
        (with_line(9, "2021-02-10,(12.5)"), "is -12.5"),
        (with_line(9, "2021-02-10,1,234.5"), "line 9 has 3 cells"),
        (with_line(9, '2021-02-10,"1234.5'), "line 9 opens a quote"),
        (with_line(9, ",1234.5"), "line 9 has a price, but no date"),
        (with_line(9, "2021-02-30,1234.5"), "line 9 has a price, but '2021-02-30' is not a date"),
        (with_line(2, "2021-0x-01,1234.5"), "line 2 has a price"),
        (with_line(3, "2021-0x-02,1234.5"), "line 3 has a price"),
        (with_line(41, "2021-03-2x,1234.5"), "line 41 has a price"),
        (with_line(9, "2021-02-09,7"), "two prices for 2021-02-09"),
        (written("date,close", ISO + ",{c:,}"), "line 2 has 3 cells"),
        (written("date,close,volume", ISO + ",{c},{v}") + "2021-03-29,12", "line 42 is cut short"),
        (PLAIN + "date,volume\n2021-03-29,9000\n", "a second table"),
        (written("year,close", "19{i:02},{c}"), "date"),
        (written("date,close", "1399/{d:%m/%d},{c}"), "'1399/02/01' is not a date"),
        (by_day(lambda day: day.toordinal() - 719_163), "count from another year"),
        (by_day(lambda day: f"{day:%d/%m/%Y}" if day.day > 12 else f"{day:%m/%d/%Y}"), "swapped"),
        (written("date,close", "{d:%b-%d},{c}"), "Feb-01 seem to have no year"),
        ("date,close\n", "no rows"),
        ("", "empty"),
        ("<html><table><tr><td>2021-02-01</td></tr></table>", "web page"),
        ('{"date": "2021-02-01", "close": 5}', "JSON"),
        (bytes(range(256)), "not text"),
        (gzip.compress(PLAIN.encode())[:-30], "damaged"),
        (b"PAR1" + bytes(50), "damaged"),
        (workbook({"a": [[1]]})[:-40], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_fault_is_named(saved, text, cause):
    assert cause in refusal(saved(text))


@pytest.mark.parametrize("word", ["", ".", "null", "N/A", "#DIV/0!", "#N/A N/A", "-", "NaN"])
def test_a_missing_price_is_skipped_and_counted(saved, word):
    reading = open_source(saved(f"{PLAIN}2021-03-29,{word}\n")).read()
    assert reading.prices == PRICES
    assert reading.skipped == ("1 row with no price, the first on 2021-03-29",)


@pytest.mark.parametrize("line", [2, 3, 4, 20])
def test_a_note_among_the_rows_loses_none(saved, line):
    lines = PLAIN.split("\n")
    lines.insert(line - 1, "market closed")
    assert open_source(saved("\n".join(lines))).prices() == PRICES


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (
            "date,close\n" + "".join(f"2021-02-{d:02},1.2{d:02}\n" for d in range(1, 20)),
            "2021-02-22,998",
        ),
        (
            "d;close\n" + "".join(f"2021-02-{d:02};1,2{d:02}\n" for d in range(1, 20)),
            "2021-02-22;1,200.5",
        ),
        (
            "date,close\n" + "".join(f"{m % 12 + 1}/1/{2020 + m // 12},5\n" for m in range(30)),
            "13/1/2022,5",
        ),
        (
            "date,close\n" + "".join(f"2021-02-{d:02} 16:00,5\n" for d in range(1, 20)),
            "2021-02-19 17:00,6",
        ),
        (written("Date,Close,Adj Close", ISO + ",{c},"), "2021-03-29,5,4"),
    ],
    ids=["continuity", "decimal", "date order", "time of day", "adjusted"],
)
def test_a_new_row_never_changes_the_old_ones_unseen(saved, text, row):
    source = open_source(saved(text))
    source.prices()
    saved(f"{text}{row}\n")
    with pytest.raises(InputError):
        source.prices()


def test_whole_numbers_beside_thousands_show_the_mark(saved):
    text = "Datum;Kurs\n03.01.2000;998\n04.01.2000;1.002\n05.01.2000;1.010\n"
    assert open_source(saved(text)).prices() == dated([998, 1002, 1010])


def test_spaces_between_thousands_show_that_the_comma_is_decimal(saved):
    text = "date;close\n2000-01-03;38 463,955\n2000-01-04;38 500,125\n"
    assert open_source(saved(text)).prices() == dated([38463.955, 38500.125])


def test_the_range_is_cut_before_prices_are_checked(cli, saved):
    path = saved(PLAIN + "2021-03-29,-36.98\n")
    assert cli("prices", path).refused("2021-03-29", "--skip-nonpositive")
    assert cli("prices", path, "--end", "2021-03-26", "--json").json["rows"] == 40
    assert cli("prices", path, "--skip-nonpositive", "--json").json["skipped"] == [
        "1 row with a price of zero or less, the first on 2021-03-29"
    ]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("absent.csv", "No such file"),
        ("yahooo:X", "did you mean 'yahoo'"),
        ("", "empty"),
        (5, "int"),
    ],
)
def test_what_is_no_source_is_refused_on_opening(source, cause):
    with pytest.raises(InputError, match=cause):
        open_sources(source)


@pytest.mark.parametrize("options", [{"colum": "x"}, {"encoding": "rot13"}, {"decimal": ";"}])
def test_a_bad_option_is_named(saved, options):
    with pytest.raises(InputError, match=next(iter(options))):
        open_source(saved(PLAIN), **options)


@pytest.mark.parametrize(
    ("limit", "value", "content", "cause"),
    [
        ("MAX_BYTES", 500, PLAIN, "the file is larger"),
        ("MAX_BYTES", 500, gzip.compress(PLAIN.encode()), "unpacked"),
        ("MAX_BYTES", 500, zipped(a=PLAIN), "unpacked"),
        ("MAX_COLUMNS", 3, LAYOUTS["quantmod"][0], "5 columns"),
        ("MAX_ROWS", 30, PLAIN, "40 rows"),
        ("MAX_LINE_BYTES", 5, PLAIN, "a line is longer"),
    ],
    ids=range(6),
)
def test_input_past_a_limit_is_refused(saved, monkeypatch, limit, value, content, cause):
    monkeypatch.setattr(limits, limit, value)
    assert re.search(f"{cause}.*limit", refusal(saved(content)))


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_a_small_file_that_unpacks_to_gigabytes_is_refused_under_a_memory_cap(saved):
    bomb = saved(gzip.compress(b"2020-01-02,1\n" * (1 << 20)) * 200)
    capped = 'ulimit -v 1048576; exec "$0" -m lpplmon prices "$1"'
    done = subprocess.run(
        ["sh", "-c", capped, sys.executable, bomb], capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == 2
    assert "unpacked, is larger than the limit of 200 times" in done.stderr


def test_a_damaged_workbook_prints_no_backtrace(saved, capfd):
    book = PACKERS["xls"](PRICES.to_series().reset_index())
    at = book.index(b"\xfc\x00", book.index(b"Data")) + 2  # the length of the table of strings
    assert "damaged" in refusal(saved(book[:at] + b"\x03" + book[at + 1 :]))
    assert capfd.readouterr().err == ""


def test_one_far_cell_in_a_sheet_is_refused_before_memory_is_taken(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    assert "cells, over the limit" in refusal(tmp_path / "far.xlsx")
