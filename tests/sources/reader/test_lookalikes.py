"""Layouts that look like simpler ones, each written in many ways and as text or a workbook."""

import io
from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from lpplmon.core.errors import InputError
from lpplmon.sources.lookup import open_source, open_sources
from tests.sources.reader.containers import workbook

DAYS = pd.bdate_range("2021-02-01", periods=120).strftime("%Y-%m-%d").tolist()
MONTHS = pd.date_range("1931-01-01", periods=30, freq="MS")


def walk(seed, rows=120, level=50):
    steps = np.random.default_rng(seed).normal(0, 0.015, rows)
    return (level * np.exp(steps.cumsum())).round(2).tolist()


def table(header, *columns):
    return [header, *map(list, zip(*columns, strict=False))]


def closes(source, **options):
    return {one.name: one.prices().closes.tolist() for one in open_sources(source, **options)}


def days(source, **options):
    return open_source(source, **options).prices().to_series().index


def refusal(source):
    with pytest.raises(InputError) as caught:
        closes(source)
    return str(caught.value)


@pytest.fixture(params=[",", ";", "xlsx"])
def written(request, saved):
    """Saves rows of cells. Among semicolons, numbers have a decimal comma."""
    form = request.param

    def text(cell):
        return str(cell).replace(".", ",") if form == ";" and isinstance(cell, float) else str(cell)

    def write(rows):
        if form != "xlsx":
            return saved("".join(form.join(map(text, row)) + "\n" for row in rows))
        return saved(workbook({"Data": rows}))

    return write


@pytest.mark.parametrize("again", [49.410004, 49.409999, 49.4137])
def test_a_row_repeated_but_for_rounding_is_dropped(written, again):
    rows = table(["date", "close"], [*DAYS[:3], DAYS[2]], [48.5, 49.25, 49.41, again])
    reading = open_source(written(rows)).read()
    assert reading.prices.closes.tolist() == [48.5, 49.25, 49.41]
    assert reading.skipped == ("1 row repeated but for rounding, the first on 2021-02-03",)


@pytest.mark.parametrize("pair", [(49.41, 49.42), (49.4, 49.41), (0.12, 0.1234), (900, 900.25)])
def test_prices_a_tick_apart_are_two_prices(saved, pair):
    assert "two prices" in refusal(
        saved("date,close\n2021-02-01,{}\n2021-02-01,{}\n".format(*pair))
    )


@pytest.mark.parametrize("fault", [-3.5, 0, "-Infinity", "inf", "∞"])
def test_a_faulty_adjusted_close_points_to_the_plain_one(written, fault):
    path = written(table(["Date", "Close", "Adj Close"], DAYS, walk(0), [fault, *walk(1)[1:9]] * 9))
    assert 'column="Close"' in refusal(path)
    assert closes(path, column="Close") == {"asset": walk(0)[:81]}


def test_the_plain_close_is_offered_only_where_it_is_sound():
    frame = pd.DataFrame({"A Close": [5, 6.5], "B Close": [-1, 6.5]}, DAYS[:2])
    frame["A Adj Close"] = frame["B Adj Close"] = [-1, 6.5]
    one, other = open_sources(frame)
    assert 'column="A Close"' in refusal(one)
    assert "column=" not in refusal(other)


@pytest.mark.parametrize("heading", ["Date", "Month", "Datum", "YYYY.MM", "when"])
@pytest.mark.parametrize("step", [1, -1])
def test_years_and_months_stored_as_numbers(written, heading, step):
    numbers = [float(f"{month:%Y.%m}") for month in MONTHS][::step]
    path = written(table([heading, "Price", "Dividend"], numbers, walk(0), [0.5] * 30))
    assert days(path).equals(MONTHS)


@pytest.mark.parametrize(
    ("header", "form"),
    [("Date;Price\n", "{0.year}.{0.month}"), ("Date;Price\n", "{0:%Y,%m}"), ("", "{0:%Y.%m}")],
)
def test_years_and_months_as_text(saved, header, form):
    assert days(saved(header + "".join(f"{form.format(m)};5.25\n" for m in MONTHS))).equals(MONTHS)


def test_years_and_months_in_a_frame():
    frame = pd.DataFrame({"Date": MONTHS.year + MONTHS.month / 100, "Price": walk(0, 30)})
    assert days(frame.round(2)).equals(MONTHS)


