import csv
import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from tests.rules import STICKY_TOML
from tests.series import random_walk, write_csv

STICKY = "--strategy", "sticky.toml"
REPLAY = "replay", *STICKY, "--surrogates", 0


@pytest.fixture(autouse=True)
def files(cli):
    Path("sticky.toml").write_text(STICKY_TOML)
    write_csv(Path("a.csv"), random_walk(400, 2))
    write_csv(Path("b.csv"), random_walk(100, 3))


def test_replay_gives_the_same_figures_in_every_format(cli):
    arguments = "replay", "a.csv", *STICKY, "--surrogates", 2, "--surrogate-years", 1
    (record,) = cli(*arguments, "--json").json
    (row,) = csv.DictReader(io.StringIO(cli(*arguments, "--csv").out))
    assert (record["asset"], record["readings"], record["surrogates"]["paths"]) == ("a", 341, 2)
    assert float(row["surrogates.time_in_alarm"]) == record["surrogates"]["time_in_alarm"]
    assert f"{record['time_in_alarm']:.1%}" in cli(*arguments).out
    assert len(cli("history", "alarms", "--json").json) == record["episodes"] > 1


def test_a_length_that_is_typed_is_obeyed_on_weekly_prices_and_is_not_the_record(cli):
    weekly = write_csv(Path("w.csv"), random_walk(100, freq="W"))
    for flags, rows in ((), 52), (("--high-rows", 250), 250), (("--high-rows", 52), 52):
        done = cli(*REPLAY, weekly, *flags, "--json")
        scoring = done.json[0]["scoring"]
        assert (scoring["high_rows"], scoring["fall_rows"]) == (rows, 52)
        assert ("record is unchanged" in done.err) == (rows == 250)


def test_a_scan_shows_each_alarm_with_its_record(cli):
    raised = cli(*REPLAY, "a.csv", "--json").json[0]["episode_list"][0]["raised"]
    (found,) = cli("scan", "a.csv", *STICKY, "--as-of", raised, "--json").json
    assert (found["date"], found["alarm"], found["record"]["readings"]) == (raised, True, 341)
    assert "episodes proved false" in " ".join(
        cli("scan", "a.csv", *STICKY, "--as-of", raised).out.split()
    )
    assert (
        "no measured record"
        in cli("scan", "a.csv", *STICKY, "--as-of", raised, "--db", "new.db").out
    )


def test_history_in_every_format(cli):
    cli(*REPLAY, "a.csv", "b.csv")
    query = "history", "fits", "--asset", "b", "--since", "2000-04-03"
    rows = cli(*query, "--json").json
    assert (len(rows), rows[0]["end"]) == (35, "2000-04-03")
    assert cli(*query, "--parquet", "fits.parquet").code == 0
    from_csv = pd.read_csv(io.StringIO(cli(*query, "--csv").out))
    for frame in from_csv, pd.read_parquet("fits.parquet"):
        assert frame["sse"].tolist() == [row["sse"] for row in rows]
    assert "The last 50 of 382 rows" in cli("history", "readings").out
    assert cli("history", "drift", "--until", "1999-01-01", "--csv").out.startswith("asset,end")
    assert cli("history", "fits", "--asset", "aa").refused("did you mean 'a'")
    assert cli(*query, "--parquet", "lpplmon.db").refused("left alone")


def test_prune_and_backup(cli):
    cli(*REPLAY, "b.csv")
    assert cli("backup", "copy.db").code == 0
    assert cli("prune", "--before", "2030-01-01", "--qualified-too").out == "Deleted 41 fits.\n"
    assert len(cli("history", "fits", "--json", "--db", "copy.db").json) == 41


def test_a_query_creates_no_store(cli):
    assert cli("history", "fits").refused("no store at lpplmon.db")
    assert not Path("lpplmon.db").exists()


def test_one_bad_asset_of_several_exits_1_and_is_named(cli):
    write_csv(Path("short.csv"), random_walk(5))
    outcome = cli(*REPLAY, "short.csv", "b.csv", "--json")
    assert outcome.code == 1 and "short: too few rows" in outcome.err
    assert [record["asset"] for record in json.loads(outcome.out)] == ["b"]


@pytest.mark.parametrize("name", ["=1+1", "NA", "7203", "[red]x"])
def test_an_odd_name_stays_text(cli, name):
    assert cli(*REPLAY, "b.csv", "--name", name).out.startswith(f"{name}, strategy")
    assert cli("history", "fits", "--asset", name, "--json").json[0]["asset"] == name
    assert cli("history", "readings").out.split("\n")[1].startswith(name)
    first_cell = cli("history", "readings", "--csv").out.split("\n")[1].split(",")[0]
    assert first_cell == ("'=1+1" if name == "=1+1" else name)


def good_rows():
    return Path("b.csv").read_text()


BAD_INPUT = {
    "missing file": (None, [], "bad.csv"),
    "empty file": (str, [], "empty"),
    "too few rows": (lambda: "\n".join(good_rows().split("\n")[:30]), [], "too few rows: 29"),
    "zero price": (lambda: good_rows() + "2001-01-02,0\n", [], "2001-01-02"),
    "negative price": (lambda: good_rows() + "2001-01-02,-3.5\n", [], "2001-01-02"),
    "two prices": (lambda: good_rows() + "2000-01-04,7.5\n", [], "2000-01-04"),
    "strategy key": (good_rows, ["--strategy", "typo.toml"], "unknown key 'windw'"),
    "step": (good_rows, ["--step", 0], "step"),
    "surrogates": (good_rows, ["--surrogates", -1], "surrogates"),
    "seed": (good_rows, ["--seed", -1], "seed"),
    "jobs": (good_rows, ["--jobs", 0], "jobs"),
    "fall": (good_rows, ["--fall", 20], "fall"),
    "date": (good_rows, ["--start", "1/2/2000"], "1/2/2000"),
    "range": (good_rows, ["--start", "2001-01-01", "--end", "2000-01-01"], "empty"),
    "folder": (good_rows, ["--db", "no/such.db"], "no folder"),
}


@pytest.mark.parametrize("case", BAD_INPUT)
def test_bad_input_exits_2_and_leaves_the_store_untouched(cli, case):
    content, flags, cause = BAD_INPUT[case]
    Path("typo.toml").write_text("[detector]\nwindw = 60")
    if content:
        Path("bad.csv").write_text(content())
    assert cli(*REPLAY, "bad.csv", *flags).refused(cause)
    assert not Path("lpplmon.db").exists()
    cli(*REPLAY, "b.csv")
    before = Path("lpplmon.db").read_bytes()
    assert cli(*REPLAY, "bad.csv", *flags).refused(cause)
    assert Path("lpplmon.db").read_bytes() == before


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "not an lpplmon store"),
        ("CREATE TABLE recipes (name)", "not an lpplmon store"),
        ("CREATE TABLE lpplmon_version AS SELECT '9999' AS version_num", "newer version"),
    ],
)
def test_a_database_that_is_not_ours_is_left_as_it_was(cli, script, cause):
    if script:
        with closing(sqlite3.connect("theirs.db")) as connection:
            connection.executescript(script)
    else:
        Path("theirs.db").write_text(good_rows())
    before = Path("theirs.db").read_bytes()
    assert cli(*REPLAY, "b.csv", "--db", "theirs.db").refused("theirs.db", cause)
    assert [path.read_bytes() for path in Path().glob("theirs.db*")] == [before]


def test_a_message_that_cannot_be_written_stops_nothing(cli, monkeypatch):
    def full_disk(text):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("sys.stderr.write", full_disk)
    assert cli("replay", "missing.csv").code == 2
