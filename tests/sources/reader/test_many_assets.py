import numpy as np
import pandas as pd
import pytest

from lpplmon.core.errors import InputError
from lpplmon.sources import files
from lpplmon.sources.files import FileSource
from lpplmon.sources.lookup import open_source, open_sources
from tests.series import random_walk, write_csv
from tests.sources.reader.containers import PACKERS, rows_of, workbook, zipped

NAMES = ["=1+1", "NA", "7203", "[red]x", "LOW", "SON", "BRK.B", "Close Brothers"]
ASSETS = [random_walk(30, seed, name=name) for seed, name in enumerate(NAMES)]
WIDE = pd.concat([asset.to_series() for asset in ASSETS], axis=1)
LONG = WIDE.reset_index().melt("date", var_name="ticker", value_name="close")
FIELDS = pd.concat({"Close": WIDE, "Open": WIDE * 2, "Volume": WIDE * 9}, axis=1)
FIELDS.columns.names = ["Price", "Ticker"]


def read_all(source, **options):
    return [one.prices() for one in open_sources(source, **options)]


@pytest.mark.parametrize(
    "frame",
    [
        WIDE,
        LONG.set_index("date"),
        LONG.sort_values("date", kind="stable").set_index(["date", "ticker"]),
        LONG.rename(columns={"ticker": "what", "close": "quote"}).set_index("date"),
        FIELDS,
        FIELDS[["Close"]],
        FIELDS.swaplevel(axis=1),
    ],
    ids=["wide", "long", "by date", "odd headings", "fields", "one field", "by ticker"],
)
@pytest.mark.parametrize("form", ["frame", "csv", "parquet"])
def test_each_asset_keeps_its_name(saved, frame, form):
    source = frame if form == "frame" else saved(getattr(frame, f"to_{form}")())
    assert read_all(source) == ASSETS


@pytest.mark.parametrize(
    "names",
    [["C", "V", "JPM"], ["PX", "LOW", "AAPL"], ["A", "B", "D", "E"], ["Dow Average", "US Value"]],
)
def test_tickers_are_not_taken_for_the_fields_of_one_asset(saved, names):
    levels = [1, 2, 0.5, 1.1]  # one always highest and one always lowest, as in a bar
    wide = pd.concat(
        {n: WIDE.iloc[:, at] * levels[at] ** 0.3 for at, n in enumerate(names)}, axis=1
    )
    assert [source.name for source in open_sources(saved(wide.to_csv()))] == names


def test_numbers_under_any_heading_name_assets_where_dates_repeat(saved):
    long = WIDE.iloc[:, :2].set_axis(["000001", "7203"], axis=1).rename_axis(columns="SecuCode")
    sources = open_sources(saved(long.stack().rename("Close").to_csv()))
    assert [source.name for source in sources] == ["000001", "7203"]


def test_a_name_survives_decomposed_accents_and_a_stray_byte(saved):
    text = LONG.replace("NA", "Nestlé").to_csv(index=False).replace("é", "e\u0301", 1)
    assert len(open_source(saved(text.encode() + b"\xff"), symbol="Nestlé").prices()) == 30


def test_dates_across_the_top(saved):
    assert read_all(saved(WIDE.T.to_csv())) == ASSETS


def test_a_sheet_of_dividends_is_no_asset(saved):
    rows = rows_of(WIDE["NA"].round(2).reset_index())
    book = workbook({"Prices": rows, "Paid": [["Date", "Dividend"], *rows[1:5]]})
    assert len(open_sources(saved(book))) == 1


def test_column_picks_a_field_of_every_asset():
    opens = read_all(FIELDS, column="open")
    assert [one.name for one in opens] == NAMES
    assert np.array_equal(opens[1].closes, ASSETS[1].closes * 2)


def test_headings_that_join_ticker_and_field(saved):
    frame = FIELDS.loc[:, (slice(None), ["NA", "7203"])]
    frame.columns = [f"{ticker}.{field}" for field, ticker in frame.columns]
    assert read_all(saved(frame.to_csv())) == ASSETS[1:3]


def test_tables_side_by_side_each_have_their_dates(saved):
    left, right = (
        random_walk(9, name="A Equity"),
        random_walk(6, start="2001-01-01", name="B Equity"),
    )
    blocks = [
        one.to_series().rename("PX_LAST").reset_index().assign(**{"": ""}) for one in (left, right)
    ]
    text = "A Equity,,,B Equity,,\n" + pd.concat(blocks, axis=1).to_csv(index=False)
    assert read_all(saved(text)) == [left, right]


