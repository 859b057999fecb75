"""Which changes of an alarm a target has yet to hear of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpplmon.alarms.episodes import Episode, raised_by
from lpplmon.store.monitoring.watermarks import Watermark


class Change(NamedTuple):
    date: np.datetime64
    on: bool
    correction: bool = False
    """True if the past changed, so that the alarm is not as the target was last told."""


def untold(
    episodes: Sequence[Episode], told: Watermark | None, through: np.datetime64
) -> list[Change]:
    """The changes that take a target from what it was told to the alarm's state at `through`."""
    if told is None:
        since = raised_by(episodes, through)
        return [] if since is None else [Change(since, True)]
    start = min(told.date, through)
    on = raised_by(episodes, start) is not None
    return ([] if on == told.alarm else [Change(start, on, correction=True)]) + [
        Change(date, raised)
        for episode in episodes
        for date, raised in ((episode.raised, True), (episode.cleared, False))
        if date is not None and start < date <= through
    ]