@pytest.mark.parametrize("fractions", [[0.1, 0.2, 0.3, 0.4], [0.01, 0.02, 0.03, 0.04], [0.1]])
def test_quarters_are_not_taken_for_months(written, fractions):
    numbers = [round(year + part, 2) for year in range(1990, 1996) for part in fractions]
    assert "may count quarters" in refusal(written(table(["Date", "Price"], numbers, walk(0))))


@pytest.mark.parametrize(
    "form",
    [
        "16:00:00 %Y-%m-%d",
        "16:00 %d/%m/%Y",
        "4:00 PM %m/%d/%Y",
        "16:00:00.000 EST %b %d %Y",
        "17:30 - %d.%m.%Y",
        "23:00:00-05:00 %a %d %b %Y",
        "%Y-%m-%d 24:00",
        "%Y-%m-%dT24:00:00Z",
        "%Y-%m-%dT24:00:00+09:00",
        "%d.%m.%Y 24:00:00",
        "%Y%m%d2400",
        "24:00 %Y-%m-%d",
    ],
)
def test_a_daily_close_keeps_the_date_written(written, form):
    dates = pd.DatetimeIndex(DAYS)
    assert days(written(table(["date", "close"], dates.strftime(form), walk(0)))).equals(dates)


@pytest.mark.parametrize("clock", ["24:00", 2400, 240000])
def test_the_end_of_the_day_in_a_column_of_its_own(written, clock):
    path = written(table(["Time", "Date", "Close"], [clock] * 120, DAYS, walk(0)))
    assert days(path).equals(pd.DatetimeIndex(DAYS))


def test_among_hourly_bars_the_end_of_a_day_is_the_next_midnight(written):
    stamps = [f"{hour}:00 {day}" for day in DAYS[:2] for hour in range(1, 25)]
    hours = pd.date_range("2021-02-01 01:00", periods=48, freq="h")
    assert days(written(table(["date", "close"], stamps, walk(0)))).equals(hours)


REGIONS = {
    "RegionID": [70311, 70958, 71204, 71377],
    "SizeRank": [0, 1, 2, 3],
    "RegionName": ["Arlen", "Price", "Arlen", "Low"],
    "RegionType": ["city"] * 4,
    "State": ["QX", "QX", "ZV", "ZV"],
    "CountyName": ["Harl", "Ivel", "Jorn", "Kest"],
}


def regions(**changes):
    described = REGIONS | changes
    prices = zip(*(walk(seed, 30) for seed in range(4)), strict=True)
    return table([*described, *MONTHS.strftime("%Y-%m-%d")], *described.values(), *prices)


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({}, ["Arlen (QX)", "Price", "Arlen (ZV)", "Low"]),
        ({"State": ["QX"] * 4}, ["Arlen (Harl)", "Price", "Arlen (Jorn)", "Low"]),
        ({"RegionName": ["A", "B", "D", "E"]}, ["A", "B", "D", "E"]),
        ({"RegionName": [10001, 10002, 10005, 10009]}, ["10001", "10002", "10005", "10009"]),
        ({"RegionName": ["A", "A", "A", "B"]}, ["A (Harl)", "A (Ivel)", "A (Jorn)", "B"]),
    ],
)
def test_rows_are_named_by_the_column_of_names(written, changes, names):
    expected = {name: walk(seed, 30) for seed, name in enumerate(names)}
    assert closes(written(regions(**changes))) == expected


def test_symbol_column_picks_the_names_of_rows(written):
    assert list(closes(written(regions()), symbol_column="countyname")) == REGIONS["CountyName"]


def test_rows_of_tickers_and_fields_give_each_tickers_close(written):
    rows = [["Ticker", "Field", *DAYS[:20]]]
    rows += [[t, f, *walk(len(t + f), 20)] for t in ("AA", "BBB") for f in ("Open", "Close")]
    assert closes(written(rows)) == {"AA": walk(7, 20), "BBB": walk(8, 20)}


WORDS = ["LOW", "HIGH", "OPEN", "CLOSE", "VOL", "LAST", "SPOT", "DAY", "DE", "BID", "TIME", "NAV"]