def test_sheets_and_zipped_files_are_assets(saved):
    two = [random_walk(5, seed, name=name) for seed, name in enumerate(["BRK.B", "NA"])]
    frames = {one.name: one.to_series().rename("close").reset_index() for one in two}
    archive = zipped(**{f"{name}.csv": PACKERS["txt"](frame) for name, frame in frames.items()})
    assert read_all(saved(archive)) == two
    book = saved(workbook({name: rows_of(frame) for name, frame in frames.items()}))
    assert [source.name for source in open_sources(book)] == ["BRK.B", "NA"]
    assert open_source(book, sheet="na").prices().closes == pytest.approx(two[1].closes)


def test_one_asset_must_be_picked(cli, saved):
    path = saved(WIDE.to_csv())
    assert cli("prices", path).refused("8 assets", "--symbol", "=1+1, NA")
    assert cli("prices", path, "--symbol", "ZZ").refused("'ZZ'", "7203")
    assert cli("prices", path, "--name", "x").refused("--name", "--symbol")
    assert cli("prices", path, "--symbol", "brk.b", "--json").json["asset"] == "BRK.B"
    assert cli("prices", path, "--symbol", "NA", "--name", "x", "--json").json["asset"] == "x"
    assert FileSource(path, symbol=7203).prices() == ASSETS[2]


@pytest.mark.parametrize("name", NAMES[:4])
def test_odd_names_survive_the_terminal_and_a_spreadsheet(cli, saved, name):
    path = saved(LONG.to_csv(index=False))
    assert cli("prices", path, "--symbol", name).out.splitlines()[0].split() == ["asset", name]
    cell = cli("prices", path, "--symbol", name, "--csv").out.splitlines()[1].split(",")[0]
    assert cell.lstrip("'") == name
    assert not cell.startswith("=")


@pytest.mark.parametrize("fault", [-1.0, "oops"])
@pytest.mark.parametrize("shape", ["wide", "long", "folder"])
def test_a_fault_in_one_asset_spares_the_others(saved, shape, fault):
    wide = WIDE[["7203", "NA"]].astype(object)
    wide.iloc[5, 0] = fault
    if shape == "folder":
        for name in wide:
            saved(wide[name].rename("close").to_csv(), f"all/{name}.csv")
        path = saved("About these files", "all/README.md").parent
    else:
        path = saved((wide if shape == "wide" else wide.stack()).to_csv())
    faulty, sound = open_sources(path)
    assert sound.prices() == ASSETS[1]
    with pytest.raises(InputError, match=r"7203.*line"):
        faulty.prices()
    assert faulty.origin != sound.origin
    assert open_source(path, symbol="NA").origin == sound.origin


def test_an_unreadable_file_in_a_folder_fails_alone(saved):
    folder = saved("", "all/empty.csv").parent
    write_csv(folder / "NA.csv", ASSETS[1])
    sound, empty = open_sources(folder)
    assert sound.prices() == ASSETS[1]
    with pytest.raises(InputError, match="empty"):
        empty.prices()


def test_assets_share_one_parse_until_the_file_changes(saved, monkeypatch):
    parses, parse = [], files.read_contents
    monkeypatch.setattr(files, "read_contents", lambda *args: parses.append(1) or parse(*args))
    path = saved(WIDE[:20].to_csv())
    sources = [*open_sources(path), FileSource(path, symbol="NA")]
    assert {len(source.prices()) for source in sources} == {20}
    saved(WIDE.to_csv())
    assert {len(source.prices()) for source in sources} == {30}
    assert len(parses) == 2


def test_the_adjusted_close_and_the_ticker_of_a_one_ticker_frame():
    fields = {"Close": WIDE[["NA"]] * 2, "Adj Close": WIDE[["NA"]]}
    assert read_all(pd.concat(fields, axis=1)) == [ASSETS[1]]


def test_symbol_picks_the_one_ticker_of_a_saved_frame(saved):
    path = saved(FIELDS.loc[:, (slice(None), "7203")].to_csv())
    assert open_source(path, symbol="7203").prices() == ASSETS[2]
