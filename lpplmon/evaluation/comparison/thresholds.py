"""Moves an alarm's thresholds until it is on for a given share of the time.

They depend on the scores alone, never on what prices did next.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from lpplmon.alarms.alarm import OFF, Alarm, clear_level
from lpplmon.core.arrays import Bools, Floats, Ints, Times


def share_in_alarm(alarms: Sequence[Bools]) -> float:
    return float(np.concatenate(alarms).mean())


def run_each(alarm: Alarm, scores: Sequence[Floats]) -> list[Bools]:
    return [alarm.run(one)[0] for one in scores]


def levels_of(scores: Sequence[Floats]) -> Floats:
    """The distinct scores, rising, without the lowest: raising there is being always on."""
    pooled = np.concatenate(scores)
    return np.unique(pooled[~np.isnan(pooled)])[1:]


def moved(alarm: Alarm, raise_at: float, floor: float) -> Alarm:
    """`alarm` with both thresholds moved together, but clearing no lower than `floor`.

    Without a floor, a score that stops at zero could be left with an alarm that never clears.
    """
    gap = alarm.raise_at - clear_level(alarm)
    thresholds = {"raise_at": float(raise_at), "clear_below": float(max(raise_at - gap, floor))}
    return alarm.model_copy(update=thresholds)


def matched(alarm: Alarm, scores: Sequence[Floats], share: float) -> Alarm:
    """The one alarm for all these series that comes nearest to being on for `share` of readings."""
    levels = levels_of(scores)
    if not len(levels):
        return alarm

    @cache
    def shortfall(index: int) -> float:
        return share - share_in_alarm(run_each(moved(alarm, levels[index], levels[0]), scores))

    crossing = bisect_left(range(len(levels) - 1), 0.0, key=shortfall)
    nearest = min((crossing, max(crossing - 1, 0)), key=lambda index: abs(shortfall(index)))
    return moved(alarm, levels[nearest], levels[0])


def decades_of(times: Times) -> Ints:
    """1980 for any time in the 1980s."""
    return (times.astype("datetime64[Y]").astype(np.int64) + 1970) // 10 * 10


def run_by_decade(alarms: Mapping[int, Alarm], scores: Floats, decades: Ints) -> Bools:
    """Judge each score by its decade's alarm. An episode carries on into the next decade."""
    on, state = np.zeros(len(scores), bool), OFF
    for decade in np.unique(decades).tolist():
        inside = decades == decade
        on[inside], state = alarms[decade].run(scores[inside], state)
    return on