@pytest.mark.parametrize(
    "form",
    ["{}_Close", "{}.Adj.Close", "{} Price", "Close_{}", "Close ({})", "{}_CLOSE", "{}: last"],
)
def test_a_ticker_in_a_heading_may_be_any_word(form):
    for word in WORDS:
        expected = {name: walk(seed) for seed, name in enumerate(["KVRA", word, "MOXL"])}
        frame = pd.DataFrame(expected, DAYS).rename(columns=form.format)
        found = closes(frame)
        assert list(found.values()) == list(expected.values())
        assert list(found) in (list(expected), list(frame))


@pytest.mark.parametrize("names", [["LOW", "KVRA"], ["HIGH", "LOW"], ["SPOT", "OPEN", "BRK.B"]])
def test_such_a_ticker_keeps_all_its_fields(written, names):
    fields = ["Open", "Low", "Close", "Volume"]
    header = [f"{name}_{field}" for name in names for field in fields]
    path = written(table(["Date", *header], DAYS, *map(walk, range(len(header)))))
    assert closes(path) == {name: walk(4 * at + 2) for at, name in enumerate(names)}
    assert open_source(path, symbol=names[1]).prices().volumes.tolist() == walk(7)


def test_tickers_that_are_all_field_names_are_told_by_their_prices():
    pairs = [*permutations(WORDS[:7], 2), ("KVRA", "CLOSE", "MOXL"), WORDS[:4], WORDS[:7]]
    for seed, names in enumerate(pairs):
        expected = {name: walk(10 * seed + at) for at, name in enumerate(names)}
        assert closes(pd.DataFrame(expected, pd.Index(DAYS, name="Date"))) == expected


def test_such_a_ticker_may_start_late_or_have_whole_prices():
    frame = pd.DataFrame(index=pd.bdate_range("1990-01-01", periods=8000, name="Date"))
    frame["SPOT"], frame["LOW"] = [np.nan] * 7880 + walk(0), np.round(walk(1, 8000, 9000))
    assert [len(prices) for prices in closes(frame).values()] == [120, 8000]


def test_tickers_like_fields_in_a_file(written):
    path = written(table(["Date", "SPOT", "LOW"], DAYS, walk(0), walk(1, level=150)))
    assert closes(path) == {"SPOT": walk(0), "LOW": walk(1, level=150)}


@pytest.mark.parametrize("shape", ["long", "two header rows"])
def test_tickers_like_fields_under_a_heading_of_tickers(saved, shape):
    expected = {name: walk(seed) for seed, name in enumerate(["OPEN", "CLOSE", "LOW"])}
    wide = pd.DataFrame(expected, pd.Index(DAYS, name="Date")).rename_axis(columns="Ticker")
    fields = pd.concat({"Close": wide, "Open": wide * 2}, axis=1, names=["Price"])
    assert closes(saved((fields.stack() if shape == "long" else fields).to_csv())) == expected


def bars(seed, rows):
    """One asset's fields, from a path of eight steps a day."""
    rng = np.random.default_rng(seed)
    path = (50 * np.exp(rng.normal(0, 0.005, rows * 8).cumsum())).reshape(rows, 8).round(2)
    close = pd.Series(path[:, -1])
    fields = {"OPEN": path[:, 0], "HIGH": path.max(1), "LOW": path.min(1), "CLOSE": close}
    fields |= {"VOL": rng.integers(1e5, 1e6, rows), "OI": np.round(walk(seed, rows, 9000))}
    fields |= {"BID": close - 0.05, "CAP": close * 1.5, "SMA": close.rolling(20, 1).mean()}
    return pd.DataFrame(fields).set_axis(pd.bdate_range("2020-01-01", periods=rows, name="Date"))


@pytest.mark.parametrize("close", ["CLOSE", "LAST", "SPOT"])
@pytest.mark.parametrize(
    "beside", ["OPEN HIGH LOW VOL", "LOW", "HIGH", "OPEN", "VOL OI", "BID", "CAP", "OPEN LOW SMA"]
)
def test_the_fields_of_one_asset_stay_one_asset(close, beside):
    for seed, rows in enumerate([5, 30, 60, 60, 300, 2000]):
        frame = bars(seed, rows)[[*beside.split(), "CLOSE"]].rename(columns={"CLOSE": close})
        if close == "CLOSE" or "SMA" not in beside:
            assert list(closes(frame).values()) == [frame[close].tolist()]


