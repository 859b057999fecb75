"""The price, shaded by phase."""

import numpy as np

from lpplmon.alarms.phases import BUBBLE, BURSTING, PHASES, WARMING_UP, Phases
from lpplmon.core.charts import style
from lpplmon.core.charts.style import INK, RED, Spec
from lpplmon.core.prices import PriceSeries
from lpplmon.outlook.wording import price_text
from lpplmon.scheduler.figures import MOST_ROWS

PHASE_COLOURS = {
    WARMING_UP: "rgba(163,173,186,.18)",
    BUBBLE: "rgba(240,170,30,.38)",
    BURSTING: "rgba(200,55,29,.28)",
}


def phase_figure(prices: PriceSeries, phases: Phases, break_price: float | None = None) -> Spec:
    """The latest prices over their phases, with the price at which a bubble would be bursting."""
    first = max(phases.start, len(prices) - MOST_ROWS)
    times, closes = prices.times[first:], prices.closes[first:]
    codes = phases.codes[first - phases.start : len(prices) - phases.start]
    joined = np.arange(len(codes)) < len(codes) - 1
    shapes = []
    for phase, colour in PHASE_COLOURS.items():
        starts, ends = style.runs(codes == PHASES.index(phase), joined)
        until = times[np.minimum(ends + 1, len(times) - 1)]
        shapes += style.shading(phase.capitalize(), times[starts], until, colour)
    traces = [style.line("Close", times, closes, INK, 1.2, showlegend=False)]
    if break_price is not None:
        name = f"Bursting {'above' if phases.negative else 'below'} {price_text(break_price)}"
        span = times[[-max(len(times) // 8, 1), -1]]
        traces.append(style.line(name, span, [break_price] * 2, RED, 1.2, "dot", hoverinfo="skip"))
    return style.timeline(
        traces,
        times,
        height=400,
        showlegend=True,
        annotations=[style.heading(f"{prices.name}: price and phases, log scale")],
        shapes=shapes,
        yaxis=style.log_axis(closes),
    )
