import numpy as np
import pytest

from tests.series import dated, random_walk, write_csv


@pytest.fixture
def walk(tmp_path):
    return write_csv(tmp_path / "walk.csv", random_walk(600))


def test_json_gives_rates_inside_their_intervals(cli):
    flags = "--strategy", "calibrated", "--paths", 200, "--json"
    found = cli("calibrate", "sample:nasdaq", *flags).json
    assert found["interval"][0] <= found["false_positive_rate"] < found["interval"][1] < 0.1
    assert 0.4 < found["power_interval"][0] < found["power"]
    assert found["threshold"]["false_positive_rate"] == 0.01
    assert "fitted to the asset" in found["null"]


def test_a_score_of_0_or_1_may_have_no_threshold(cli, walk):
    flags = "calibrate", walk, "--strategy", "paper", "--paths", 200, "--null", "paper"
    assert "No threshold" in cli(*flags, "--rate", 0.001).out
    assert (
        cli(*flags, "--rate", 0.1, "--csv").out.splitlines()[2].startswith("walk,paper,score >= 1")
    )


def test_a_failed_garch_fit_is_reported_and_not_used(cli, tmp_path):
    stale = write_csv(tmp_path / "stale.csv", dated(np.repeat(random_walk(100).closes, 5)))
    outcome = cli("calibrate", stale, "--strategy", "paper")
    assert (outcome.code, outcome.out) == (1, "")
    assert "stale: GARCH cannot be fitted" in outcome.err and "bootstrap" in outcome.err


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        (["--paths", 0], "paths"),
        (["--paths", 10**9], "paths"),
        (["--rate", 5], "rate"),
        (["--null", "garhc"], "'garch'"),
        (["--gain", 0.5], "gain"),
        (["--alpha", 2], "alpha"),
        (["--seed", -1], "seed"),
        (["--end", "2000-03-01"], "too few rows"),
        (["--start", "2001-01-01", "--end", "2000-01-01"], "--start"),
    ],
)
def test_an_impossible_setting_is_named(cli, walk, flags, word):
    assert cli("calibrate", walk, "--strategy", "paper", *flags).refused(word)
