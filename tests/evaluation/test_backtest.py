"""The case worked out by hand. The alarm is on at rows 1 and 2, and a trade costs 1%.

row        0    1    2       3       4        5
close    100  110  121    96.8   77.44   85.184
change        +10% +10%   -20%    -20%     +10%
trade              sell            buy
wealth     1  1.1  1.1979  1.1979  1.185921  1.3045131
"""

import math
import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpplmon.core.errors import InputError
from lpplmon.evaluation.backtesting.backtest import backtest
from lpplmon.scheduler.results import Replay
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.strategy import Strategy
from tests.rules import STICKY_TOML, Gain
from tests.series import dated, random_walk, write_csv

PRICES = dated([100, 110, 121, 96.8, 77.44, 85.184])


def replay(on_rows, prices=PRICES, step=1, first=0, **strategy):
    rows = np.arange(first, len(prices), step)
    scores = np.isin(rows, on_rows).astype(float)
    return Replay(prices, Strategy(detector=Gain(), **strategy), step, rows, scores)


def test_the_case_worked_out_by_hand():
    found = backtest(replay([1, 2]), cost=0.01)
    returns = [0.1, 0.089, 0, -0.01, 0.1]
    assert found.exposure.tolist() == [1, 1, 0, 0, 1, 1]
    assert found.equity == pytest.approx([1, 1.1, 1.1979, 1.1979, 1.185921, 1.3045131])
    assert found.performance._asdict() == pytest.approx(
        {
            "total_return": 0.3045131,
            "annual_return": 1.3045131 ** (252 / 5) - 1,
            "volatility": statistics.stdev(returns) * 252**0.5,
            "sharpe": statistics.mean(returns) / statistics.stdev(returns) * 252**0.5,
            "worst_drawdown": 0.01,
            "turnover": 2 * 252 / 5,
        }
    )
    held = found.buy_and_hold
    assert (held.total_return, held.worst_drawdown, held.turnover) == pytest.approx(
        (-0.14816, 0.36, 0)
    )


def test_half_exposure_pays_to_rebalance():
    # Row 3: half of wealth falls 20%, leaving 4/9 invested, so 1/18 is bought. Row 4: 5/9 is.
    found = backtest(replay([1, 2]), exposure=0.5, cost=0.01)
    steps = [1, 1.1, 1.1 * (1 - 0.01 / 2), 0.9 * (1 - 0.01 / 18), 0.9 * (1 - 0.05 / 9), 1.1]
    assert found.equity == pytest.approx(np.cumprod(steps))


def test_an_alarm_on_the_eve_of_a_fall_is_too_late_for_it():
    assert backtest(replay([2]), cost=0).equity[3] == pytest.approx(0.968)


@pytest.mark.parametrize(
    ("leave_on", "out"),
    [("alarm", [1, 2, 3, 4]), ("bursting", [6, 7]), ("either", [1, 2, 3, 4, 6, 7])],
)
def test_a_burst_between_readings_is_left_at_the_next_close(leave_on, out):
    # The top is at row 3. The price breaks at row 5, and has recovered at row 7.
    prices = dated([100, 100.5, 101, 101.5, 100, 90, 91, 101, 101, 101])
    found = backtest(replay([0], prices, step=4), leave_on=leave_on)
    assert np.flatnonzero(found.exposure < 1).tolist() == out
    assert found.to_dict()["leave_on"] == leave_on
    assert ("bursting" in found.summary()) == (leave_on != "alarm")


def test_an_unknown_signal_is_refused():
    with pytest.raises(InputError, match="unknown leave_on 'burst'; did you mean 'bursting'"):
        backtest(replay([]), leave_on="burst")


