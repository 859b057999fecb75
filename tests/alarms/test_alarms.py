import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon import RunUpDetector, Scheduler
from lpplmon.alarms.alarm import Alarm, AlarmState
from lpplmon.alarms.episodes import Episode, find_episodes
from lpplmon.core.errors import InputError

DATES = np.arange("2020-01-01", "2020-03-01", dtype="datetime64[D]")
scores = st.lists(st.sampled_from([0, 0.4, 1, np.nan]), max_size=40).map(np.array)
alarms = st.builds(
    Alarm,
    clear_below=st.sampled_from([None, 0.2]),
    confirm_raise=st.integers(1, 3),
    confirm_clear=st.integers(1, 3),
)


def test_thresholds_and_confirmation():
    alarm = Alarm(raise_at=5, clear_below=2, confirm_raise=2, confirm_clear=2)
    on, _ = alarm.run(np.array([9, 4, 5, np.nan, 6, 3, 1, 2, 1, 0, 9]))
    assert on.astype(int).tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 1, 0, 0]


def test_episodes_run_from_raise_to_clear_or_stay_open():
    on = np.array([0, 1, 1, 0, 1], bool)
    assert find_episodes(DATES[:5], on) == (Episode(DATES[1], DATES[3]), Episode(DATES[4]))
    assert find_episodes(DATES[2:5], on[2:], DATES[1]) == find_episodes(DATES[:5], on)


@given(alarms, scores, scores)
def test_stopping_and_carrying_on_changes_nothing(alarm, before, after):
    whole, final = alarm.run(np.concatenate([before, after]))
    rest, state = alarm.run(after, alarm.run(before)[1])
    assert (rest.tolist(), state) == (whole[len(before) :].tolist(), final)


@given(alarms, scores, scores)
def test_a_settled_alarm_is_the_same_after_any_past(alarm, past, recent):
    assert alarm.settled(recent) in (None, alarm.run(np.concatenate([past, recent]))[1].on)


def test_only_a_decisive_score_settles_an_alarm():
    alarm = Alarm(raise_at=5, clear_below=2)
    assert [alarm.settled(np.array(s)) for s in ([3.0], [6.0, 3], [1.0, 3])] == [None, True, False]


def test_clearing_above_the_raise_is_refused():
    with pytest.raises(InputError, match="clear_below"):
        Alarm(raise_at=1, clear_below=2)


class Resting(Alarm):
    """Ignores the 20 readings after it clears."""

    def advance(self, state, score):
        if state.streak < 0:
            return AlarmState(False, state.streak + 1)
        after = super().advance(state, score)
        return AlarmState(False, -20) if state.on and not after.on else after


@given(scores, scores)
def test_an_alarm_with_states_of_its_own_is_not_settled_wrongly(past, recent):
    alarm = Resting()
    assert alarm.settled(recent) in (None, alarm.run(np.concatenate([past, recent]))[1].on)


def test_scan_agrees_with_replay_on_an_alarm_with_states_of_its_own():
    scheduler = Scheduler("sample:nasdaq", RunUpDetector(), Resting())
    replay = scheduler.replay(end="2000-04-28")
    assert replay.scores[-1] > 0.5 and not replay.alarm[-1]
    assert not scheduler.scan("2000-04-28").standings[0].alarm
