"""An alarm's state on chosen dates, from as few readings as will settle it."""

from collections.abc import Sequence

import numpy as np

from lpplmon.alarms.alarm import Alarm, clear_level, is_plain
from lpplmon.core.arrays import Bools, Floats, Ints
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.rolling import score_series


def thresholds_of(alarms: Sequence[Alarm]) -> list[float] | None:
    """All that these alarms compare a score with, or None if one has a rule of its own."""
    if any(type(alarm) is not Alarm for alarm in alarms):
        return None
    return [level for alarm in alarms for level in (alarm.raise_at, clear_level(alarm))]


def settling_scores(
    detector: BubbleDetector,
    alarms: Sequence[Alarm],
    series: Sequence[PriceSeries],
    rows: Ints,
    places: Sequence[Ints],
    *,
    exact: bool = False,
    workers: Workers = SERIAL,
) -> Floats:
    """Each series' scores at `rows`, left as NaN where they cannot matter.

    Run over them, each alarm is on at a series' rising `places` just when it would be with every
    row read. Unless `exact`, a score need only lie on the right side of the alarms' thresholds.
    """
    scores = np.full((len(series), len(rows)), np.nan)
    thresholds = None if exact else thresholds_of(alarms)
    # Each place is read back from, at most as far as the place before it.
    spans = [np.array([np.append(0, own + 1)[:-1], own]) for own in places]
    known, depth = 0, max(alarm.confirm_clear for alarm in alarms)
    while any(span.size for span in spans):
        back = np.arange(known, min(depth, len(rows)))[::-1]
        older = [(first[:, None], last[:, None] - back) for first, last in spans]
        wanted = [at[at >= first] for first, at in older]
        ends = [rows[at] for at in wanted]
        found = score_series(
            detector, series, ends=ends, workers=workers, label=None, thresholds=thresholds
        )
        for i, own in enumerate(scores):
            own[wanted[i]] = found[i]
            unread = spans[i][:, spans[i][1] - spans[i][0] >= depth]
            doubts = [_in_doubt(alarm, own, unread[1] + 1, depth) for alarm in alarms]
            spans[i] = unread[:, np.any(doubts, axis=0)]
        known, depth = depth, 2 * depth
    return scores


def _in_doubt(alarm: Alarm, scores: Floats, stops: Ints, depth: int) -> Bools:
    """Whether the `depth` scores before each stop leave the alarm's state to earlier ones."""
    runs = scores[stops[:, None] - depth + np.arange(depth)]
    if is_plain(alarm):
        return ~((runs >= alarm.raise_at) | (runs < clear_level(alarm))).any(axis=1)
    return np.array([alarm.settled(run) is None for run in runs], bool)
