"""Episodes: the spells in which an alarm was on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpplmon.core.arrays import Bools, Times
from lpplmon.core.dates import TIME


@dataclass(frozen=True, slots=True)
class Episode:
    """From the reading that raised the alarm to the one that cleared it, if one has."""

    raised: np.datetime64
    """The date on which the alarm was raised."""
    cleared: np.datetime64 | None = None
    """The date on which it cleared, or None while it is still on."""


def find_episodes(
    dates: Times, on: Bools, open_since: np.datetime64 | None = None
) -> tuple[Episode, ...]:
    """The runs of `on`. `open_since` is the raise of an episode that was open before `dates`."""
    changes = list(dates[np.flatnonzero(np.diff(on, prepend=open_since is not None))])
    if open_since is not None:
        changes.insert(0, open_since)
    return tuple(Episode(*changes[i : i + 2]) for i in range(0, len(changes), 2))


def in_alarm(episodes: Sequence[Episode], dates: Times) -> Bools:
    """Whether each date falls in one of these episodes: the way back from `find_episodes`."""
    changes = [date for e in episodes for date in (e.raised, e.cleared) if date is not None]
    return np.searchsorted(np.array(changes, TIME), dates, "right") % 2 == 1


def raised_by(episodes: Sequence[Episode], date: np.datetime64) -> np.datetime64 | None:
    """When the alarm that was on at `date` was raised, or None if it was off."""
    for episode in episodes:
        if episode.raised <= date and (episode.cleared is None or date < episode.cleared):
            return episode.raised
    return None
