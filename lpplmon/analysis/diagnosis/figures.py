"""One window's fit, and the paper's checks of its residuals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpplmon.analysis.diagnosis.parts import ResidualTests
from lpplmon.core.arrays import Floats, Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, FAINT, GREEN, INK, MUTED, Figures, Spec
from lpplmon.core.dates import TIME
from lpplmon.core.prices import PriceSeries
from lpplmon.model.lppl.curve import Curve

if TYPE_CHECKING:
    from lpplmon.analysis.diagnosis.diagnose import Diagnosis

MOST_OTHER_CURVES = 12
_POINTS = 250
_SMALL = 250


class QualifiedFit(NamedTuple):
    rows: int
    label: str
    tc: np.datetime64
    curve: Curve


def fit_figures(found: "Diagnosis", others: Sequence[QualifiedFit] = ()) -> Figures:
    """A failed fit has only the first. `others` are fits that end on the same date."""
    yield "fit", _fit(found, others)
    if found.tests:
        yield "residuals", _residuals(found)
        yield "pacf", _pacf(found.tests)
        yield "adjusted_returns", _adjusted_returns(found)


def _fit(found: "Diagnosis", others: Sequence[QualifiedFit]) -> Spec:
    """The window with its curve carried on to tc."""
    prices, best, interval = found.prices, found.best, found.interval
    times = prices.times
    traces = [style.line("Close", times, prices.closes, MUTED, 1, showlegend=False)]
    shapes, ahead = [], [times[-1]]
    shown = np.unique(np.linspace(0, len(others) - 1, min(len(others), MOST_OTHER_CURVES)).round())
    for place in shown.astype(int):
        rows, _, tc, curve = others[place]
        x, y = _along(prices, curve, 1 - min(rows, len(prices)), curve.horizon)
        group: Spec = {"legendgroup": "others", "showlegend": bool(place == 0), "hoverinfo": "skip"}
        traces.append(style.line("The strategy's fits", x, y, GREEN, 0.8, opacity=0.6, **group))
        ahead.append(tc)
    if best:
        x, y = _along(prices, best.curve, 0, best.curve.horizon)
        traces += [
            style.line("Fit", times, np.exp(found.fitted), BLUE, 2.2),
            style.line("Carried on to tc", x, y, BLUE, 2.2, "3px,3px"),
        ]
        label = {"text": "tc", "textposition": "start", "textangle": 0, "xanchor": "right"}
        label |= {"yanchor": "bottom", "padding": 5, "font": {"color": BLUE, "weight": 600}}
        shapes.append(style.upright(best.tc, BLUE, label=label))
        ahead.append(best.tc)
    if interval:
        start, end = np.array([[interval.earliest], [interval.latest]], TIME)
        shapes += style.shading(
            f"{interval.level:.0%} interval for tc", start, end, style.BLUE_TINT
        )
        ahead.append(interval.latest)
    # A curve can leap at tc, and tc can lie many windows ahead: neither may crush the prices.
    last = min(max(ahead), times[-1] + 2 * (times[-1] - times[0]))
    drawn = np.log10(np.concatenate([trace["y"] for trace in traces]))
    low, high = np.log10([prices.closes.min(), prices.closes.max()])
    span = high - low or 0.1
    low, high = max(drawn.min(), low - span / 3), min(drawn.max(), high + span / 2)
    return style.chart(
        traces,
        height=420,
        hovermode="x",
        annotations=[style.heading(f"The last {len(prices):,} rows, log scale")],
        shapes=shapes,
        xaxis=style.date_axis(times, range=style.padded(times[0], last)),
        yaxis=style.log_axis(
            10 ** np.array([low, high]), range=[low - span / 25, high + span / 25]
        ),
    )


def _along(prices: PriceSeries, curve: Curve, first: int, last: float) -> tuple[Times, Floats]:
    """A curve's dates and prices at up to `_POINTS` whole rows, where 0 is the window's last."""
    rows = np.unique(np.linspace(first, max(np.floor(last), 0), _POINTS).round())
    past = prices.times[len(prices) - 1 + np.minimum(rows, 0).astype(int)]
    dates = np.where(rows > 0, prices.cadence.after(prices.times[-1], np.maximum(rows, 0)), past)
    return dates, np.exp(curve.at(rows).clip(-300, 300))


def _residuals(found: "Diagnosis") -> Spec:
    times = found.prices.times
    return style.chart(
        [style.line("Residual", times, found.residuals, INK, 1)],
        height=_SMALL,
        hovermode="x",
        annotations=[style.heading("Residuals: log price less the fit")],
        shapes=[style.level(0, BLUE)],
        xaxis=style.date_axis(times),
        yaxis={"hoverformat": ".4f"},
    )


def _pacf(tests: ResidualTests) -> Spec:
    lags, bound = np.arange(1, len(tests.pacf)), tests.pacf_bound
    band = style.level(-bound, type="rect", y1=bound, fillcolor=style.BLUE_TINT, layer="below")
    band |= {"line": {"width": 0}, "name": "Two standard errors", "showlegend": True}
    columns = {"type": "bar", "name": "PACF", "x": lags, "y": tests.pacf[1:], "width": 0.5}
    return style.chart(
        [columns | {"marker": {"color": INK}, "showlegend": False}],
        height=_SMALL,
        showlegend=True,
        annotations=[style.heading("PACF: partial autocorrelation, by lag")],
        shapes=[band, style.level(0)],
        xaxis={"tickvals": [1, *range(5, len(lags) + 1, 5)]},
        yaxis={"hoverformat": ".3f"},
    )


def _adjusted_returns(found: "Diagnosis") -> Spec:
    times = found.prices.times[1:]
    return style.chart(
        [
            style.line("Adjusted return", times, found.adjusted_returns[1:], FAINT, 0.8),
            style.line("The fit's return", times, np.diff(found.fitted), BLUE, 2),
        ],
        height=_SMALL,
        hovermode="x",
        annotations=[style.heading("Adjusted returns")],
        xaxis=style.date_axis(times),
        yaxis=style.PERCENT_AXIS | {"hoverformat": ".2%"},
    )
