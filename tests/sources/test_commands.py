"""What was read arrives whole: in the fit, the store and our own CSV."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lpplmon.strategy import load_strategy
from tests.rules import STICKY_TOML
from tests.series import dated, random_walk, write_csv
from tests.sources.reader.containers import PACKERS
from tests.sources.reader.layouts import LAYOUTS, PRICES

STICKY = "--strategy", "sticky.toml"
REPLAY = "replay", *STICKY, "--surrogates", 0
ROWS = np.arange(100)
SPLIT = dated(random_walk(100).closes / np.where(ROWS >= 80, 2, 1))


@pytest.fixture(autouse=True)
def strategy(cli):
    Path("sticky.toml").write_text(STICKY_TOML)


def test_a_file_saved_again_gives_the_same_fit(cli, saved):
    def fit(content):
        return cli("fit", saved(content), "--window", len(PRICES), "--json").json

    clean = fit(LAYOUTS["plain"][0])
    assert clean["sse"] > 0
    frame = PRICES.to_series().rename("Close").reset_index()
    for extension, pack in PACKERS.items():
        assert fit(pack(frame)) == clean, extension
    for name in ("unicode-text", "german", "serials", "two-digit-us", "total", "japanese"):
        text, encoding = LAYOUTS[name]
        assert fit(text.encode(encoding)) == clean, name


def test_odd_names_survive_the_store(cli, db):
    names = {"=1+1", "NA", "7203", "[red]x"}
    wide = {name: random_walk(70, seed).to_series() for seed, name in enumerate(sorted(names))}
    pd.DataFrame(wide).to_csv("wide.csv")
    for command in (REPLAY, ("scan", *STICKY)):
        assert names <= set(re.split(r"[\s:,]", cli(*command, "wide.csv", "--db", db).out))
    history = "history", "readings", "--db", db
    assert {row["asset"] for row in cli(*history, "--json").json} == names
    for name in names:
        assert name in cli(*history, "--asset", name).out.split()
    rows = csv.DictReader(io.StringIO(cli(*history, "--csv").out))
    assert {row["asset"] for row in rows} == {"'=1+1", "NA", "7203", "[red]x"}


@pytest.mark.parametrize(("freq", "start"), [("h", "2021-03-01 09:30"), ("W-FRI", "2021-03-05")])
def test_hourly_and_weekly_bars_keep_their_timestamps_in_the_store(cli, db, freq, start):
    prices = random_walk(70, freq=freq, start=start)
    assert cli(*REPLAY, write_csv(Path("bars.csv"), prices), "--db", db).code == 0
    stored = [row["date"] for row in cli("history", "readings", "--db", db, "--json").json]
    assert np.array_equal(np.array(stored, "datetime64[s]"), prices.times[59:])


@pytest.mark.parametrize("command", [("fit", "--window", 60), ("scan", *STICKY), REPLAY])
def test_every_command_warns_of_bad_data(cli, command):
    outcome = cli(*command, write_csv(Path("split.csv"), SPLIT), "--json")
    assert outcome.json
    assert outcome.err.count("Warning: split: a jump like an unadjusted split on 2000-04-24") == 1


def test_a_fit_warns_only_of_its_window(cli):
    late = dated(random_walk(100).closes / np.where(ROWS >= 20, 2, 1))
    assert "split" not in cli("fit", write_csv(Path("a.csv"), late), "--window", 60).err


def test_a_large_scan_warns_of_the_first_few_assets(cli):
    pd.DataFrame({f"A{number}": SPLIT.to_series() for number in range(15)}).to_csv("wide.csv")
    warnings = cli("scan", "wide.csv", *STICKY).err
    assert (warnings.count("unadjusted split"), warnings.count("more assets")) == (10, 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_strategy_file_saved_on_windows(encoding):
    Path("windows.toml").write_text(STICKY_TOML, encoding, newline="\r\n")
    assert load_strategy("windows.toml").alarm == load_strategy("sticky.toml").alarm
