import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.peaks import Scoring
from lpplmon.core.errors import InputError
from lpplmon.detectors.base import BubbleDetector, Readings
from lpplmon.evaluation.comparison import thresholds
from lpplmon.evaluation.comparison.compare import compare
from lpplmon.evaluation.scoring.panel import Market, Panel
from lpplmon.evaluation.scoring.scorecard import scorecard
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.sources.checks.screening import Screened
from lpplmon.strategy import Strategy
from tests.evaluation.rules import booms
from tests.rules import Gain, Loss
from tests.series import dated, random_walk, write_csv

SCORING = Scoring(high_rows=50, fall_rows=50, warning_rows=20)


class Guess(BubbleDetector):
    window: int = 2
    digit: int = 5

    def read(self, windows):
        return Readings(windows.log_prices[:, -1] * 10**self.digit % 1)


class Up(Gain):
    def read(self, windows):
        return Readings(1.0 * (super().read(windows).score > 0))


GAIN = Strategy(name="gain", detector=Gain(window=10), alarm=Alarm(raise_at=0.1, clear_below=0.08))
GUESS = Strategy(name="guess", detector=Guess())
MARKETS = [booms("a", 0), booms("b", 1)]


def compared(strategies, markets=MARKETS, **how):
    return compare(markets, strategies, **{"surrogates": 0, "scoring": SCORING} | how)


def verdict(comparison):
    return comparison.to_dicts()[1]["first_minus_this"]["precision"]["verdict"]


def test_skill_beats_guessing_at_equal_time_in_alarm_on_the_same_dates():
    found = compared([GAIN, GUESS])
    gain, guess = found.rows()
    assert gain["readings"] == guess["readings"] == 2 * (6000 - 9)
    assert [gain["time_in_alarm"], guess["time_in_alarm"]] == pytest.approx([0.05] * 2, abs=2e-4)
    assert guess["precision_low"] < guess["base_rate"] < guess["precision_high"] < gain["precision"]
    assert verdict(found) == "higher" and "gain is better" in found.summary()
    assert verdict(compared([GUESS, GAIN])) == "lower"
    curve = [point.time_in_alarm for point in found.contenders[0].curve]
    assert curve == sorted(curve) and curve[0] < 0.05 < curve[-1]


def test_two_guesses_differ_by_noise():
    found = compared([GUESS, Strategy(name="other", detector=Guess(digit=6))])
    assert verdict(found) == "noise"
    assert verdict(compared([GAIN, GAIN.model_copy(update={"name": "twin"})])) == "noise"


def test_few_peaks_settle_nothing():
    found = compared([GAIN, GUESS], [booms(cycles=6)])
    assert verdict(found) == "cannot tell" and "too few" in " ".join(found.summary().split())


def test_copies_of_a_market_do_not_narrow_the_intervals():
    def interval(names):
        return (
            compared([GUESS], [booms(n) for n in names]).contenders[0].record.interval("precision")
        )

    assert interval("abcd") == pytest.approx(interval("a"))


def test_own_thresholds_give_the_scorecards_figures():
    [row] = compared([GAIN], MARKETS[:1], thresholds="own", step=3).rows()
    card = scorecard(Scheduler(MARKETS[0], GAIN).replay(step=3), surrogates=0, scoring=SCORING)
    expected = {name: value for name, value in card.skill.figures().items() if name in row}
    assert len(expected) == 10 and {name: row[name] for name in expected} == pytest.approx(expected)


def test_every_precision_stands_beside_the_same_alarms_on_random_signs():
    found = compared([GAIN], MARKETS[:1], thresholds="own", step=3, surrogates=2)
    card = scorecard(Scheduler(MARKETS[0], GAIN).replay(step=3), surrogates=2, scoring=SCORING)
    [row], signs = found.to_dicts(), card.to_dict()["random_signs"]
    assert found.contenders[0].record.random_signs == card.skill.random_signs
    assert row["random_signs_precision"] == row["markets"][0]["random_signs"]["precision"]
    assert row["random_signs_precision"] == signs["precision"] < row["precision"]
    assert row["curve"][-1]["random_signs_precision"] > 0
    assert "beats chance" in found.summary()
    assert "not tested against chance" in " ".join(compared([GAIN]).summary().split())


def test_a_negative_strategy_is_scored_on_troughs_and_never_set_against_peaks():
    loss = GAIN.model_copy(update={"name": "loss", "detector": Loss(window=10)})
    mirrored = [dated(1 / MARKETS[0].closes)]
    both, [up] = compared([GAIN, loss], mirrored), compared([GAIN], MARKETS[:1]).rows()
    down = both.rows()[1]
    assert (down["scored_against"], down["peaks"]) == ("troughs", up["peaks"])
    assert down["precision"] == pytest.approx(up["precision"], abs=0.01)
    assert verdict(both) == "cannot tell" and "gain against" not in both.summary()
    assert "A trough is the lowest close" in " ".join(both.summary().split())
    assert both.rows()[0]["precision"] < down["precision"]
    assert both.summary().startswith("gain was the most precise on peaks:")


