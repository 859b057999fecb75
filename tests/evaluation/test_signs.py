"""Random-sign surrogates, and the cache that keeps them."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.peaks import Scoring
from lpplmon.core.workers import Workers
from lpplmon.detectors.base import Readings
from lpplmon.detectors.rolling import score_series
from lpplmon.evaluation.scoring import scorecard as cards
from lpplmon.evaluation.scoring import settling, surrogates
from lpplmon.evaluation.scoring.panel import Market, Panel
from lpplmon.evaluation.scoring.scorecard import basic_scorecard, scorecard
from lpplmon.evaluation.scoring.settling import settling_scores
from lpplmon.evaluation.scoring.signs import SignSurrogates
from lpplmon.evaluation.scoring.text import describe_record
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.model.simulate.resampling import random_sign_paths
from lpplmon.report.result_pages import write_report
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.sources.checks.screening import Screened
from lpplmon.strategy import Strategy, load_strategy
from tests.evaluation.rules import booms
from tests.rules import Gain, Loss
from tests.series import dated, random_walk

SCORING = Scoring(high_rows=50, fall_rows=50, warning_rows=20)
GAIN = Strategy(name="gain", detector=Gain(window=10), alarm=Alarm(raise_at=0.1, clear_below=0.08))


class Patchy(Gain):
    def read(self, windows):
        score = super().read(windows).score
        return Readings(np.where(score * 1e4 % 1 < 0.2, np.nan, score))


class Toggle(Alarm):
    def advance(self, state, score):
        return state._replace(on=state.on != (score > self.raise_at))


ALARMS = st.builds(
    lambda kind, gap, up, down: kind(
        raise_at=0.02, clear_below=0.02 - gap, confirm_raise=up, confirm_clear=down
    ),
    st.sampled_from([Alarm, Alarm, Toggle]),
    st.floats(0, 0.1),
    *[st.sampled_from([1, 1, 2, 5])] * 2,
)


@settings(max_examples=25)
@given(st.lists(ALARMS, min_size=1, max_size=2), st.sets(st.integers(0, 99)), st.integers(0, 99))
def test_reading_back_only_as_needed_gives_the_state_of_a_full_replay(alarms, places, seed):
    prices, rows, places = (
        random_walk(220, seed),
        np.arange(20, 220, 2),
        np.array(sorted(places), int),
    )
    [full] = score_series(Patchy(), [prices], ends=[rows])
    [few] = settling_scores(Patchy(), alarms, [prices], rows, [places])
    for alarm in alarms:
        assert np.array_equal(alarm.run(few)[0][places], alarm.run(full)[0][places])


def test_adaptives_surrogates_have_the_alarm_of_a_full_replay_from_few_readings():
    rule, prices = load_strategy("adaptive"), random_walk(1400, drift=0.0012)
    market = Market(Screened(prices), np.arange(749, 1400), Scoring())
    [found] = SignSurrogates(market, 2).run(rule.detector, [rule.alarm], "")
    paths = [dated(np.exp(path)) for path in random_sign_paths(prices.log, 2)]
    full = [rule.alarm.run(scores)[0] for scores in score_series(rule.detector, paths)]
    assert found.on.tolist() == [*full[0][0::6], *full[1][1::6]]
    assert 0 < found.on.mean() < 1


def test_a_rule_that_finds_only_volatility_beats_guessing_but_not_chance():
    class Wild(Gain):
        def read(self, windows):
            return Readings(np.diff(windows.log_prices).std(axis=1))

    steps = np.random.default_rng(0).normal(0, np.tile(np.repeat([0.003, 0.04], [300, 100]), 20))
    market = Market(Screened(dated(np.exp(steps.cumsum()))), np.arange(9, 8000), SCORING)
    rule, alarm = Wild(window=10), Alarm(raise_at=0.02)
    on = alarm.run(score_series(rule, [market.prices])[0])[0]
    skill = Panel([market]).skill(market, on, *SignSurrogates(market, 6).run(rule, [alarm], ""))
    assert skill.precision_interval[0] > skill.base_rate
    assert skill.random_signs.verdict == "noise"


@pytest.fixture
def quick_garch(monkeypatch, tmp_path):
    monkeypatch.setenv("LPPLMON_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(surrogates, "fit_garch", lambda log: replace(PAPER_GARCH, mu=log[9] / 1e4))


def card(replay, **how):
    return scorecard(replay, **{"surrogates": 2, "surrogate_years": 1, "scoring": SCORING} | how)


@pytest.fixture(scope="module")
def replay():
    return Scheduler(booms(cycles=16), GAIN).replay(step=4)


def test_a_rule_that_foresees_beats_chance_and_every_precision_has_its_match(replay, quick_garch):
    found = card(replay, surrogates=4)
    record, text = found.to_dict(), " ".join(found.summary().split())
    assert record["random_signs"]["verdict"] == "higher"
    assert text.startswith("a, strategy gain: the alarm did better than chance")
    assert f"it gets {record['random_signs']['precision']:.0%}" in describe_record(record)
    assert record["paper"]["random_signs"]["paths"] == record["baseline"]["random_signs"]["paths"]
    assert found.to_frame().random_signs_precision[0] == record["random_signs"]["precision"]
    json.dumps(record, allow_nan=False)

    record["random_signs"]["precision"] = None
    silent = describe_record(record, brief=True)
    assert "too seldom by chance" in silent and "untested" not in silent


def test_a_record_without_surrogates_says_what_it_lacks_and_how_to_get_it(replay):
    skipped, monitors = card(replay, surrogates=0), basic_scorecard(replay, SCORING).to_dict()
    assert skipped.surrogates is skipped.skill.random_signs is skipped.paper.random_signs is None
    released = {
        k: v for k, v in monitors.items() if k not in ("random_signs", "precision_interval")
    }
    for record in skipped.to_dict(), monitors, released:
        assert "lacks the comparison with chance, which `lpplmon replay`" in describe_record(record)


def test_a_negative_rule_is_worded_in_troughs_in_text_and_on_its_page(quick_garch, tmp_path):
    loss = GAIN.model_copy(update={"detector": Loss(window=10)})
    found = card(Scheduler(dated(1 / booms(cycles=5).closes), loss).replay())
    page = write_report(found, tmp_path / "pages").read_text("utf-8")
    section = re.sub(r"<script.*?</script>", "", page.partition('id="record"')[2], flags=re.S)
    for text in found.summary(), section.partition("</section>")[0]:
        assert "trough" in text and "run-down" in text and "peak" not in text.lower()


@pytest.mark.parametrize(("freq", "rows"), [("W", 25), ("MS", 6)])
def test_adaptive_is_scored_on_slow_bars_with_no_settings(freq, rows, quick_garch):
    prices = dated(random_walk(400, freq=freq).closes ** 4, freq=freq)
    found = scorecard(prices, "adaptive", surrogates=2)
    assert found.scoring.warning_rows == rows and found.skill.peaks
    assert found.skill.random_signs.base_rate > 0 and found.surrogates.years == 10


def test_a_second_scorecard_computes_nothing_again(replay, quick_garch, monkeypatch):
    first = card(replay)
    for module in cards, settling, surrogates:
        monkeypatch.delattr(module, "score_series")
    monkeypatch.delattr(surrogates, "fit_garch")
    again = card(replay, workers=Workers(2))
    assert (again.to_dict(), again.surrogates) == (first.to_dict(), first.surrogates)


def test_whatever_changes_the_result_changes_its_key(quick_garch, monkeypatch, tmp_path):
    def doubled():
        class Rule(Gain):
            def read(self, windows):
                return Readings(2 * super().read(windows).score)

        return Rule(window=10)

    def tripled():
        class Rule(Gain):
            def read(self, windows):
                return Readings(3 * super().read(windows).score)

        return Rule(window=10)

    def record(prices=booms(cycles=3), step=2, detector=GAIN.detector, alarm=GAIN.alarm, **how):  # noqa: B008
        return card(Scheduler(prices, detector, alarm).replay(step=step), **how).to_dict()

    changes = [
        {},
        {"prices": booms(seed=1, cycles=3)},
        {"step": 3},
        {"detector": doubled()},
        {"detector": tripled()},
        {"alarm": Alarm(raise_at=0.05)},
        {"scoring": SCORING.model_copy(update={"fall": 0.1})},
        {"seed": 1},
        {"surrogates": 3},
        {"surrogate_years": 2},
    ]
    sharing = [record(**change) for change in changes]
    monkeypatch.setattr("lpplmon.core.cache.recall", lambda key: None)
    assert sharing == [record(**change) for change in changes]