@pytest.mark.parametrize(
    "header",
    [
        ["OPEN_PRICE", "LOW_PRICE", "WEIGHTED_PRICE", "CLOSE_PRICE"],
        ["PREV_CLOSE", "BID_CLOSE", "NYSE_CLOSE", "CLOSE"],
        ["Price_OPEN", "Price_HIGH", "Price_LOW", "Price_CLOSE"],
        ["PX_OPEN", "PX_LOW", "PX_FIX", "PX_LAST"],
    ],
)
def test_joined_fields_of_one_asset_stay_one_asset(header):
    frame = pd.DataFrame({name: walk(at) for at, name in enumerate(header)}, DAYS)
    assert list(closes(frame).values()) == [walk(3)]


STACKS = {
    "titles": lambda name: [[], [name], ["date", "close"]],
    "no blank line": lambda name: [[name], ["date", "close"]],
    "a blank under the title": lambda name: [[], [name], [], ["date", "close"]],
    "labelled": lambda name: [[], [f"Ticker: {name}"], ["Currency: USD"], ["Date", "Close"]],
    "in two cells": lambda name: [["Symbol", name], ["Date", "Close"]],
    "as headings": lambda name: [["date", name]],
    "in headings": lambda name: [[], ["date", f"{name}_Close"]],
}


@pytest.mark.parametrize("style", STACKS)
@pytest.mark.parametrize("names", [["PLDN", "QORV"], ["7203", "6758", "BRK.B", "PLDN"]])
@pytest.mark.parametrize("shift", [0, 30], ids=["same dates", "later dates"])
def test_stacked_tables_are_assets(written, style, names, shift):
    expected = {name: walk(seed, 30) for seed, name in enumerate(names)}
    rows = []
    for at, name in enumerate(names):
        rows += [*STACKS[style](name), *table([], DAYS[at * shift :], expected[name])[1:]]
    assert closes(written(rows)) == expected


@pytest.mark.parametrize("names", [["LOW", "OPEN"], ["Gold bars", "Silver coins"], ["MAR", "MAY"]])
@pytest.mark.parametrize("again", [[["date", "close"]], []], ids=["headings", "title only"])
def test_any_title_names_a_table(written, names, again):
    rows = [[names[0]], *table(["date", "close"], DAYS[:30], walk(0)), ["Total", 999.5], []]
    rows += [[names[1]], *again, *table([], DAYS[30:60], walk(1))[1:]]
    assert closes(written(rows)) == {names[0]: walk(0, 30), names[1]: walk(1, 30)}


def test_each_stacked_table_has_its_own_columns(written):
    rows = [["PLDN"], *table(["date", "open", "close"], DAYS[:9], walk(0), walk(1))]
    rows += [["QORV"], *table(["date", "close", "open"], DAYS[9:18], walk(2), walk(3))]
    assert closes(written(rows)) == {"PLDN": walk(1, 9), "QORV": walk(2, 9)}


@pytest.mark.parametrize(
    "titles",
    [
        ["", ""],
        ["PLDN", "PLDN"],
        ["PLDN", ""],
        ["Page 1", "Page 2"],
        ["Prices 2020", "Prices 2021"],
    ],
)
def test_the_pages_of_one_asset_are_joined(written, titles):
    rows = [[titles[0]], *table(["date", "close"], DAYS[:60], walk(0))]
    rows += [[titles[1]], *table(["date", "close"], DAYS[55:], walk(0)[55:])]
    reading = open_source(written(rows)).read()
    assert reading.prices.closes.tolist() == walk(0)
    assert any("2 tables joined" in note for note in reading.chosen)


@pytest.mark.parametrize(
    ("between", "later", "cause"),
    [
        ([["date", "close"]], walk(1, level=90), "prices that do not carry on"),
        ([["QORV"], ["date", "close"]], walk(0)[60:], "another title"),
        ([["QORV"]], walk(0)[60:], "another title"),
        ([["date", "volume"]], walk(0)[60:], "other columns"),
    ],
)
def test_a_second_table_that_cannot_be_named_is_refused(written, between, later, cause):
    rows = [*table(["date", "close"], DAYS[:60], walk(0)), *between]
    message = refusal(written(rows + table([], DAYS[60:], later)[1:]))
    assert f"a second table, with {cause}, begins on" in message
    assert " 62;" in message


def long_table(**assets):
    rows = [[day, name, close] for name, pairs in assets.items() for day, close in pairs]
    return [["Date", "Ticker", "Close"], *sorted(rows)]


