"""The figures here are worked out by hand, on these 24 prices.

row    0  1  2  3  4  5  6  7  8  9 10 11 12 13 14 15 16 17 18 19 20 21 22 23
close 10 11 12 13 14 20 18 16 15 16 17 18 19 20 21 30 26 21 22 23 24 31 32 30

Rows 5 and 15 are peaks (falls of 25% and 30%), so rows 3-5 and 13-15 precede one. Row 22 may yet
become one, so rows 20-23 cannot be judged: the base rate is 6 in 20.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpplmon as lm
from lpplmon.alarms.peaks import Scoring, find_peaks, is_negative, scoring_for
from lpplmon.core.errors import InputError
from lpplmon.evaluation.scoring.scorecard import scorecard
from lpplmon.evaluation.scoring.skill import measure_skill
from lpplmon.evaluation.scoring.surrogates import run_surrogates
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.simulate.bubbles import ConfinedLPPL
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.scheduler.results import Replay
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.strategy import Strategy
from tests.rules import STICKY, Gain, Loss
from tests.series import dated, random_walk

PRICES = dated([int(close) for close in __doc__.split("\n")[3].split()[1:]])
SCORING = Scoring(high_rows=3, fall_rows=4, warning_rows=2, baseline_rows=2)
NAMES = "episodes false_episodes undecided_episodes peaks warned median_lead precision base_rate"


def card(on_rows, rows=range(24), **strategy):
    rows = np.array(rows)
    scores = np.isin(rows, on_rows).astype(float)
    replay = Replay(PRICES, Strategy(detector=Gain(), **strategy), 1, rows, scores)
    return scorecard(replay, surrogates=0, scoring=SCORING)


@pytest.mark.parametrize(
    ("on_rows", "expected"),
    [
        ([], (0, 0, 0, 2, 0, None, None, 0.3)),
        ([1, 2, 3, 4], (1, 0, 0, 2, 1, 4, 2 / 4, 0.3)),
        ([1, 2, 3, 7, 8, 13, 15], (4, 1, 0, 2, 2, (4 + 2) / 2, 3 / 7, 0.3)),
        ([8, 19, 20, 21, 22, 23], (2, 1, 1, 2, 0, None, 0, 0.3)),  # one still open
        ([19], (1, 0, 1, 2, 0, None, 0, 0.3)),  # cleared, but row 22 is within its reach
        ([2], (1, 0, 0, 2, 0, None, 0, 0.3)),  # cleared at row 3: not false, yet no warning
        (range(14, 24), (1, 0, 0, 2, 1, 1, 2 / 6, 0.3)),  # open, and already borne out
    ],
)
def test_figures_worked_out_by_hand(on_rows, expected):
    record = card(on_rows).to_dict()
    assert tuple(record[name] for name in NAMES.split()) == expected
    assert record["time_in_alarm"] == record["baseline"]["time_in_alarm"] == len(on_rows) / 24
    assert "peaks warned" in card(on_rows).summary()


def test_peaks_and_their_falls():
    peaks = find_peaks(PRICES.closes, SCORING)
    assert (peaks.rows.tolist(), peaks.unsettled.tolist()) == ([5, 15], [22, 24])
    assert peaks.falls == pytest.approx([0.25, 0.3])


def test_a_higher_close_first_or_a_late_fall_makes_no_peak_and_a_double_top_counts_once():
    def peaks(*closes):
        return find_peaks(np.array(closes, float), Scoring(high_rows=9, fall_rows=3)).rows.tolist()

    assert peaks(100, 90, 101, 80) == [2]
    assert peaks(100, 95, 90, 85, 80) == []
    assert peaks(100, 95, 100, 80) == [2]


@given(st.integers(0, 99))
@settings(max_examples=5)
def test_a_negative_rule_on_mirrored_prices_has_the_record_of_the_positive_one(seed):
    def record(detector, closes):
        strategy = Strategy(detector=detector, alarm={"raise_at": 0.03})
        rules = Scoring(high_rows=9, fall=0.04, fall_rows=15, warning_rows=6, baseline_rows=20)
        return scorecard(dated(closes), strategy, surrogates=0, scoring=rules).to_dict()

    closes = random_walk(240, seed).closes
    up, down = record(Gain(), closes), record(Loss(), 1 / closes)
    assert all(up[name] == down[name] for name in (*NAMES.split(), "baseline", "episode_list"))
    for peak, trough in zip(up["peak_list"], down["peak_list"], strict=True):
        assert (1 - peak["fall"]) * (1 + trough["fall"]) == pytest.approx(1)


def test_a_detector_is_negative_if_all_of_its_parts_that_have_a_sign_are():
    down, up = ({"type": "confidence", "sign": sign} for sign in ("negative", "positive"))

    def combined(*parts):
        return {"type": "combined", "parts": dict(zip("ab", parts, strict=True))}

    nested = combined({"type": "runup"}, combined(down, down))
    for table, negative in (down, True), (up, False), (nested, True), (combined(up, down), False):
        detector = Strategy(detector=table).detector
        assert is_negative(detector) == is_negative(detector.model_dump()) == negative


@pytest.mark.parametrize(
    ("freq", "rows"), [("h", (250, 120)), ("D", (250, 120)), ("W", (52, 25)), ("MS", (12, 6))]
)
def test_default_lengths_follow_the_calendar_on_slow_bars_and_given_ones_stay(freq, rows):
    found = scoring_for(Gain(), random_walk(99, freq=freq), Scoring(fall_rows=30))
    assert (found.high_rows, found.warning_rows, found.fall_rows) == (*rows, 30)
    assert scoring_for(Gain(), random_walk(99, freq=freq), Scoring(high_rows=250)).high_rows == 250


def test_a_peak_with_no_reading_before_it_does_not_count():
    assert card([], rows=range(6, 24)).skill.peaks == 1


def test_the_baseline_takes_the_highest_returns():
    baseline = card([0, 1]).baseline  # rows 5 and 15 have the highest two-row returns
    assert (baseline.precision, baseline.warned, baseline.median_lead) == (1, 2, 0)


@given(st.integers(0, 99), st.integers(30, 299))
def test_what_is_judged_now_never_changes_with_later_prices(seed, known):
    prices, scoring = (
        random_walk(300, seed),
        Scoring(high_rows=9, fall=0.04, fall_rows=15, warning_rows=6),
    )
    on = np.random.default_rng(seed).random(300) < 0.2
    early = measure_skill(prices[:known], np.arange(known), on[:known], scoring)
    late = measure_skill(prices, np.arange(300), on, scoring)
    assert all(
        a.outcome in ("undecided", b.outcome)
        for a, b in zip(early.episode_list, late.episode_list, strict=False)
    )
    assert {peak.date for peak in early.peak_list} <= {peak.date for peak in late.peak_list}


def test_a_record_that_overlaps_training_says_so():
    def trained(end):
        return card([3], trained={"data": "indices", "start": "1990-01-01", "end": end})

    assert "may flatter" in " ".join(trained("2000-01-03").summary().split())
    assert not trained("2000-01-02").overlaps_training


@pytest.mark.parametrize("other", [Gain(window=750), "adaptive"])
def test_the_papers_rule_stands_beside_any_other(other):
    curve = Curve(horizon=30, beta=0.5, omega=8, phi=1, A=5, B=0.03, C=0.5)
    bubble = dated(np.exp(ConfinedLPPL(curve, 0.2, 0.004).simulate(1100, 1)[0]))

    def scored(strategy):
        replay = Scheduler(bubble, strategy).replay(step=5)
        return scorecard(replay, surrogates=0)

    paper = scored("paper")
    assert paper.paper is None and paper.skill.episodes
    assert scored(other).paper == paper.skill


def test_one_replays_stored_verdicts_never_reach_another_through_the_cache():
    prices = random_walk(760, seed=31)
    replay = lm.replay(prices, "adaptive")
    replay.details["paper"][:] = 1  # as if from a store whose fits an older version made
    assert scorecard(replay, surrogates=0).paper.time_in_alarm == 1
    assert scorecard(prices, Gain(window=750), surrogates=0).paper.time_in_alarm == 0


def test_surrogates_are_seeded_and_their_intervals_hold_the_mean():
    def noise(seed):
        return run_surrogates(STICKY, PAPER_GARCH, PRICES, paths=5, years=2, seed=seed)

    found = noise(0)
    assert found == noise(0) and found.time_in_alarm != noise(1).time_in_alarm
    assert found.time_in_alarm_interval[0] < found.time_in_alarm < found.time_in_alarm_interval[1]


def test_surrogates_count_time_and_episodes_and_never_claim_certainty_from_silence():
    def noise(raise_at):
        strategy = Strategy(detector=Gain(), alarm={"raise_at": raise_at})
        return run_surrogates(strategy, PAPER_GARCH, PRICES, paths=20, years=4, step=2)

    assert (noise(-9).time_in_alarm, noise(-9).episodes_per_year) == (1, 1 / 4)
    assert noise(9).time_in_alarm_interval == pytest.approx((0, 0.168), abs=1e-3)


def test_a_failed_garch_fit_is_reported_in_place_of_surrogates():
    found = scorecard(Scheduler(PRICES, Gain()).replay())
    assert found.surrogates is None and "needs 250 returns" in " ".join(found.summary().split())
    assert found.skill.random_signs.paths == 20


def test_prices_and_a_strategy_give_the_scorecard_of_their_replay():
    prices = random_walk(200)
    replay = Scheduler(prices, Gain()).replay()
    short = scorecard(prices.to_series(), Gain(), surrogates=0)
    assert short.to_dict() == scorecard(replay, surrogates=0).to_dict()
    with pytest.raises(InputError, match="this replay ran custom"):
        scorecard(replay, "paper")
    with pytest.raises(InputError, match=r"^surrogate_years must"):
        scorecard(replay, surrogate_years=0)


def test_a_short_replay_does_not_replace_the_full_record():
    scheduler = Scheduler(random_walk(200), Gain())
    for end in (None, "2000-05-01"):
        scorecard(scheduler.replay(end=end), surrogates=0).save(scheduler.store)
    assert scheduler.store.tracks()["scorecard"][0]["readings"] == 181
