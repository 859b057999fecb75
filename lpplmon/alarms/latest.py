"""Where an alarm and its phase stand, from as few readings and fits as will settle them."""

from collections.abc import Callable, Sequence

import numpy as np

from lpplmon.alarms.alarm import Alarm, AlarmState, certain_from, is_plain
from lpplmon.alarms.phases import AlarmTrace, find_phases, fresh_start, look_back, upright
from lpplmon.core.arrays import Bools, Floats, Ints
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.rolling import score_series
from lpplmon.detectors.windows import last_window, reading_rows
from lpplmon.sources.checks.screening import Screened

Scorer = Callable[[Sequence[int], Sequence[Ints]], Sequence[Floats]]
"""Given some places in a list of series, and rows of each, the scores that an alarm takes in."""


def alarm_scores(
    detector: BubbleDetector,
    alarm: Alarm,
    series: Sequence[Screened],
    rows: Sequence[Ints],
    workers: Workers = SERIAL,
    label: str | None = "Fitting",
) -> list[Floats]:
    """Scores at each series' consecutive `rows` that move the alarm as the exact ones would."""

    def in_doubt(low: Floats, high: Floats) -> Bools:
        return alarm.run(low)[0] != alarm.run(high, AlarmState(on=True))[0]

    doubt = in_doubt if is_plain(alarm) else None
    return score_series(detector, series, ends=rows, workers=workers, label=label, thresholds=doubt)


def latest_phases(
    detector: BubbleDetector,
    alarm: Alarm,
    series: Sequence[Screened],
    score: Scorer,
    *,
    negative: bool = False,
    most_readings: int | None = None,
) -> list[str | None]:
    """Each series' last phase, or None where it needs more than `most_readings` of that series."""
    rows = [reading_rows(detector, each.prices) for each in series]
    scores = [np.empty(0) for _ in series]
    phases: list[str | None] = [None] * len(series)
    depths = dict.fromkeys(range(len(series)), max(alarm.confirm_raise, alarm.confirm_clear))
    while depths:
        wanted = [rows[i][: len(rows[i]) - len(scores[i])][-more:] for i, more in depths.items()]
        places, depths = list(depths), {}
        for i, older in zip(places, score(places, wanted), strict=True):
            scores[i] = np.concatenate([older, scores[i]])
            window = last_window(detector, series[i].prices)
            phases[i] = _settled(series[i], alarm, rows[i], scores[i], window, negative)
            if phases[i] is None:
                likely = np.count_nonzero(
                    rows[i] >= look_back(upright(series[i].aligned, negative))
                )
                total = min(max(int(likely), 2 * len(scores[i])), len(rows[i]))
                if most_readings is None or total <= most_readings:
                    depths[i] = total - len(scores[i])
    return phases


def _settled(
    screened: Screened, alarm: Alarm, rows: Ints, scores: Floats, window: int, negative: bool
) -> str | None:
    """The last phase, if `scores`, which are those of the last of `rows`, suffice."""
    length, read = len(screened.prices), rows[-len(scores) :]
    certain = 0 if len(read) == len(rows) else certain_from(alarm, scores)
    if certain == len(read):
        return None
    on = AlarmTrace.of(length, read[certain:], alarm.run(scores)[0][certain:]).on
    trace = AlarmTrace(on, int(rows[0]), int(read[certain]))
    # While prices are beyond repair, the phase is that of the last row before them.
    sound = int(np.flatnonzero(~screened.beyond_repair(window)).max(initial=0))
    for row, prices in screened.as_known(sound):
        if fresh_start(upright(prices, negative), trace, row) is None:
            return None
    return find_phases(screened, trace, window, length - 1, negative=negative).at(length - 1)
