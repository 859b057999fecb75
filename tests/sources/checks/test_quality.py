import numpy as np
import pytest

from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.quality import DataWatch, data_warnings
from lpplmon.sources.checks.rulings import Rulings
from tests.series import dated, random_walk, write_csv

CLEAN = random_walk(300)
ROWS = np.arange(300)
SPLIT = dated(CLEAN.closes * np.where(ROWS >= 100, 10, 1))
HALVED = dated(CLEAN.closes / np.where(ROWS >= 100, 2, 1))


@pytest.mark.parametrize("freq", ["B", "D", "W", "MS", "h"])
def test_clean_prices_give_no_warning(freq):
    assert data_warnings(random_walk(300, freq=freq)) == []


def test_a_crash_like_1987s_is_no_split():
    assert data_warnings(dated(CLEAN.closes * np.where(ROWS >= 100, 0.78, 1))) == []


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        (HALVED, "split on 2000-05-22"),
        (dated(CLEAN.closes / np.where(ROWS >= 100, 1.5, 1)), "split on 2000-05-22"),
        (SPLIT, "a suspect move on 2000-05-22: an unadjusted 1-for-10 reverse split"),
        (
            dated(CLEAN.closes * np.where(ROWS == 100, 10, 1)),
            "a suspect move on 2000-05-22: a bad print",
        ),
        (
            dated(CLEAN.closes * np.where(ROWS == 100, 1.3, 1)),
            "spike that is soon undone on 2000-05-22",
        ),
        (
            dated(np.where(ROWS // 10 == 10, CLEAN.closes[100], CLEAN.closes)),
            "10 rows from 2000-05-22",
        ),
        (
            PriceSeries("asset", CLEAN.times[ROWS // 20 != 5], CLEAN.closes[ROWS // 20 != 5]),
            "no prices between 2000-05-19 and 2000-06-19",
        ),
    ],
)
def test_each_fault_gives_one_warning_and_is_not_repaired(cli, tmp_path, prices, words):
    (warning,) = data_warnings(prices)
    assert words in warning
    outcome = cli("prices", write_csv(tmp_path / "asset.csv", prices), "--json")
    assert outcome.err == f"Warning: {warning}\n"
    assert (outcome.json["rows"], outcome.json["last_price"]) == (len(prices), prices.closes[-1])


@pytest.mark.parametrize("prices", [SPLIT, HALVED])
def test_an_accepted_move_and_one_before_the_window_are_not_warned_of(prices):
    assert data_warnings(prices, Rulings((prices.times[100],))) == []
    assert data_warnings(prices, rows=199) == []
    assert data_warnings(prices, rows=201) == data_warnings(prices, rows=999) != []


def test_a_watch_warns_only_of_its_window_and_of_a_few_assets(caplog):
    DataWatch(50)(SPLIT, Rulings())
    assert caplog.messages == []
    watch = DataWatch(250)
    for _ in range(12):
        watch(SPLIT, Rulings())
    assert caplog.messages[:10] == data_warnings(SPLIT) * 10 and len(caplog.messages) == 11


def test_only_an_accepted_date_with_no_suspect_move_is_named():
    twice = dated(CLEAN.closes * np.where(ROWS >= 100, 10, 1) * np.where(ROWS >= 150, 10, 1))
    rulings = Rulings.parse(twice.times[[100, 120]], False)
    _, idle = data_warnings(twice, rulings)
    assert idle.endswith(f"no suspect move to accept on {str(twice.times[120])[:10]}")
