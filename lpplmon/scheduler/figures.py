"""An alarm through time: price, episodes and peaks, above the score."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lpplmon.alarms.peaks import Scoring, find_peaks, scoring_for
from lpplmon.core.arrays import Bools, Floats, Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, GREEN, INK, MUTED, RED, Spec, runs
from lpplmon.core.dates import iso
from lpplmon.core.prices import PriceSeries

if TYPE_CHECKING:
    from lpplmon.store.page_queries import History

Record = Mapping[str, Any]

MOST_ROWS = 30_000
"""Only the latest rows are drawn: over a century of days, but a few years of hours."""
_SIGNS = {"positive": RED, "negative": GREEN}
_LEAST_GAP = 5
"""Readings further apart than this many rows, and than their step, are not joined."""


def history_figure(
    prices: PriceSeries,
    history: "History",
    strategy: Record,
    step: int,
    record: Record | None,
    details: Mapping[str, Floats] | None,
) -> Spec:
    """Log price with episodes and peaks, above the score. `strategy` is its plain settings.

    Where `details` has a confidence for each sign, the two are drawn in the score's place.
    """
    times = prices.times
    start = max(int(np.searchsorted(times, history.dates[-1], "right")) - MOST_ROWS, 0)
    drawn = prices[start : start + MOST_ROWS]
    shown = history.dates >= drawn.times[0]
    dates, heading, lines = history.dates[shown], "Score", [("Score", history.scores, BLUE)]
    followed = ""
    if details and details.keys() >= _SIGNS.keys():
        heading, followed = "Confidence", strategy["detector"].get("sign", "")
        lines = [(f"{sign.title()} bubble", details[sign], tone) for sign, tone in _SIGNS.items()]
    scoring = scoring_of(strategy, record, prices)
    rows = np.searchsorted(times, dates).clip(max=len(times) - 1)
    joined = np.append(np.diff(rows) <= max(step, _LEAST_GAP), False)
    # A reading stands until the next, or for one row if none follows it.
    until = np.where(joined, np.roll(dates, -1), times[np.minimum(rows + 1, len(times) - 1)])
    first, last = runs(history.alarm[shown], joined)
    figure = style.timeline(
        [
            style.line("Close", drawn.times, drawn.closes, INK, 1.2, showlegend=False),
            *_peaks(prices, drawn.times, scoring, record),
            *(
                trace
                for name, values, colour in lines
                for trace in _score(name, dates, values[shown], joined, colour, len(lines) > 1)
            ),
        ],
        drawn.times,
        height=520,
        showlegend=True,
        annotations=[style.heading("Price, log scale"), style.heading(heading, 0.28)],
        shapes=[
            *style.shading("Alarm on", dates[first], until[last]),
            *_thresholds(strategy["alarm"], followed),
        ],
        yaxis=style.log_axis(drawn.closes, domain=[0.36, 1]),
        yaxis2={"domain": [0, 0.28], "nticks": 5, "hoverformat": ".3~f"},
    )
    figure["layout"]["xaxis"]["anchor"] = "y2"
    return figure


def scoring_of(strategy: Record, record: Record | None, prices: PriceSeries) -> Scoring:
    return Scoring(**record["scoring"]) if record else scoring_for(strategy["detector"], prices)


def _score(
    name: str, dates: Times, scores: Floats, joined: Bools, colour: str, in_legend: bool
) -> list[Spec]:
    breaks = np.flatnonzero(~joined[:-1]) + 1
    x, y = np.insert(dates, breaks, dates[breaks]), np.insert(scores, breaks, np.nan)
    path = style.line(name, x, y, colour, 1, yaxis="y2", showlegend=in_legend)
    path["line"]["shape"] = "hv"
    unlisted: Spec = {"yaxis": "y2", "showlegend": False, "hoverinfo": "skip"}
    return [path, style.dots("Latest", dates[~joined], scores[~joined], colour, **unlisted)]


def _thresholds(alarm: Record, followed: str) -> list[Spec]:
    """`followed` names the line that the alarm follows, where there are two."""
    if alarm["type"] != "threshold":  # a user's own alarm may mean anything by these
        return []
    high, low = alarm["raise_at"], alarm["clear_below"]
    name = f"{followed} raises at {high:g}".strip().capitalize()
    rules = [style.level(high, RED, "4px,3px", "y2", name=name, showlegend=True)]
    if low not in (None, high):
        name = f"{followed} clears below {low:g}".strip().capitalize()
        rules.append(style.level(low, MUTED, "1px,3px", "y2", name=name, showlegend=True))
    return rules


def _peaks(
    prices: PriceSeries, drawn: Times, scoring: Scoring, record: Record | None
) -> list[Spec]:
    found, event = find_peaks(prices.closes, scoring), scoring.event.title()
    arrow, moved = ("arrow-up", "rose") if scoring.troughs else ("arrow-down", "fell")
    warned = {p["date"]: p["lead"] is not None for p in record["peak_list"]} if record else {}
    outcomes = [warned.get(iso(time)) for time in prices.times[found.rows]]
    traces = []
    for outcome, name, colour, symbol in (
        (True, f"{event}, warned", GREEN, arrow),
        (False, f"{event}, missed", RED, f"{arrow}-open"),
        (None, f"{event}, not scored" if record else event, MUTED, "circle-open"),
    ):
        chosen = np.array([each is outcome for each in outcomes], bool)
        chosen &= np.isin(prices.times[found.rows], drawn)
        if chosen.any():
            rows = found.rows[chosen]
            trace = style.dots(name, prices.times[rows], prices.closes[rows], colour, 10, symbol)
            trace["marker"]["line"] = {"width": 1.5, "color": colour}
            falls = [f"then {moved} {fall:.0%}" for fall in found.falls[chosen]]
            traces.append(trace | {"text": falls, "cliponaxis": False, "hoverinfo": "text+name"})
    return traces