def test_a_reading_holds_until_the_next():
    found = backtest(replay([3], random_walk(10), step=3, first=0))
    assert found.exposure.tolist() == [1, 1, 1, 1, 0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("leave_on", ["alarm", "bursting"])
@settings(max_examples=25)
@given(st.integers(0, 99), st.integers(8, 59), st.floats(0, 1), st.floats(0, 0.5))
def test_later_prices_change_no_earlier_wealth_and_costs_never_help(
    leave_on, seed, known, exposure, cost
):
    prices = dated(random_walk(60, seed).closes ** 5)
    on = np.random.default_rng(seed).choice(60, 20)

    def equity(prices, cost):
        how = {"leave_on": leave_on, "exposure": exposure, "cost": cost, "shifts": 0}
        return backtest(replay(on, prices, first=5), **how).equity

    assert equity(prices[:known], cost).tolist() == equity(prices, cost)[: known - 5].tolist()
    assert (equity(prices, cost) <= equity(prices, 0)).all()


def test_foresight_beats_its_shifts_and_random_alarms_seldom_do():
    prices = random_walk(500)
    before_falls = np.flatnonzero(np.diff(prices.closes) < 0) - 1
    seer = backtest(replay(before_falls, prices), shifts=99)
    assert seer.p_values == pytest.approx(dict.fromkeys(seer.p_values, 0.01))
    text = " ".join(seer.summary().split())
    assert "unlikely to be luck" in text and f"final wealth, from 1 {seer.equity[-1]:,.2f}" in text
    guesses = (np.random.default_rng(seed).choice(500, 50) for seed in range(100))
    p = np.array([backtest(replay(on, prices), shifts=39).p_values["sharpe"] for on in guesses])
    assert (p <= 0.05).mean() <= 0.11 and 0.4 < p.mean() < 0.6


def test_shifts_are_seeded():
    first, again, other = (
        backtest(replay(range(20, 40), random_walk(200)), shifts=20, seed=seed).shifted
        for seed in (0, 0, 1)
    )
    assert first == again != other


def test_no_alarm_is_buying_and_holding_and_flat_prices_have_no_sharpe_ratio():
    found = backtest(replay([]))
    assert found.performance == found.buy_and_hold and "never cut" in found.summary()
    flat = backtest(replay([1], dated([5] * 9)), cost=0)
    assert math.isnan(flat.performance.sharpe) and flat.p_values["sharpe"] == 1


def test_a_year_has_365_rows_in_a_seven_day_market():
    prices = dated(np.geomspace(1, 2, 366), freq="D")
    assert backtest(replay([], prices)).performance.annual_return == pytest.approx(1)


def test_an_overlap_with_training_is_named():
    trained = {"data": "indices", "start": "1990-01-01", "end": "2000-01-03"}
    found = backtest(replay([1], trained=trained))
    assert found.to_dict()["overlaps_training"] and "1990-01-01" in found.summary()


def test_prices_and_a_strategy_give_the_backtest_of_their_replay():
    prices, strategy = random_walk(100), Strategy(detector=Gain(), alarm={"raise_at": 0})
    short = backtest(prices.to_series(), strategy, shifts=5)
    assert short.to_dict() == backtest(Scheduler(prices, strategy).replay(), shifts=5).to_dict()


def test_too_few_rows_after_the_first_reading():
    with pytest.raises(InputError, match="a backtest needs 7"):
        backtest(replay([], first=4))


def test_the_command_goes_on_past_a_short_file(cli, tmp_path):
    (tmp_path / "sticky.toml").write_text(STICKY_TOML)
    write_csv(tmp_path / "long.csv", random_walk(300))
    write_csv(tmp_path / "short.csv", random_walk(60))
    flags = "--strategy", "sticky.toml", "--shifts", 20
    [record] = cli("backtest", "long.csv", *flags, "--json").json
    assert record["turnover"] > record["buy_and_hold"]["turnover"] == 0
    assert record["shifted"]["low"]["sharpe"] < record["shifted"]["high"]["sharpe"]
    assert "buy_and_hold.sharpe" in cli("backtest", "long.csv", *flags, "--csv").out
    assert cli("backtest", "long.csv", *flags, "--leave-on", "either", "--json").json != [record]
    both = cli("backtest", "long.csv", "short.csv", *flags)
    assert both.code == 1 and "buy and hold" in both.out and "short: too few rows" in both.err


@pytest.mark.parametrize(
    ("flag", "value"),
    [("exposure", 50), ("exposure", "nan"), ("cost", 10), ("shifts", -1), ("shifts", 10**9)],
)
def test_bad_settings_are_refused_before_any_work(cli, flag, value):
    assert cli("backtest", "missing.csv", f"--{flag}", value).refused(flag)
