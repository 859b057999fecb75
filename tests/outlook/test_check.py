import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpplmon as lm
from lpplmon.outlook.outlook import FIELDS, as_record
from lpplmon.outlook.wording import price_text
from tests.rules import Gain
from tests.series import dated, random_walk, write_csv

CASES = Path(__file__).parents[1] / "cases"
FALSE_MOVES = {
    "clean-calm": "scale-block scale-switch split-huge split-odd tick-last-high tick-mid-raises "
    "subtracted-near-zero",
    "clean-bubble": "split-round tick-last-low tick-mid-clears",
}


@cache
def sp500():
    return lm.SampleSource("sp500-1950").prices("1980", "1990")


@cache
def through_1987():
    return lm.check(sp500(), since="1982-06", step=7).outlooks


def flat(result):
    return " ".join(result.summary().split())


def test_the_top_of_1987_is_a_bubble_and_the_first_lines_say_what_to_watch():
    found = lm.check(sp500(), as_of="1987-08-25")
    verdict, odds, watch = found.summary().splitlines()[:3]
    assert (found.phase, found.alarm, found.top) == ("bubble", True, found.close)
    assert re.fullmatch(
        r"sp500-1950 is in a bubble, since 198[67]-\S+ \(as of 1987-08-25\)\.", verdict
    )
    assert f"20% fall within a year: {found.fall_chance:.0%}" in odds
    assert f"bursting below {price_text(found.break_price)}" in watch
    assert found.fall_chance > found.fall_chance_by_volatility
    assert re.findall(r"^\w.*\w$", found.summary(), re.MULTILINE) == [
        "Why",
        "What may follow",
        "Before, on sp500-1950",
        "Trust",
    ]


def test_it_is_bursting_before_black_monday_at_the_price_that_was_named():
    days = lm.check(sp500(), since="1987-08-25", as_of="1987-12").outlooks
    first = [day.phase for day in days].index("bursting")
    assert days[first].date < np.datetime64("1987-10-19")
    assert days[first].close < days[first - 1].break_price <= days[first - 1].close
    assert {day.phase for day in days[first:]} == {"bursting"}
    assert {day.since for day in days[first:]} == {days[first].date}


def test_an_earlier_bubble_is_told_with_its_fall_once_it_is_over():
    assert "1987-08 (-34%)" in flat(lm.check(sp500(), as_of="1989"))
    assert "1987-08 (" not in flat(lm.check(sp500(), as_of="1987-09"))


@settings(max_examples=12)
@given(st.integers(0, 300))
def test_cutting_the_prices_changes_nothing_said_of_earlier_dates(place):
    expected = through_1987()[place]
    cut = lm.check(sp500().between(None, expected.date))
    assert cut.outlooks == (expected,)
    assert cut.summary() == lm.check(sp500(), as_of=expected.date).summary()


@pytest.mark.parametrize("name", ["split-round", "tick-mid-clears", "subtracted-near-zero"])
def test_nor_does_it_with_suspect_prices(name):
    prices = lm.open_source(CASES / f"{name}.csv").prices()
    for expected in lm.check(prices, since="2022-07-26", step=17).outlooks:
        assert lm.check(prices.between(None, expected.date)).outlooks == (expected,)


@pytest.mark.parametrize(
    ("name", "clean"),
    [(name, clean) for clean, names in FALSE_MOVES.items() for name in names.split()],
)
def test_a_false_move_leaves_every_phase_as_on_the_clean_prices(name, clean):
    found, expected = (
        lm.check(CASES / f"{each}.csv", since="2021", step=3) for each in (name, clean)
    )
    assert [each.phase for each in found.outlooks] == [each.phase for each in expected.outlooks]
    last = lm.check(CASES / f"{name}.csv")
    assert (last.phase, last.since) == (expected.phase, expected.since)
    assert last.data != "ok" and last.data in flat(last)
    assert (expected.phase == "bubble") == (clean == "clean-bubble")


def test_prices_beyond_repair_get_no_odds():
    found = lm.check(CASES / "subtracted-near-zero.csv")
    assert (found.fall_chance, found.score) == (None, None) and "suspect" in found.reason


@pytest.mark.parametrize("strategy", ["adaptive", "default", "paper"])
def test_check_agrees_with_a_replay(strategy):
    prices = sp500().between("1984", "1988")
    replay = lm.replay(prices, strategy)
    frame = lm.check(prices, strategy, since=replay.dates[0]).to_frame()
    assert frame["score"].tolist() == replay.scores.tolist()
    assert frame["alarm"].tolist() == replay.alarm.tolist()
    assert frame["phase"].tolist() == replay.phase.tolist()