def test_one_calendar_strategy_reads_daily_weekly_and_monthly_markets_together():
    markets = [random_walk(800, freq=freq, name=freq) for freq in ("B", "W", "MS")]
    found = compare(markets, "adaptive", step=5, surrogates=0)
    assert [(m.rows[0], m.scoring.warning_rows) for m in found.panel.markets] == [
        (749, 120),
        (155, 25),
        (35, 6),
    ]


@given(st.lists(st.booleans(), min_size=30, max_size=30), st.integers(0, 9))
@settings(max_examples=10)
def test_a_resamples_median_lead_is_that_of_the_peaks_that_it_takes(warned, seed):
    rows = np.arange(10, 6000)
    panel = Panel([Market(Screened(MARKETS[0]), rows, SCORING)], seed=seed, resamples=20)
    starts = np.random.default_rng(seed).integers(150, 185, 30)[rows // 200]
    record = panel.record([np.array(warned)[rows // 200] & (rows % 200 >= starts)])
    peaks = [peak for peak in record.skills["a"].peak_list if peak.lead is not None]
    blocks = [(peak.date.item().year - 2000) // 2 for peak in peaks]
    taken = [np.repeat([peak.lead for peak in peaks], row[blocks]) for row in panel._weights[1:]]
    expected = [np.median(leads) if len(leads) else np.nan for leads in taken]
    assert np.array_equal(record.draws["median_lead"], expected, equal_nan=True)


def test_held_out_thresholds_ignore_the_decade_they_score():
    steps = np.random.default_rng(0).normal(0, 0.01, 7305)
    steps[3653:] *= 10  # from 2010
    prices = dated(np.exp(steps.cumsum()), freq="D")
    [row] = compared([GAIN], [prices], thresholds="held-out").rows()
    # The calm decade's threshold is passed on nearly half of the wild decade's days.
    assert row["time_in_alarm"] > 0.2
    with pytest.raises(InputError, match="two decades"):
        compared([GAIN], [prices[:3000]], thresholds="held-out")


def test_a_yes_or_no_score_is_said_to_be_on_other_terms():
    found = compared([Strategy(name="up", detector=Up())])
    assert found.contenders[0].reached is False and len(found.contenders[0].curve) == 1
    assert "not on equal terms" in " ".join(found.summary().split())


def test_flat_prices_have_no_alarm_no_peak_and_no_surrogates():
    found = compared([GAIN, Strategy(detector=Up())], [dated([5] * 900)], surrogates=2)
    assert found.to_frame()[["time_in_alarm", "peaks"]].eq(0).all(axis=None)
    assert "asset has no GARCH surrogates" in found.summary()


def test_one_false_episode_is_no_proof_of_low_precision():
    rows = np.arange(10, 6000)
    panel = Panel([Market(Screened(MARKETS[0]), rows, SCORING)])
    often, once = panel.record([rows % 200 == 180]), panel.record([rows == 50])
    assert (often.figures["precision"], once.figures["precision"]) == (1, 0)
    assert often.minus(once, "precision").verdict == "cannot tell"
    assert often.minus(once, "warned_share").verdict == "higher"


def test_an_adjusted_garch_model_is_never_used_silently():
    growing = np.random.default_rng(0).normal(0, np.geomspace(1e-3, 0.1, 3000))
    found = compared([GAIN], [dated(np.exp(growing.cumsum()))], surrogates=2)
    assert "asset: The fitted GARCH" in found.summary()
    assert "The fitted GARCH" in found.to_dicts()[0]["markets"][0]["surrogate_note"]


@given(st.integers(0, 99), st.floats(0.01, 0.5), st.floats(0, 1))
def test_no_other_threshold_comes_nearer_to_the_share(seed, share, gap):
    scores = list(np.random.default_rng(seed).normal(size=(2, 40)).round(1))
    alarm, levels = Alarm(raise_at=gap, clear_below=0), thresholds.levels_of(scores)

    def miss(alarm):
        return abs(thresholds.share_in_alarm(thresholds.run_each(alarm, scores)) - share)

    best = min(miss(thresholds.moved(alarm, level, levels[0])) for level in levels)
    assert miss(thresholds.matched(alarm, scores, share)) == best


def test_the_command_gives_a_row_for_each_strategy_and_goes_on_past_a_short_file(cli, tmp_path):
    write_csv(tmp_path / "short.csv", random_walk(100))
    flags = "sample:nasdaq", "--step", 20, "--surrogates"
    rows = cli("compare", *flags, 2, "--json").json
    assert [row["strategy"] for row in rows] == ["default", "runup", "paper"]
    assert 0 < rows[1]["surrogate_time_in_alarm"] < 1 and rows[1]["markets"][0]["peaks"] == 2
    partly = cli("compare", "short.csv", *flags, 0, "--strategy", "runup", "--csv")
    assert partly.code == 1 and "short: too few rows" in partly.err
    assert [row["strategy"] for row in csv.DictReader(partly.out.splitlines())] == ["runup"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--time-in-alarm", 5], "such as 0.05"),
        (["--block-years", 0], "at least 1"),
        (["--strategy", "runup", "--strategy", "runup"], "2 strategies are named"),
        (["--strategy", "runnup"], "did you mean"),
        (["--end", "2000-01-01"], "too few rows"),
    ],
)
def test_bad_settings_are_refused(cli, flags, words):
    assert cli("compare", "sample:nasdaq", *flags).refused(words)
