import io

import pandas as pd
import pytest

from lpplmon.core.errors import InputError
from lpplmon.core.workers import Workers
from lpplmon.paper import published
from lpplmon.paper import reproduce as module
from lpplmon.paper.rates import garch_table
from lpplmon.paper.reproduce import reproduce
from tests.series import random_walk, write_csv


@pytest.fixture(scope="module")
def found():
    """The S&P 500 sample and the shortest run of Table 4, to be quick."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(published, "SHRINKING", {"1984-03-01": (32, 32)})
        return reproduce(paths=300)


@pytest.fixture
def no_samples(monkeypatch):
    monkeypatch.setattr(module, "_SAMPLES", {})


def test_garch_paths_qualify_only_with_their_drift(found):
    ours = found.tables["table1"].frame.query("source == 'ours'").groupby("drift").qualify.mean()
    assert ours["none"] < 0.005 and 0.015 < ours["as printed"] < 0.05


def test_the_sliding_windows(found):
    row = found.tables["table2"].frame.iloc[1]
    assert (row.windows, row.qualify) == (563, 12 / 563)
    assert [row["df_1%"], row["df_0.1%"]] == pytest.approx([0.966, 0.691], abs=0.002)
    failed = found.tables["table3"].frame.query("failed != 'none'")
    assert failed.end.astype(str).tolist() == ["1994-02-16", "1998-06-26", "1999-10-11"]


def test_the_shrinking_windows(found):
    ours = found.tables["table4"].frame.iloc[1]
    assert ours.windows == 32 and 24 <= ours.qualify <= 28


def assert_best_fits(found, sse):
    curves = found.tables["table6"].frame.set_index(["source", "index"])
    assert curves.sse[["best fit"]].tolist() == pytest.approx(sse, abs=1e-4)
    assert curves.C[["held"]].tolist() == pytest.approx(curves.C[["paper"]].tolist(), abs=0.05)


def test_the_other_bubbles_of_the_sp500(found):
    assert_best_fits(found, [2.3505, 0.1753])
    skipped = [line.split(" in ")[0] for line in found.skipped]
    assert sorted(skipped) == ["FTSE 100", "Hang Seng", "Nasdaq", "SSEC", "SZSC"]


def test_the_bubble_of_the_hang_seng(shared, tmp_path, no_samples):
    (tmp_path / "hsi.csv").write_bytes((shared / "prices/hsi.csv").read_bytes())
    assert_best_fits(reproduce(data=tmp_path, paths=1), [0.9894])


def test_the_bayesian_comparison(found):
    ours = found.tables["bayes"].frame.ours.tolist()
    assert ours == pytest.approx([3172.22, 3174.85, 3173.97, 3173.98], abs=0.1)


def test_every_table_and_figure_is_in_the_output(found):
    frames, text = found.frames(), found.summary()
    assert all(f"Table {number}." in text for number in range(1, 8))
    assert [len(frames[name]) for name in ("figure1", "figure1_pacf", "figure2")] == [947, 21, 946]
    assert len(found.to_frame()) == sum(frame.size for frame in frames.values())


def test_threads_do_not_change_table_1():
    assert garch_table(20, 0, Workers()).frame.equals(garch_table(20, 0, Workers(2)).frame)


def test_rows_without_prices_are_skipped_and_said_to_be(cli, tmp_path, no_samples):
    write_csv(tmp_path / "szsc.csv", random_walk(500, start="2006-01-02"))
    write_csv(tmp_path / "ssec.csv", random_walk(500, start="2006-03-01"))  # starts too late
    write_csv(tmp_path / "hsi.csv", random_walk(200, start="1994-12-01", freq="W"))
    found = cli("reproduce", "--data", tmp_path, "--paths", 1, "--json").json
    assert [row["index"] for row in found["table6"]] == ["SZSC"] * 3
    assert found["table6"][1]["tc"] == "2007-12-14" and "table2" not in found
    assert len(found["skipped"]) == 9 and any("ssec.csv" in line for line in found["skipped"])


def test_csv_is_one_long_table_and_warns_of_what_it_skipped(cli, no_samples):
    outcome = cli("reproduce", "--paths", 1, "--csv")
    assert set(pd.read_csv(io.StringIO(outcome.out)).table) == {"table1"}
    assert "skipped Hang Seng" in outcome.err


def test_a_missing_sample_is_explained(monkeypatch):
    def missing(source):
        raise InputError(f"{source} needs an extra")

    monkeypatch.setattr(module, "open_source", missing)
    assert "or else sample:sp500-1950 needs an extra" in reproduce(paths=1).skipped[0]


@pytest.mark.parametrize("flags", [["--paths", 0], ["--seed", -1], ["--data", "nowhere"]])
def test_an_impossible_setting_is_named(cli, flags):
    assert cli("reproduce", *flags).refused(flags[0].removeprefix("--"))
