"""Strategies beside each other."""

from typing import TYPE_CHECKING

import numpy as np

from lpplmon.core.charts import style
from lpplmon.core.charts.style import INK, MUTED, Spec
from lpplmon.evaluation.comparison.text import events_of

if TYPE_CHECKING:
    from lpplmon.evaluation.comparison.result import Comparison


def tradeoff_figure(comparison: "Comparison", measure: str = "precision") -> Spec:
    """Precision or `warned_share` at each threshold, against the time in alarm that it costs."""
    traces = []
    for place, one in enumerate(comparison.contenders):
        colour, dash, symbol = style.rival(place)
        name, figures = style.literal(one.name), one.record.figures
        x, y = ([getattr(p, key) for p in one.curve] for key in ("time_in_alarm", measure))
        curve = style.line(name, np.array(x), np.array(y), colour, 2, dash, legendgroup=name)
        curve |= {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 6}}
        x, y = [figures["time_in_alarm"]], [figures[measure]]
        scored = style.dots(name, np.array(x), np.array(y), colour, 15, f"{symbol}-open")
        scored["marker"]["line"] = {"width": 2}
        if measure == "precision" and one.record.random_signs:
            x = [p.time_in_alarm for p in one.curve]
            y = [p.random_signs_precision for p in one.curve]
            chance = style.line(
                f"{name}, by chance", np.array(x), np.array(y, float), colour, 1.2, "2px,3px"
            )
            traces.append(chance | {"legendgroup": name, "mode": "lines" if x[1:] else "markers"})
        traces += [curve, scored | {"legendgroup": name, "showlegend": False, "cliponaxis": False}]
    title = "precision" if measure == "precision" else f"{events_of(comparison)}s warned"
    base_rate, shapes = comparison.contenders[0].record.figures["base_rate"], []
    if measure == "precision" and np.isfinite(base_rate):
        shapes.append(style.level(base_rate, MUTED, "8px,4px", name="Base rate", showlegend=True))
    percent = style.PERCENT_AXIS | {"rangemode": "tozero"}
    return style.chart(
        traces,
        height=380,
        showlegend=True,
        annotations=[style.heading(title.capitalize())],
        shapes=shapes,
        xaxis=percent | {"title": {"text": "Time in alarm"}},
        yaxis=percent,
    )


def leads_figure(comparison: "Comparison") -> Spec:
    """A dot for each peak that a strategy warned of, and a bar at the median."""
    traces = []
    for place, one in enumerate(comparison.contenders):
        colour, _, symbol = style.rival(place)
        leads = np.sort(one.record.leads)
        staggered = place + (np.arange(len(leads)) % 5 - 2) * 0.1
        name = style.literal(one.name)
        dots = style.dots(name, leads, staggered, colour, 7, symbol, opacity=0.7)
        traces.append(dots | {"showlegend": False, "hoverinfo": "x+name", "cliponaxis": False})
    medians = np.array([one.record.figures["median_lead"] for one in comparison.contenders])
    middle = style.dots("Median", medians, np.arange(len(medians)), INK, 24, "line-ns-open")
    middle["marker"]["line"] = {"width": 2.5}
    return style.chart(
        [*traces, middle | {"hoverinfo": "x+name", "showlegend": False}],
        height=100 + 52 * len(medians),
        annotations=[style.heading("Lead time of each warning")],
        xaxis={
            "title": {"text": f"Rows before the {events_of(comparison)}"},
            "rangemode": "tozero",
            "showgrid": True,
        },
        yaxis=style.named_rows([one.name for one in comparison.contenders]),
    )
