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
    streak: int = 0
    """Readings in a row that have called for a change."""


OFF = AlarmState()


class Alarm(Component):
    """Raises at one threshold and clears below a lower one, each once it is confirmed.

    A subclass overrides `calls_for_raise` and `calls_for_clear`, or `advance` itself.
    """

    kind: ClassVar[str] = "threshold"

    raise_at: float = 0.5
    clear_below: float | None = None
    """By default, `raise_at`."""
    confirm_raise: int = Field(1, ge=1, le=1000)
    confirm_clear: int = Field(1, ge=1, le=1000)

    @model_validator(mode="after")
    def _clears_no_higher(self) -> Self:
        if self.clear_below is not None and self.clear_below > self.raise_at:
            raise ValueError(f"clear_below ({self.clear_below}) exceeds raise_at ({self.raise_at})")
        return self

    def calls_for_raise(self, score: float) -> bool:
        return score >= self.raise_at

    def calls_for_clear(self, score: float) -> bool:
        return score < (self.raise_at if self.clear_below is None else self.clear_below)

    def advance(self, state: AlarmState, score: float) -> AlarmState:
        """The state after one more reading."""
        if not (self.calls_for_clear(score) if state.on else self.calls_for_raise(score)):
            return AlarmState(state.on) if state.streak else state
        if state.streak + 1 >= (self.confirm_clear if state.on else self.confirm_raise):
            return AlarmState(not state.on)
        return AlarmState(state.on, state.streak + 1)

    def run(self, scores: Floats, state: AlarmState = OFF) -> tuple[Bools, AlarmState]:
        """Whether the alarm is on after each score, and its final state. NaN changes nothing."""
        on = []
        for score in scores.tolist():
            if not math.isnan(score):
                state = self.advance(state, score)
            on.append(state.on)
        return np.array(on, bool), state

    def settled(self, scores: Floats) -> bool | None:
        """Whether the alarm is on after these scores; None if that depends on earlier ones."""
        if (type(self).advance, type(self).run) != (Alarm.advance, Alarm.run):
            return None  # it may reach states other than those tried below
        states = {AlarmState(False, streak) for streak in range(self.confirm_raise)}
        states |= {AlarmState(True, streak) for streak in range(self.confirm_clear)}
        for score in scores[~np.isnan(scores)].tolist():
            states = {self.advance(state, score) for state in states}
        answers = {state.on for state in states}
        return answers.pop() if len(answers) == 1 else None
