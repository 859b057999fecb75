"""An alarm through time: price, episodes and peaks, above the score."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lpplmon.alarms.peaks import Scoring, find_peaks
from lpplmon.core.arrays import Bools, Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, GREEN, INK, MUTED, RED, Spec, runs
from lpplmon.core.dates import iso
from lpplmon.core.prices import PriceSeries
from lpplmon.store.page_queries import History

Record = Mapping[str, Any]

MOST_ROWS = 30_000
"""Only the latest rows are drawn: over a century of days, but a few years of hours."""
_LEAST_GAP = 5
"""Readings further apart than this many rows, and than their step, are not joined."""


def history_figure(
    prices: PriceSeries, history: History, *, step: int, alarm: Record, record: Record | None = None
) -> Spec:
    """Log price with episodes and peaks, above the score. `alarm` holds the alarm's settings."""
    times = prices.times
    start = max(int(np.searchsorted(times, history.dates[-1], "right")) - MOST_ROWS, 0)
    drawn = prices[start : start + MOST_ROWS]
    history = History(*(column[history.dates >= drawn.times[0]] for column in history))
    dates = history.dates
    rows = np.searchsorted(times, dates).clip(max=len(times) - 1)
    joined = np.append(np.diff(rows) <= max(step, _LEAST_GAP), False)
    # A reading stands until the next, or for one row if none follows it.
    until = np.where(joined, np.roll(dates, -1), times[np.minimum(rows + 1, len(times) - 1)])
    first, last = runs(history.alarm, joined)
    figure = style.timeline(
        [
            style.line("Close", drawn.times, drawn.closes, INK, 1.2, showlegend=False),
            *_peaks(prices, drawn.times, record),
            *_score(history, joined),
        ],
        drawn.times,
        height=520,
        showlegend=True,
        annotations=[style.heading("Price, log scale"), style.heading("Score", 0.28)],
        shapes=[*style.shading("Alarm on", dates[first], until[last]), *_thresholds(alarm)],
        yaxis=style.log_axis(drawn.closes, domain=[0.36, 1]),
        yaxis2={"domain": [0, 0.28], "nticks": 5, "hoverformat": ".3~f"},
    )
    figure["layout"]["xaxis"]["anchor"] = "y2"
    return figure


def _score(history: History, joined: Bools) -> list[Spec]:
    dates, scores = history.dates, history.scores
    breaks = np.flatnonzero(~joined[:-1]) + 1
    x, y = np.insert(dates, breaks, dates[breaks]), np.insert(scores, breaks, np.nan)
    lower: Spec = {"yaxis": "y2", "showlegend": False}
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


def _peaks(prices: PriceSeries, drawn: Times, record: Record | None) -> list[Spec]:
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
        chosen &= np.isin(prices.times[found.rows], drawn)
        if chosen.any():
            rows = found.rows[chosen]
            trace = style.dots(name, prices.times[rows], prices.closes[rows], colour, 10, symbol)
            trace["marker"]["line"] = {"width": 1.5, "color": colour}
            falls = [f"then fell {fall:.0%}" for fall in found.falls[chosen]]
            traces.append(trace | {"text": falls, "cliponaxis": False, "hoverinfo": "text+name"})
    return traces
