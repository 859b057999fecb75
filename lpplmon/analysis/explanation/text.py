"""An Explanation in words."""

import math
from typing import TYPE_CHECKING

from lpplmon.alarms.alarm import Alarm, clear_level, score_text
from lpplmon.analysis.critical_time import tc_between
from lpplmon.analysis.diagnosis.diagnose import diagnose
from lpplmon.core.dates import iso
from lpplmon.core.results import wrap
from lpplmon.core.spelling import setting
from lpplmon.detectors.windows import recent_year
from lpplmon.model.stretch import three_years
from lpplmon.sources.checks.screening import data_notes

if TYPE_CHECKING:
    from lpplmon.analysis.explanation.explain import Explanation


def describe(found: "Explanation") -> str:
    reading, alarm = found.reading, found._alarm
    # A subclass of Alarm may not follow the thresholds that it inherits.
    is_high = reading.score >= clear_level(alarm) if type(alarm) is Alarm else reading.verdict
    undated = (
        "The score is low, so no start or critical time is estimated. A curve can be fitted to "
        f"any prices, and {setting('dates', True)} shows its dates all the same."
    )
    dates = _dates(found) if is_high or found._dates else [wrap(undated)]
    notes = data_notes({found.asset: found.data})
    if math.isnan(reading.score):
        heading = f"{found.asset} has no score on {iso(found.date)} under {found.strategy}."
        return "\n\n".join([heading, *notes, *(dates if found._dates else ())])
    return "\n\n".join([_answer(found, alarm), *notes, reading._reasons(), *dates])


def _answer(found: "Explanation", alarm: Alarm) -> str:
    score, raise_at, clear_below = found.reading.score, alarm.raise_at, clear_level(alarm)
    nearest = min(raise_at, clear_below, key=lambda level: abs(level - score))
    answer = f"{found.asset} scores {score_text(score, nearest)} on {iso(found.date)}"
    rule = ""
    if type(alarm) is Alarm:
        if score >= raise_at:
            answer += ", high enough to raise the alarm"
        elif score >= clear_below:
            answer += ", enough to keep an alarm on but not to raise one"
        else:
            answer += ", too low for an alarm"
        rule = (
            f"It raises its alarm at {raise_at:g}{_in_a_row(alarm.confirm_raise)} and clears it "
            f"below {clear_below:g}{_in_a_row(alarm.confirm_clear)}. "
        )
    return f"{answer}.\n" + wrap(
        f"The strategy is {found.strategy}. {rule}This explains one date's score. `check` says "
        "whether the asset is calm, in a bubble or bursting, which also depends on earlier dates: "
        "a bubble outlasts its alarm, and the score drops as it bursts."
    )


def _in_a_row(readings: int) -> str:
    return f" ({readings} readings in a row)" * (readings > 1)


def _dates(found: "Explanation") -> list[str]:
    # The estimates agree too well, since they share their prices and a start chosen for its fit.
    prices = found._prices[-three_years(recent_year(found._prices)) :]
    interval = diagnose(prices, seed=found._seed).interval
    scenarios, fits = found.scenarios.scenarios, found.quantiles.fits
    estimates = [each.tc for each in scenarios] + [each.tc for each in fits]
    horizons = [each.horizon for each in scenarios] + [each.curve.horizon for each in fits]
    open_ended = max(horizons) > found._bubble.cadence.year - 0.5
    if interval:
        estimates += [interval.earliest, interval.latest]
        open_ended |= interval.open_ended
    span = tc_between(min(estimates), max(estimates), open_ended, rough=True)
    return [
        found.start.summary(),
        wrap(
            f"The fits put the critical time, tc, {span}. That range holds each estimate below "
            f"and the 90% interval that `fit` gives for the last {len(prices)} rows. tc is where "
            "a fitted curve ends. It is a weak guide, and need not be a crash."
        ),
        found.scenarios.summary(),
        found.quantiles.summary(),
    ]
