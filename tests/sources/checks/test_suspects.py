import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lpplmon.core.dates import iso
from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.judge import find_suspects
from lpplmon.sources.checks.suspects import corrected, known_on
from tests.series import dated, random_walk

ROWS = np.arange(400)
CLEAN = random_walk(400)
TIMES = CLEAN.times
SEEDS = range(5)


def scaled(ratio, start=200, stop=400, prices=CLEAN):
    inside = (start <= ROWS) & (stop > ROWS)
    return replace(prices, closes=prices.closes * np.where(inside, ratio, 1))


def moved(ratio, start=200, prices=CLEAN):
    """The move into `start` is exactly `ratio`."""
    return scaled(ratio * prices.closes[start - 1] / prices.closes[start], start, prices=prices)


def traded(prices, volume=1.0, split=None):
    """With volumes, which change by `volume` on row 200, and perhaps a column of splits."""
    splits = None if split is None else np.where(ROWS == 200, split, 0)
    return replace(prices, volumes=1e6 * np.where(ROWS >= 200, volume, 1), splits=splits)


def less_a_sum(seed, lowest):
    """A dip and a recovery, lowered until `lowest` is the lowest price."""
    closes = random_walk(400, seed).closes * np.exp(np.abs(ROWS - 200) * 0.002)
    closes += lowest - closes.min()
    return PriceSeries("asset", TIMES[closes > 0], closes[closes > 0])


def standing(prices, accept=()):
    return known_on(find_suspects(prices, accept), prices.times[-1])


def repaired(prices):
    return corrected(prices, standing(prices))


@pytest.mark.parametrize("ratio", [3, 4, 5, 7, 8, 10, 20, 100, 1000])
@pytest.mark.parametrize("power", [1, -1])
def test_a_split_is_dropped_on_its_day_and_then_undone(ratio, power):
    for seed in SEEDS:
        clean, row = random_walk(400, seed), 30 + 80 * seed
        prices = scaled(ratio**power, row, prices=clean)
        first, second = find_suspects(prices)
        assert (first.remedy, first.date, first.known_until) == ("drop", *TIMES[row : row + 2])
        assert (second.remedy, second.date, second.known_from) == ("rescale", *TIMES[row : row + 2])
        assert repaired(prices).closes == pytest.approx(clean.closes * ratio**power)
        assert np.array_equal(repaired(prices).closes[row:], prices.closes[row:])


@pytest.mark.parametrize("ratio", [0.01, 0.1, 0.27, 0.5, 1.6, 2, 3, 6.3, 100])
def test_a_price_that_comes_straight_back_is_dropped(ratio):
    prices = scaled(ratio, 200, 201)
    (held,) = standing(prices)
    assert held.cause.startswith("a bad print") and held.known_from == TIMES[201]
    assert repaired(prices) == PriceSeries("asset", TIMES[ROWS != 200], CLEAN.closes[ROWS != 200])


def test_a_run_of_unlike_bad_prints_is_dropped_whole():
    (held,) = standing(scaled(0.01, 201, 202, scaled(10, 200, 203)))
    assert held.change == f"The prices from {iso(TIMES[200])} to {iso(TIMES[202])} are dropped."


@pytest.mark.parametrize("length", [2, 3, 5, 6, 7, 150])
@pytest.mark.parametrize("ratio", [0.01, 100, 83.3])
def test_a_block_at_another_scale_is_undone_whatever_its_length(ratio, length):
    prices = scaled(ratio, 200, 200 + length)
    assert [one.date for one in standing(prices)] == [TIMES[200], TIMES[200 + length]]
    assert repaired(prices).closes == pytest.approx(
        CLEAN.closes, rel=0.2 if ratio == 83.3 else 1e-9
    )


def test_a_huge_move_at_no_round_ratio_is_undone_by_its_own_ratio():
    (held,) = standing(moved(163))
    assert held.change == f"Prices before {iso(TIMES[200])} are multiplied by 163."


@pytest.mark.parametrize("ratio", [0.78, 2 / 3, 0.5, 0.4, 0.3, 0.22, 0.15, 0.11, 1.5, 2, 2.17, 3.4])
def test_a_halving_or_a_move_at_no_round_ratio_is_never_held(ratio):
    assert find_suspects(moved(ratio)) == ()


def test_a_crash_that_is_undone_next_day_is_not_held():
    assert find_suspects(scaled(0.75, 200, 201)) == ()


def test_turmoil_after_a_fall_at_a_round_ratio_shows_it_true():
    prices = moved(0.8, 202, moved(0.25))
    assert [one.known_until for one in find_suspects(prices)] == list(TIMES[201:203])


def test_the_last_days_of_a_collapse_are_not_held():
    prices = moved(0.001, 203, moved(0.05, 202, moved(0.5, 201, moved(0.5))))
    assert find_suspects(prices) == ()


@pytest.mark.parametrize(
    ("split", "words"), [(2, "2-for-1 split"), (1.5, "3-for-2 split"), (0.44, "11-for-25 reverse")]
)
def test_a_listed_split_is_undone_at_once_unless_the_prices_allow_for_it(split, words):
    (held,) = find_suspects(traded(scaled(1 / split), split, split))
    assert (held.remedy, held.ratio, held.known_from) == ("rescale", 1 / split, TIMES[200])
    assert words in held.cause
    assert find_suspects(traded(CLEAN, split=split)) == ()


