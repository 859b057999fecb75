"""An alarm through time: price and score, the windows that qualified, and its record."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.arrays import Bools, Ints, Times
from lpplmon.dates import TIME, iso
from lpplmon.evaluation.peaks import Scoring, find_peaks
from lpplmon.prices import PriceSeries
from lpplmon.report.figures import style
from lpplmon.report.figures.style import BLUE, FAINT, GREEN, INK, MUTED, RED, Spec
from lpplmon.results import percent
from lpplmon.store.pages import History, QualifiedFits

Record = Mapping[str, Any]

_LEAST_GAP = 5
"""Readings further apart than this many rows, and than their step, are not joined."""


def history_figure(
    prices: PriceSeries, history: History, *, step: int, alarm: Record, record: Record | None = None
) -> Spec:
    """Log price with episodes and peaks, above the score. `alarm` holds the alarm's settings."""
    dates, times = history.dates, prices.times
    rows = np.searchsorted(times, dates).clip(max=len(times) - 1)
    joined = np.append(np.diff(rows) <= max(step, _LEAST_GAP), False)
    # A reading stands until the next, or for one row if none follows it.
    until = np.where(joined, np.roll(dates, -1), times[np.minimum(rows + 1, len(times) - 1)])
    first, last = _runs(history.alarm, joined)
    return style.chart(
        [
            style.line("Close", times, prices.closes, INK, 1.2, showlegend=False),
            *_peaks(prices, record),
            *_score(history, joined),
        ],
        height=520,
        hovermode="x",
        showlegend=True,
        annotations=[style.heading(f"{prices.name}, log scale"), style.heading("Score", 0.25)],
        shapes=[*style.shading("Alarm on", dates[first], until[last]), *_thresholds(alarm)],
        xaxis=style.date_axis(times, anchor="y2", range=padded(times[0], times[-1])),
        yaxis=style.LOG_AXIS | {"domain": [0.33, 1]},
        yaxis2={"domain": [0, 0.25], "nticks": 4, "hoverformat": ".3~f"},
    )


def padded(first: np.datetime64, last: np.datetime64) -> Times:
    """A range of dates with room for a marker at either end."""
    room = (last - first) // 80
    return np.array([first - room, last + room], TIME)


def _runs(on: Bools, joined: Bools) -> tuple[Ints, Ints]:
    """The first and last places of each run of `on`. `joined` ties a place to the next."""
    goes_on = on & joined & np.roll(on, -1)
    return np.flatnonzero(on & ~np.roll(goes_on, 1)), np.flatnonzero(on & ~goes_on)


def _score(history: History, joined: Bools) -> list[Spec]:
    dates, scores = history.dates, history.scores
    breaks = np.flatnonzero(~joined[:-1]) + 1
    x, y = np.insert(dates, breaks, dates[breaks]), np.insert(scores, breaks, np.nan)
    lower = {"yaxis": "y2", "showlegend": False}
    path = style.line("Score", x, y, BLUE, 1, **lower)
    path["line"]["shape"] = "hv"
    ends = ~joined
    return [path, style.dots("Latest", dates[ends], scores[ends], BLUE, hoverinfo="skip", **lower)]


def _thresholds(alarm: Record) -> list[Spec]:
    if alarm["type"] != "threshold":  # a user's own alarm may mean anything by these
        return []
    high, low = alarm["raise_at"], alarm["clear_below"]
    rules = [style.level(high, RED, "4px,3px", "y2", name=f"Raises at {high:g}", showlegend=True)]
    if low not in (None, high):
        name = f"Clears below {low:g}"
        rules.append(style.level(low, MUTED, "1px,3px", "y2", name=name, showlegend=True))
    return rules


def _peaks(prices: PriceSeries, record: Record | None) -> list[Spec]:
    found = find_peaks(prices.closes, Scoring(**record["scoring"]) if record else Scoring())
    warned = {p["date"]: p["lead"] is not None for p in record["peak_list"]} if record else {}
    outcomes = [warned.get(iso(time)) for time in prices.times[found.rows]]
    traces = []
    for outcome, name, colour, symbol in (
        (True, "Peak, warned", GREEN, "arrow-down"),
        (False, "Peak, missed", RED, "arrow-down-open"),
        (None, "Peak, not scored" if record else "Peak", MUTED, "circle-open"),
    ):
        chosen = np.array([each is outcome for each in outcomes], bool)
        if chosen.any():
            rows = found.rows[chosen]
            trace = style.dots(name, prices.times[rows], prices.closes[rows], colour, 10, symbol)
            trace["marker"]["line"] = {"width": 1.5, "color": colour}
            falls = [f"then fell {fall:.0%}" for fall in found.falls[chosen]]
            traces.append(trace | {"text": falls, "cliponaxis": False, "hoverinfo": "text+name"})
    return traces


