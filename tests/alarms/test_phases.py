import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon import AdaptiveDetector, Alarm, AlarmState
from lpplmon.alarms.alarm import score_text
from lpplmon.alarms.latest import alarm_scores, latest_phases
from lpplmon.alarms.phases import AlarmTrace, break_price, find_phases, upright
from lpplmon.detectors.rolling import score_series
from lpplmon.detectors.windows import reading_rows
from lpplmon.sources.checks.screening import Screened
from tests.rules import Gain
from tests.series import dated, random_walk


def spells(closes, on, negative=False):
    """Each phase with its first row, for daily closes whose alarm is on at the rows `on`."""
    prices = dated(np.array(closes, float), freq="D")
    trace = AlarmTrace(np.isin(np.arange(len(prices)), on), first=5)
    phases = find_phases(Screened(prices), trace, 6, negative=negative)
    return [(phases.at(row), row) for row in phases.changes.tolist()]


def gently(*legs):
    """Straight lines from 100 through each (rows, price). So calm an asset breaks at about 5%."""
    rows, closes = zip((0, 100), *legs, strict=True)
    return np.interp(np.arange(rows[-1] + 1), rows, closes)


START = [("warming up", 0), ("calm", 5), ("bubble", 100)]
RISE = (200, 120)


def test_a_bubble_outlasts_its_alarm_by_two_months():
    assert spells(gently((400, 140)), range(100, 201)) == [*START, ("calm", 263)]


def test_a_fall_with_no_bubble_before_it_is_no_burst():
    assert spells(gently(RISE, (300, 60)), []) == START[:2]


def test_a_bubble_bursts_when_the_price_breaks_even_with_the_alarm_on():
    closes = gently(RISE, (300, 100))
    assert spells(closes, range(100, 300)) == [
        *START,
        ("bursting", np.argmax(closes[200:] < 114) + 200),
    ]


def test_a_burst_ends_after_six_months_without_a_new_low():
    assert spells(gently(RISE, (300, 99), (600, 105)), range(100, 201))[-1] == ("calm", 484)


def test_a_burst_ends_when_the_price_is_halfway_back():
    closes = gently(RISE, (250, 110), (350, 119))
    assert spells(closes, range(100, 201))[-1] == ("calm", np.argmax(closes[250:] > 117) + 250)


@pytest.mark.parametrize(("wait", "last"), [(200, "bursting"), (400, "calm")])
def test_a_top_can_break_for_a_year(wait, last):
    closes = gently(RISE, (200 + wait, 118), (240 + wait, 105))
    assert spells(closes, range(100, 201))[-1][0] == last


def test_a_negative_bubble_is_the_mirror_image():
    closes = gently(RISE, (300, 99), (600, 105))
    assert spells(1 / closes, range(100, 201), negative=True) == spells(closes, range(100, 201))


@pytest.mark.parametrize(
    ("daily", "least", "most"), [(0.001, 0.05, 0.05), (0.01, 0.09, 0.14), (0.05, 0.25, 0.25)]
)
def test_a_volatile_asset_must_fall_further_to_burst(daily, least, most):
    prices = dated(np.exp(np.random.default_rng(0).normal(0, daily, 800).cumsum()))
    assert least - 1e-9 <= 1 - break_price(prices, 799) / prices.closes[799] <= most + 1e-9


ALARMS = st.builds(
    Alarm,
    raise_at=st.sampled_from([0.08, 0.12, 0.16]),
    clear_below=st.sampled_from([-0.05, 0.05]),
    confirm_raise=st.integers(1, 2),
    confirm_clear=st.integers(1, 2),
)


def replayed(prices, alarm, negative=False):
    rows = reading_rows(Gain(), prices)
    (scores,) = score_series(Gain(), [prices])
    trace = AlarmTrace.of(len(prices), rows, alarm.run(scores)[0])
    return find_phases(Screened(prices), trace, 20, negative=negative)


@given(st.integers(0, 999), st.integers(20, 2500), ALARMS)
def test_later_prices_change_no_phase(seed, cut, alarm):
    prices = random_walk(2500, seed)
    whole, part = replayed(prices, alarm), replayed(prices[:cut], alarm)
    assert np.array_equal(whole.codes[:cut], part.codes)
    assert np.array_equal(whole.tops[:cut], part.tops)


@given(st.integers(0, 999), st.integers(20, 2500), ALARMS, st.booleans())
def test_looking_back_finds_the_phase_of_a_whole_replay(seed, rows, alarm, negative):
    series = [Screened(upright(random_walk(rows, seed), negative))]

    def score(places, wanted):
        return alarm_scores(Gain(), alarm, [series[i] for i in places], wanted)

    expected = replayed(series[0].prices, alarm, negative).at(rows - 1)
    assert latest_phases(Gain(), alarm, series, score, negative=negative) == [expected]


def test_looking_back_gives_up_at_its_limit_and_is_short_at_a_high():
    series = [Screened(dated(gently((2000, price)))) for price in (50, 200)]
    read = [0, 0]

    def score(places, wanted):
        for place, rows in zip(places, wanted, strict=True):
            read[place] += len(rows)
        return alarm_scores(Gain(), Alarm(), [series[i] for i in places], wanted)

    assert latest_phases(Gain(), Alarm(), series, score, most_readings=100) == [None, "calm"]
    assert read[0] == 1 and read[1] < 60


@given(st.lists(st.sampled_from([0.0, 1.0, 1.5, 2.0, 3.0, np.nan]), max_size=30), st.booleans())
def test_a_plain_alarm_runs_as_it_would_step_by_step(scores, on):
    class Stepwise(Alarm):
        pass

    fast, slow = (
        kind(raise_at=2, clear_below=1).run(np.array(scores), AlarmState(on))
        for kind in (Alarm, Stepwise)
    )
    assert (fast[0].tolist(), fast[1]) == (slow[0].tolist(), slow[1])


def test_sparing_fits_changes_no_alarm():
    detector = AdaptiveDetector(window=200, bonus=1)
    series = [Screened(random_walk(700, seed, drift=0.002)) for seed in range(6)]
    rows = [reading_rows(detector, each.prices) for each in series]
    exact = score_series(detector, series)
    bare = score_series(AdaptiveDetector(window=200, bonus=0), series)
    alarm = Alarm(raise_at=2, clear_below=1.5)

    def course(scores):
        return np.concatenate([alarm.run(each)[0] for each in scores]).tolist()

    assert course(bare) != course(exact), "the bonus must matter for this test to tell anything"
    assert course(alarm_scores(detector, alarm, series, rows)) == course(exact)
    assert course(score_series(detector, series, thresholds=[2, 1.5])) == course(exact)


def test_a_score_is_never_rounded_across_its_threshold():
    assert [score_text(score, 2.15) for score in (2.716, 2.1491, 2.15)] == ["2.72", "2.149", "2.15"]