def test_volume_tells_a_split_from_news():
    assert [one.ratio for one in standing(traded(moved(0.5), 2))] == [0.5]
    assert [one.ratio for one in standing(traded(moved(0.25), 4))] == [0.25]
    for ratio in (0.5, 0.25, 5):
        assert find_suspects(traded(moved(ratio), 15)) == ()


def test_repaired_prices_keep_the_volume_that_vouches_for_a_crash():
    prices = traded(scaled(10, 100, 101, moved(0.25)), 15)
    assert len(repaired(prices)) == 399
    assert find_suspects(repaired(prices)) == ()


@pytest.mark.parametrize("lowest", [-3, 0.02, 0.5])
@pytest.mark.parametrize("seed", SEEDS)
def test_prices_near_zero_are_held_with_no_correction_until_accepted(seed, lowest):
    prices = less_a_sum(seed, lowest)
    held = standing(prices)
    assert {one.remedy for one in held} == {"none"}
    assert all(prices.closes[prices.times == one.date] < 3 for one in held)
    assert repaired(prices) is prices
    assert find_suspects(prices, [one.date for one in held]) == ()


def test_a_true_fall_to_a_hundredth_and_back_is_not_near_zero():
    closes = CLEAN.closes * np.exp(np.minimum(np.abs(ROWS - 200) * 0.25 - 5, 0))
    assert find_suspects(dated(closes)) == ()


@pytest.mark.parametrize("stop", [201, 203, 400])
@pytest.mark.parametrize("ratio", [0.01, 0.25, 10])
def test_accepting_a_date_ends_its_mark_and_that_of_the_way_back(ratio, stop):
    prices = scaled(ratio, 200, stop)
    assert find_suspects(prices, [TIMES[200]]) == ()
    assert find_suspects(prices, [TIMES[100]]) == find_suspects(prices) != ()


def test_an_hourly_move_is_accepted_by_its_day_or_its_time():
    prices = scaled(10, 200, 201, random_walk(400, freq="h"))
    time = prices.times[200]
    assert find_suspects(prices, [time]) == find_suspects(prices, [time.astype("M8[D]")]) == ()
    assert find_suspects(prices, [prices.times[199]]) != ()


@pytest.mark.parametrize(
    ("freq", "volatility"), [("h", 0.01), ("D", 0.05), ("W", 0.08), ("MS", 0.15)]
)
def test_ordinary_moves_are_not_held_on_any_bars(freq, volatility):
    for seed in SEEDS:
        steps = volatility * np.random.default_rng(seed).standard_t(5, 400)
        assert find_suspects(dated(np.exp(steps.cumsum()), freq=freq)) == ()


def test_a_month_that_loses_two_thirds_is_not_a_split():
    steps = np.random.default_rng(0).normal(0, 0.07, 400)
    assert find_suspects(moved(1 / 3, prices=dated(np.exp(steps.cumsum()), freq="MS"))) == ()


def test_short_and_extreme_prices_are_judged_without_error():
    for rows in range(3):
        assert find_suspects(CLEAN[:rows]) == ()
    closes = np.tile([1e-300, 1e-300, 1e300, 1.0, 1.0, 1.0, 1e300], 20)
    assert repaired(dated(closes)).closes[0] > 0


def faulty(seed):
    """Faults of every kind, close enough together to meet."""
    rng = np.random.default_rng(seed)
    prices = less_a_sum(seed, 0.05)[150:270] if seed % 3 == 0 else random_walk(120, seed)
    closes, splits = prices.closes.copy(), np.zeros(120)
    for row in rng.integers(0, 120, 2 if seed % 3 == 0 else 7):
        ratio = rng.choice([1.3, 2, 3, 4, 6.3, 10, 100]) ** rng.choice([-1, 1])
        closes[row : row + rng.choice([1, 1, 2, 4, 9, 120])] *= ratio
        splits[row] = rng.choice([0, 0, 1 / ratio])
    extras = {"volumes": rng.lognormal(10, 1, 120), "splits": splits} if seed % 2 else {}
    return PriceSeries("asset", prices.times, closes, **extras)


@pytest.mark.parametrize("seed", range(6))
def test_the_verdicts_of_a_date_rest_only_on_the_prices_up_to_it(seed):
    prices = faulty(seed)
    accept = prices.times[:: 7 if seed % 4 == 1 else 999]
    ever = find_suspects(prices, accept)
    assert ever
    for row, time in enumerate(prices.times):
        then = tuple(replace(one, known_until=None) for one in known_on(ever, time))
        assert standing(prices[: row + 1], accept) == then


def test_no_true_crash_in_real_prices_is_held_even_for_a_day(shared):
    script = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "held_moves.py"))
    found = dict(script["held_moves"](shared))
    held = {(name.split(":")[1], iso(one.date)) for name in found for one in found[name]}
    assert held == {("natgas", "2024-01-12")}  # a true spike, undone on the next trading day
    assert f"of {len(found)} series" in script["report"](found)