def test_confirmed_is_the_papers_rule_within_twenty_rows():
    prices = sp500().between("1984", "1988")
    rule = lm.score(prices, "paper")["score"]
    expected = rule.rolling(20, min_periods=1).max().astype(bool)
    assert 0 < expected.mean() < 1
    assert (
        lm.check(prices, since=rule.index[0]).to_frame()["confirmed"].tolist() == expected.tolist()
    )


@pytest.mark.parametrize(
    ("rows", "freq", "needed"), [(1, "B", 749), (300, "B", 450), (20, "MS", 16)]
)
def test_a_short_history_is_warming_up(rows, freq, needed):
    found = lm.check(random_walk(rows, freq=freq))
    assert (found.phase, found.rows_needed, found.score, found.fall_chance) == (
        "warming up",
        needed,
        None,
        None,
    )
    assert "warming up" in found.summary() and f"needs {needed} more" in found.summary()


@pytest.mark.parametrize("freq", ["h", "W", "MS"])
def test_other_bars_get_a_phase_but_no_odds(freq):
    found = lm.check(random_walk(760, freq=freq))
    assert found.phase != "warming up"
    assert (found.confirmed, found.fall_chance, found.fall_chance_by_volatility) == (None,) * 3
    assert "measured on daily prices only" in found.summary()


def test_a_short_window_gives_a_phase_before_the_odds_can_be_had():
    found = lm.check(random_walk(300), "runup")
    assert found.phase == "calm" and "needs 750 daily prices, and there are 300" in found.reason


def test_only_a_date_in_the_training_period_says_so():
    inside, after = (
        lm.check(random_walk(760, start=start)) for start in ("2000-01-03", "2030-01-01")
    )
    assert inside.in_training_period and "trained" in inside.summary()
    assert not after.in_training_period and "trained" not in after.summary()


def test_a_more_volatile_asset_is_likelier_to_fall():
    steps = np.random.default_rng(0).normal(0, 0.01, 760).cumsum()
    chances = [
        lm.check(dated(np.exp(steps * scale))).fall_chance_by_volatility
        for scale in (0.01, 0.5, 1, 3, 6)
    ]
    assert chances == sorted(chances) and chances[0] < 0.01 and 0.5 < chances[-1] < 1


@settings(max_examples=25)
@given(st.integers(0, 99), st.integers(1, 900), st.sampled_from(["B", "W", "h"]), st.booleans())
def test_every_answer_can_be_worded_and_drawn(seed, rows, freq, negative):
    detector = (
        lm.ConfidenceDetector(window=40, shortest=30, sign="negative") if negative else Gain()
    )
    alarm = lm.Alarm(raise_at=0.05, confirm_raise=2)
    found = lm.check(
        random_walk(min(rows, 200) if negative else rows, seed, freq=freq),
        lm.Strategy(detector=detector, alarm=alarm),
    )
    assert found.phase in " ".join(found.summary().splitlines()[:3])
    assert not re.search(r"\b(nan|None of its 0|inf)\b", found.summary())
    assert [name for name, _ in found._figures()] == ["phases"]


def market():
    tops = {"burst": "1987-10-20", "top": "1987-08-25", "quiet": "1984-06-01"}
    columns = {name: sp500().between(None, end).closes[-900:] for name, end in tops.items()}
    frame = pd.DataFrame(columns, pd.bdate_range("2001-01-01", periods=900))
    return frame.assign(new=frame["quiet"][-50:])[["new", "quiet", "top", "burst"]]


def test_several_assets_are_ranked_worst_news_first():
    found = lm.check(market())
    assert found.to_frame()["asset"].tolist() == ["burst", "top", "quiet", "new"]
    assert found.summary().startswith("Of 4 assets, 1 is bursting, 1 is in a bubble, 1 is calm")
    assert found.outlooks[1] == lm.check(market()["top"]).outlooks[0]
    assert found.plot().data[0].type == "bar"
    with pytest.raises(lm.InputError, match="4 assets"):
        _ = found.phase


def test_the_plot_shades_each_phase():
    shapes = lm.check(sp500()).plot().layout.shapes
    assert [shape.name for shape in shapes] == ["Warming up", "Bubble", "Bursting"]