HOST = list(zip(DAYS, walk(0), strict=True))
OTHER = list(zip(DAYS, walk(1), strict=True))


@pytest.mark.parametrize(
    "typo", ["DRXV", "DRV", "DRVXX", "DRVZ", "drvx", "DR VX", "XDRV", "ＤＲＶＸ"]
)
@pytest.mark.parametrize("at", [[0], [119], [40, 41, 90]], ids=["first", "last", "three"])
def test_a_mistyped_ticker_is_neither_an_asset_nor_merged(saved, caplog, typo, at):
    kept = [pair for row, pair in enumerate(HOST) if row not in at]
    rows = long_table(DRVX=kept, HULM=OTHER, **{typo: [HOST[row] for row in at]})
    path = saved("".join(f"{day},{name},{close}\n" for day, name, close in rows))
    assert closes(path) == {"DRVX": [close for _, close in kept], "HULM": walk(1)}
    (message,) = caplog.messages
    assert repr(typo) in message
    assert "'DRVX'" in message
    assert typo in open_source(path, symbol="DRVX").read().skipped[0]


def test_a_mistyped_ticker_beside_one_asset(written, caplog):
    path = written(long_table(DRVX=HOST[:50] + HOST[51:], DRXV=HOST[50:51]))
    assert len(open_source(path).prices()) == 119
    assert " 52, which may be 'DRVX'" in caplog.text


@pytest.mark.parametrize(
    "assets",
    [
        {"DRVX": HOST, "DRVW": HOST[50:52]},
        {"DRVX": HOST[:50] + HOST[51:], "DRVW": [(DAYS[50], 3.5)]},
        {"DRVX": HOST[:50] + HOST[51:], "QORP": HOST[50:51]},
        {"DRVX": HOST[:110], "DRVW": HOST[110:]},
    ],
    ids=["the same days", "another price", "another name", "renamed"],
)
def test_a_ticker_with_a_short_life_is_an_asset(written, caplog, assets):
    assert set(closes(written(long_table(HULM=OTHER, **assets)))) == {"HULM", *assets}
    assert not caplog.messages


TEXTS = [
    pa.string(),
    pa.large_string(),
    pa.string_view(),
    pa.binary(),
    pa.large_binary(),
    pa.binary_view(),
]


def typed(cells, kind, encoded):
    array = pa.array(cells).cast(kind)
    return array.dictionary_encode() if encoded else array


def as_parquet(arrow):
    buffer = io.BytesIO()
    parquet.write_table(arrow, buffer, row_group_size=100)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", TEXTS, ids=str)
@pytest.mark.parametrize("encoded", [False, True], ids=["plain", "dictionary"])
def test_text_of_any_arrow_type_is_read(saved, kind, encoded):
    header, *rows = long_table(DRVX=HOST, HULM=OTHER)
    columns = [list(map(str, column)) for column in zip(*rows, strict=True)]
    arrow = pa.table([typed(column, kind, encoded) for column in columns], header)
    assert closes(arrow.to_pandas(types_mapper=pd.ArrowDtype)) == {"DRVX": walk(0), "HULM": walk(1)}
    if not (encoded and "view" in str(kind)):  # Parquet cannot hold these
        assert closes(saved(as_parquet(arrow))) == {"DRVX": walk(0), "HULM": walk(1)}


@pytest.mark.parametrize("encoded", [False, True], ids=["plain", "dictionary"])
@pytest.mark.parametrize("dates", [pa.date32(), pa.timestamp("ms")], ids=str)
@pytest.mark.parametrize(
    "kind", [pa.float16(), pa.float32(), pa.uint8(), pa.decimal128(22, 2)], ids=str
)
def test_dates_and_numbers_of_any_arrow_type_are_read(saved, dates, kind, encoded):
    columns = {"Date": typed(DAYS[:3], dates, encoded), "Close": typed([5, 6, 7], kind, encoded)}
    columns |= {"Volume": pa.nulls(3), "Key": pa.array([b"\xff" * 16] * 3, pa.uuid())}
    arrow = pa.table(columns)
    for source in (saved(as_parquet(arrow)), arrow.to_pandas(types_mapper=pd.ArrowDtype)):
        assert open_source(source).prices().closes.tolist() == [5, 6, 7]
