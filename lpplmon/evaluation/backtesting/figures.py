"""A backtest beside buying and holding, and beside luck."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from lpplmon.core.arrays import Floats, Ints, Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, FAINT, INK, Spec, runs

if TYPE_CHECKING:
    from lpplmon.evaluation.backtesting.backtest import Backtest

_BUCKETS = 1000


def wealth_figure(backtest: "Backtest") -> Spec:
    """Wealth beside that of buying and holding, with the cuts in exposure shaded."""
    dates, name = backtest.dates, style.literal(backtest.replay.strategy.name)
    traces = [
        style.line("Buy and hold", *_outline(dates, backtest.buy_and_hold_equity), FAINT, 2.2),
        style.line(name, *_outline(dates, backtest.equity), BLUE, 1.3),
    ]
    starts, ends = runs(backtest.exposure < 1, np.arange(len(dates)) < len(dates) - 1)
    until = dates[np.minimum(ends + 1, len(dates) - 1)]
    return style.timeline(
        traces,
        dates,
        height=360,
        annotations=[style.heading("Wealth from 1, log scale")],
        shapes=style.shading("Exposure cut", dates[starts], until),
        yaxis=style.log_axis(np.concatenate([trace["y"] for trace in traces])),
    )


def advantage_figure(backtests: Mapping[str, "Backtest"]) -> Spec:
    """Backtests of one asset and period, by name. As plain wealth, they would hide each other."""
    traces = []
    for place, (name, one) in enumerate(backtests.items()):
        colour, dash, _ = style.rival(place)
        dash = {"dash": "6px,3px", "dot": "2px,2px"}.get(dash, dash)
        x, y = _outline(one.dates, one.equity / one.buy_and_hold_equity)
        traces.append(style.line(style.literal(name), x, y, colour, 1.8, dash))
    # A tenth either way at least, so that rounding is never magnified into a result.
    drawn = np.concatenate([[0.9, 1.1], *(trace["y"] for trace in traces)])
    low, high = np.log10([drawn.min(), drawn.max()])
    room = (high - low) / 16
    return style.timeline(
        traces,
        traces[0]["x"],
        height=280,
        showlegend=True,
        annotations=[style.heading("Wealth ÷ buy and hold")],
        shapes=[style.level(1, FAINT, layer="below")],
        yaxis=style.log_axis(drawn, range=[low - room, high + room]),
    )


def _outline(dates: Times, values: Floats) -> tuple[Times, Floats]:
    """A long curve's ends, and the high and low of each stretch: no fall is smoothed away."""
    size = -(-len(values) // _BUCKETS)
    stretches = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts: Ints = np.arange(len(stretches)) * size
    turns = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    kept = np.unique(np.concatenate([[0, len(values) - 1], *turns]))
    return dates[kept], values[kept]


def shifts_figure(backtest: "Backtest") -> Spec:
    """The real timing's Sharpe ratio among those of the same alarms at random times."""
    ratios = np.array([one.sharpe for one in backtest.shifted])
    counts, edges = np.histogram(ratios[np.isfinite(ratios)], 30)
    columns = {"type": "bar", "name": "Shifts", "x": (edges[1:] + edges[:-1]) / 2, "y": counts}
    rules = (
        ("Real timing", backtest.performance.sharpe, BLUE, "solid"),
        ("Buy and hold", backtest.buy_and_hold.sharpe, INK, "3px,3px"),
    )
    return style.chart(
        [columns | {"marker": {"color": FAINT}}],
        height=260,
        showlegend=True,
        annotations=[style.heading("Sharpe ratio at random timings")],
        shapes=[
            style.upright(ratio, colour, dash, 2, name=name, showlegend=True)
            for name, ratio, colour, dash in rules
            if np.isfinite(ratio)
        ],
        xaxis={"hoverformat": ".3f"},
    )
