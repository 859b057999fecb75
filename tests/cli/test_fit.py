import io

import numpy as np
import pandas as pd
import pytest

from lpplmon.analysis.diagnosis import diagnose
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.simulate.bubbles import ConfinedLPPL
from tests.series import dated, random_walk, write_csv

TRUTH = Curve(horizon=30, beta=0.5, omega=8, phi=1, A=5, B=0.06, C=0.7)
FIELDS = "rows tc horizon beta omega phi A B C sse alpha df pp qualified failed_conditions"


@pytest.fixture
def bubble(tmp_path):
    """800 weekdays, ending on Friday 2003-01-24."""
    path = ConfinedLPPL(TRUTH, alpha=0.2, sigma=0.003).simulate(800, 1)[0]
    return write_csv(tmp_path / "bubble.csv", dated(np.exp(path)))


def test_json_has_the_promised_fields(cli, bubble):
    found = cli("fit", bubble, "--json").json
    assert set(FIELDS.split()) <= set(found)
    assert (found["rows"], found["qualified"], found["failed_conditions"]) == (750, True, [])
    assert found["tc_interval"]["earliest"] <= "2003-03-07" <= found["tc_interval"]["latest"]
    assert pd.read_csv(io.StringIO(cli("fit", bubble, "--csv").out)).tc.tolist() == [found["tc"]]


@pytest.mark.parametrize(
    ("flags", "rows"), [(["--window", 100], 100), (["--start", "2000-01-10"], 795)]
)
def test_the_window_is_the_last_rows_or_all_from_the_start(cli, bubble, flags, rows):
    assert f"bubble: {rows} rows" in cli("fit", bubble, *flags).out


@pytest.mark.parametrize("tc", [["--tc", "2003-03-10"], ["--tc", "2003-03-08"], ["--horizon", 31]])
def test_parameters_can_be_held(cli, bubble, tc):
    found = cli("fit", bubble, "--window", 60, *tc, "--beta", 0.4, "--omega", 14, "--json").json
    assert [found["horizon"], found["beta"], found["omega"]] == pytest.approx([31, 0.4, 14])
    assert (found["tc"], found["tc_interval"], found["inside"]) == ("2003-03-10", None, None)
    assert found["p_values"]["null"] == "simulated" and "omega" in found["failed_conditions"]


def test_simulated_p_values_are_cached(cli, bubble, monkeypatch):
    flags = "fit", bubble, "--window", 40, "--beta", 0.4, "--json"
    first = cli(*flags).json
    monkeypatch.setattr(diagnose, "simulate_null", None)
    assert cli(*flags).json == first


def test_a_strategy_gives_the_window_and_conditions(cli, bubble, tmp_path):
    mine = tmp_path / "mine.toml"
    mine.write_text("[detector]\nwindow = 500\nconditions.max_c = 0.3\n")
    found = cli("fit", bubble, "--strategy", mine, "--json").json
    assert (found["rows"], found["failed_conditions"]) == (500, ["C"])
    assert found["inside"]["C"] < 0.3


def test_the_curve_comes_by_date(cli, bubble):
    frame = pd.read_csv(io.StringIO(cli("fit", bubble, "--curve").out))
    assert (len(frame), frame.date.iloc[-1]) == (750, "2003-01-24")
    assert frame.curve.to_numpy() == pytest.approx(TRUTH.over(750), abs=0.01)
    assert np.exp(frame.curve + frame.residual).to_numpy() == pytest.approx(frame.close.to_numpy())
    assert cli("fit", bubble, "--curve", "--json").json[0]["adjusted_return"] is None


def test_each_shrinking_window_is_the_fit_of_its_own_rows(cli, bubble):
    flags = "fit", bubble, "--window", 120, "--shrink-to", 95, "--step", 10
    rows = cli(*flags, "--json").json
    assert [row["rows"] for row in rows] == [120, 110, 100]
    alone = cli("fit", bubble, "--start", rows[-1]["start"], "--json").json
    assert all(rows[-1][name] == alone[name] for name in FIELDS.split())
    assert "3 windows of 120 to 100 rows, ending 2003-01-24" in cli(*flags).out


@pytest.mark.parametrize(
    "command", [("fit",), ("bayes", "--draws", 500), ("explosive", "--paths", 100)]
)
def test_as_of_a_year_uses_no_price_after_its_end(cli, bubble, command):
    flags = *command, bubble, "--start", "2001-10", "--json"
    assert cli(*flags, "--as-of", 2001).json == cli(*flags, "--end", "2001-12-31").json


def test_monthly_prices_are_pointed_to_a_window_that_follows_the_calendar(cli, tmp_path):
    flags = "fit", write_csv(tmp_path / "houses.csv", random_walk(100, freq="MS"))
    assert cli(*flags).refused("--strategy adaptive", "--window 100")
    assert "36 rows" in cli(*flags, "--strategy", "adaptive").out


def test_a_flat_window_is_a_failed_fit(cli, tmp_path):
    flags = "fit", write_csv(tmp_path / "peg.csv", dated(np.ones(30))), "--window", 30
    found = cli(*flags, "--json").json
    assert (found["sse"], found["tc"], found["failed_conditions"]) == (None, None, ["fit"])
    assert "never changes" in found["failure"]
    assert "never changes" in cli(*flags, "--shrink-to", 25).out
    assert cli(*flags, "--curve").code == 1


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        (["--tc", "2003-01-24"], "tc must be after the window"),
        (["--tc", "9999-01-01"], "tc must be within"),
        (["--tc", "soon"], "tc must be a date"),
        (["--tc", "2003-03-10", "--horizon", 5], "not both"),
        (["--horizon", 0], "horizon"),
        (["--horizon", "nan"], "horizon"),
        (["--beta", 0], "beta must be from"),
        (["--omega", "inf"], "omega"),
        (["--window", 0], "window"),
        (["--window", 10], "window must be at least 20"),
        (["--window", 801], "too few rows"),
        (["--start", "2010-01-01"], "too few rows"),
        (["--start", "2002-01-01", "--end", "2001-01-01"], "range is empty"),
        (["--shrink-to", 751], "shrink"),
        (["--shrink-to", 5], "shortest"),
        (["--shrink-to", 700, "--step", 0], "step"),
        (["--shrink-to", 700, "--curve"], "--curve"),
        (["--level", 1], "level"),
        (["--strategy", "calibrated"], "lppl"),
    ],
)
def test_an_impossible_setting_is_named(cli, bubble, flags, word):
    assert cli("fit", bubble, *flags).refused(word)


@pytest.mark.parametrize("command", ["fit", "explain", "explosive", "bayes"])
def test_a_wrong_last_date_is_named_by_the_flag_that_gave_it(cli, bubble, command):
    for flag in "--as-of", "--end":
        assert cli(command, bubble, "--start", 2002, flag, 2001).refused(f"is after {flag} 2001")
    assert cli(command, bubble, "--as-of", 2001, "--end", 2001).refused("--as-of and --end")
