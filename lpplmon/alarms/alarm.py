"""Alarm: turns a run of scores into episodes."""

import math
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.settings import Component


class AlarmState(NamedTuple):
    """All that an alarm remembers, so that it can stop and carry on."""

    on: bool = False
    """Whether the alarm is on."""
    streak: int = 0
    """Readings in a row that have called for a change."""


OFF = AlarmState()


class Alarm(Component):
    """Raises at one threshold and clears below a lower one, each once it is confirmed.

    A subclass overrides `calls_for_raise` and `calls_for_clear`, or `advance` itself.
    """

    kind: ClassVar[str] = "threshold"

    raise_at: float = 0.5
    """The score at or above which the alarm is raised."""
    clear_below: float | None = None
    """The score below which it clears. If not given, it is `raise_at`."""
    confirm_raise: int = Field(1, ge=1, le=1000)
    """How many readings in a row must call for a raise."""
    confirm_clear: int = Field(1, ge=1, le=1000)
    """How many readings in a row must call for clearing."""

    @model_validator(mode="after")
    def _clears_no_higher(self) -> Self:
        if self.clear_below is not None and self.clear_below > self.raise_at:
            raise ValueError(f"clear_below ({self.clear_below}) exceeds raise_at ({self.raise_at})")
        return self

    def calls_for_raise(self, score: float) -> bool:
        """Whether this score counts towards raising the alarm."""
        return score >= self.raise_at

    def calls_for_clear(self, score: float) -> bool:
        """Whether this score counts towards clearing the alarm."""
        return score < clear_level(self)

    def advance(self, state: AlarmState, score: float) -> AlarmState:
        """The state after one more reading."""
        if not (self.calls_for_clear(score) if state.on else self.calls_for_raise(score)):
            return AlarmState(state.on) if state.streak else state
        if state.streak + 1 >= (self.confirm_clear if state.on else self.confirm_raise):
            return AlarmState(not state.on)
        return AlarmState(state.on, state.streak + 1)

    def run(self, scores: Floats, state: AlarmState = OFF) -> tuple[Bools, AlarmState]:
        """Whether the alarm is on after each score, and its final state. NaN changes nothing."""
        if is_plain(self) and not state.streak:  # it is as its latest decisive score left it
            raises = np.append(state.on, scores >= self.raise_at)
            decisive = raises | np.append(True, scores < clear_level(self))
            states = raises[np.maximum.accumulate(np.arange(len(raises)) * decisive)]
            return states[1:], AlarmState(bool(states[-1]))
        on = []
        for score in scores.tolist():
            if not math.isnan(score):
                state = self.advance(state, score)
            on.append(state.on)
        return np.array(on, bool), state

    def settled(self, scores: Floats) -> bool | None:
        """Whether the alarm is on after these scores; None if that depends on earlier ones."""
        return bool(self.run(scores)[0][-1]) if certain_from(self, scores) < len(scores) else None


def clear_level(alarm: Alarm) -> float:
    """The score below which the alarm clears."""
    return alarm.raise_at if alarm.clear_below is None else alarm.clear_below


def score_text(score: float, raise_at: float | None) -> str:
    """Two decimals, or more where two would seem to cross the threshold."""
    for decimals in (2, 3, 4, 6):
        if raise_at is None or (round(score, decimals) >= raise_at) == (score >= raise_at):
            break
    return f"{score:.{decimals}f}"


def is_plain(alarm: Alarm) -> bool:
    """Whether the alarm is two thresholds and nothing more."""
    return type(alarm) is Alarm and alarm.confirm_raise == alarm.confirm_clear == 1


def certain_from(alarm: Alarm, scores: Floats) -> int:
    """The place from which earlier scores cannot change whether the alarm is on."""
    if (type(alarm).advance, type(alarm).run) != (Alarm.advance, Alarm.run):
        return len(scores)  # it may reach states other than those tried below
    states = {AlarmState(False, streak) for streak in range(alarm.confirm_raise)}
    states |= {AlarmState(True, streak) for streak in range(alarm.confirm_clear)}
    certain = 0
    for place, score in enumerate(scores.tolist()):
        if not math.isnan(score):
            states = {alarm.advance(state, score) for state in states}
        if len(states) == 1:
            break
        if len({state.on for state in states}) > 1:
            certain = place + 1
    return certain