def test_the_command_gives_a_list_and_stores_nothing(cli, tmp_path):
    write_csv(tmp_path / "a.csv", sp500())
    (row,) = cli("check", "a.csv", "--as-of", "1987", "--json").json
    assert tuple(row) == FIELDS
    assert (row["date"], row["phase"], row["strategy"]) == ("1987-12-31", "bursting", "adaptive")
    assert (
        row["fall_chance"] == as_record(lm.check(sp500(), as_of="1987").outlooks[0])["fall_chance"]
    )
    rows = cli("check", "a.csv", "--since", "1990-12-22", "--step", 2, "--json").json
    assert [row["date"] for row in rows] == ["1990-12-24", "1990-12-27", "1990-12-31"]
    assert cli("check", "a.csv", "--csv").out.startswith("asset,date,strategy,score,data,phase")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_the_command_refuses_what_it_cannot_answer(cli, tmp_path):
    write_csv(tmp_path / "a.csv", random_walk(30))
    assert cli("check", "a.csv").code == 0
    assert cli("check", "a.csv", "--as-of", "1990").refused("no prices")
    assert cli("check", "a.csv", "--since", "2030").refused("no prices since 2030-01-01")
    assert cli("check", "a.csv", "--since", "2001", "--as-of", "2000").refused("--since", "--as-of")
    assert cli("check", "a.csv", "--step", 0).refused("--step")


def test_one_bad_asset_does_not_stop_the_rest(cli, tmp_path):
    write_csv(tmp_path / "a.csv", random_walk(30))
    write_csv(tmp_path / "late.csv", random_walk(30, start="2010-01-04"))
    done = cli("check", "a.csv", "late.csv", "--as-of", "2005")
    assert done.code == 1 and "warming up" in done.out and "late" in done.err


@pytest.mark.parametrize(
    ("file", "symbol", "span", "phases"),
    [
        ("index", "sp500", ("1932-06", "1933"), {"calm", "bursting"}),
        ("monthly", "house_miami", ("2005", "2005"), {"bubble"}),
        ("monthly", "house_miami", ("1995", "1995"), {"calm"}),
    ],
)
def test_a_rebound_is_no_bubble_and_a_housing_boom_is(shared, file, symbol, span, phases):
    source = lm.open_source(shared / "panel" / f"{file}.parquet", symbol=symbol)
    found = lm.check(source, since=span[0], as_of=span[1])
    assert {each.phase for each in found.outlooks} <= phases


def test_the_readme_and_the_tutorial_show_the_real_answer():
    _, *lines = lm.check(sp500(), as_of="1987-08-25").summary().splitlines()[:3]
    for page in ("README.md", "docs/tutorial.md"):
        text = (CASES.parents[1] / page).read_text(encoding="utf-8")
        assert "in a bubble, since 1987-06-15 (as of 1987-08-25).\n" + "\n".join(lines) in text


def test_a_crash_without_a_bubble_is_not_headlined_calm():
    found = lm.check("sample:sp500", as_of="2008-10-10")
    assert found.phase == "calm"
    assert found.summary().startswith(
        "sp500 is not in a bubble, but it is 43% under its three-year"
    )
    assert "the price was higher" not in flat(found)


def test_a_burst_ends_on_the_date_that_was_named():
    named = re.search(r"after (\S+) with no new low", lm.check(sp500(), as_of="1988-01").summary())[
        1
    ]
    days = lm.check(sp500(), since="1988-02", as_of="1988").outlooks
    assert {(day.date > np.datetime64(named), day.phase) for day in days} == {
        (False, "bursting"),
        (True, "calm"),
    }


def test_a_confirmation_names_a_day_on_which_fit_agrees():
    named = re.search(
        r"it passed on (\S+), though not", flat(lm.check(sp500(), as_of="1987-08-25"))
    )
    assert lm.fit(sp500(), end=named[1], window=750).qualified
    assert "The fitted curve would end" in flat(lm.check(sp500(), as_of=named[1]))


def test_prices_that_end_long_before_the_date_are_warned_of(caplog):
    lm.check(sp500(), as_of="1990")
    assert "end early" not in caplog.text
    lm.check(sp500(), as_of="1995")
    assert "the prices end early, on 1990-12-31" in caplog.text


def test_an_ignored_close_is_told_in_the_first_lines():
    third = lm.check(CASES / "tick-last-low.csv").summary().splitlines()[2]
    assert "5.567 (-90%) looks like a data error" in third