def windows_figure(fits: QualifiedFits, dates: Times) -> Spec:
    """Which window lengths qualified at which of the readings' `dates`, above where they put tc."""
    lengths, lanes = np.unique(fits.rows, return_inverse=True)
    places = np.searchsorted(dates, fits.ends).clip(max=len(dates) - 1)
    # Lanes lie end to end with a gap between, so that a run is a stretch of consecutive codes.
    codes = np.unique(lanes * (len(dates) + 1) + places)
    first, last = _runs(np.ones(len(codes), bool), np.append(np.diff(codes) == 1, False))
    lane, start = np.divmod(codes[first], len(dates) + 1)
    end = codes[last] % (len(dates) + 1)
    spacing = np.median(np.diff(dates)) if len(dates) > 1 else np.timedelta64(1, "D")
    x = style.segments(dates[start], dates[end] + spacing)
    y = style.segments(lane.astype(float), lane.astype(float))

    upper, lower = min(12 + 16 * len(lengths), 190), 250
    split = lower / (upper + 44 + lower)
    width = min(upper / len(lengths) * 0.85, 14)
    ticks = np.unique(np.linspace(0, len(lengths) - 1, 6).round().astype(int))
    span = np.array([dates[0], dates[-1]])
    return style.chart(
        [
            style.line("Qualified", x, y, BLUE, width, hoverinfo="skip", showlegend=False),
            *_drift(fits),
            style.line("tc = that day", span, span, MUTED, 1, "dot", yaxis="y2", hoverinfo="skip"),
        ],
        height=upper + lower + 140,
        hovermode="x",
        annotations=[
            style.heading("Window lengths that qualified, in rows"),
            style.heading("Where they put tc", split),
        ],
        xaxis=style.date_axis(dates, anchor="y2"),
        yaxis={
            "domain": [1 - upper / (upper + 44 + lower), 1],
            "range": [-0.6, len(lengths) - 0.4],
            "tickvals": ticks,
            "ticktext": lengths[ticks].astype(str).tolist(),
        },
        yaxis2=style.date_axis(fits.tc, domain=[0, split]),
    )


def _drift(fits: QualifiedFits) -> list[Spec]:
    by_date = pd.Series(fits.tc.astype(np.int64)).groupby(fits.ends.astype(np.int64))
    low, middle, high = (
        by_date.quantile(share, interpolation="nearest").to_numpy().astype(np.int64).astype(TIME)
        for share in (0.1, 0.5, 0.9)
    )
    ends, wide = np.unique(fits.ends), low < high
    name = "Median tc" if wide.any() else "tc"
    traces = [style.dots(name, ends, middle, BLUE, 5, yaxis="y2")]
    if wide.any():
        x, y = style.segments(ends[wide], ends[wide]), style.segments(low[wide], high[wide])
        spread = style.line("Middle 80% of fits", x, y, FAINT, 1, yaxis="y2", hoverinfo="skip")
        traces.insert(0, spread)
    return traces


def precision_figure(record: Record) -> Spec:
    """The alarm's precision beside its rivals' and the base rate."""
    rules = (
        ("This alarm", record["precision"], BLUE),
        ("Paper's rule", record["paper"] and record["paper"]["precision"], FAINT),
        ("Run-up", record["baseline"]["precision"], FAINT),
        ("Base rate", record["base_rate"], FAINT),
    )
    return _shares("Precision", [rule for rule in rules if rule[1] is not None])


def time_in_alarm_figure(record: Record) -> Spec:
    """How much the alarm is on, beside how much it is on where there is no bubble."""
    rules = [("This asset", record["time_in_alarm"], BLUE)]
    if noise := record["surrogates"]:
        rules.append(("Surrogates", noise["time_in_alarm"], FAINT))
    return _shares("Time in alarm", rules)


def _shares(title: str, rules: list[tuple[str, float, str]]) -> Spec:
    labels, values, colours = zip(*rules, strict=True) if rules else ((), (), ())
    return style.bars(title, labels, values, [percent(value) for value in values], colours)
