"""The look of every figure, and the parts they are built from."""

import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import starmap
from typing import Any

import numpy as np

from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.dates import TIME, iso

Spec = dict[str, Any]
Figures = Iterator[tuple[str, Spec]]
"""Named figures, the main one first. Each is drawn only when it is reached."""

INK, MUTED, FAINT, GRID = "#1c2430", "#5a6675", "#a3adba", "#e9ecf0"
BLUE, RED, GREEN = "#1f62b3", "#c8371d", "#0b7a63"
BLUE_TINT = "rgba(31,98,179,.12)"
_ALARM_TINT = "rgba(142,79,176,.2)"  # amber and red stand for the phases
# Rivals differ in colour, in dash and in symbol, so that none depends on colour alone.
_COLOURS = (BLUE, "#d9730d", GREEN, "#8e4fb0", "#b0356b", "#7a6a1f", INK)
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "star", "x", "triangle-down")

_AXIS = {
    "gridcolor": GRID,
    "linecolor": FAINT,
    "tickcolor": FAINT,
    "zeroline": False,
    "automargin": True,
    "title": {"font": {"size": 12}, "standoff": 8},
}
_TEMPLATE = {
    "layout": {
        "font": {
            "family": "-apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif",
            "size": 12,
            "color": MUTED,
        },
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 8, "r": 12, "t": 28, "b": 8},
        "xaxis": _AXIS | {"showgrid": False, "showline": True, "ticks": "outside", "ticklen": 4},
        "yaxis": _AXIS | {"ticklabelstandoff": 6, "nticks": 7},
        "legend": {
            "orientation": "h",
            "x": 0,
            "xref": "container",
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hoverlabel": {"bgcolor": "white", "bordercolor": FAINT, "font": {"color": INK}},
    }
}
PERCENT_AXIS = {"tickformat": ".1~%", "hoverformat": ".1%"}


def chart(traces: Iterable[Spec], *, height: int, **layout: Any) -> Spec:
    return {"data": list(traces), "layout": {"template": _TEMPLATE, "height": height} | layout}


def timeline(traces: Iterable[Spec], times: Times, *, height: int, **layout: Any) -> Spec:
    """A chart over these dates. report.js zooms it within `meta.span`."""
    span = padded(times[0], times[-1])
    axis = date_axis(times, range=span)
    return chart(traces, height=height, hovermode="x", xaxis=axis, meta={"span": span}, **layout)


def padded(first: np.datetime64, last: np.datetime64, parts: int = 80) -> Times:
    """A range of dates with room for a marker at either end."""
    room = (last - first) // parts
    return np.array([first - room, last + room], TIME)


def literal(text: str) -> str:
    """A user's text, in a place where plotly would render tags."""
    return html.escape(text, quote=False)


def line(
    name: str, x: Any, y: Any, colour: str, width: float = 1.5, dash: str = "solid", **more: Any
) -> Spec:
    style = {"color": colour, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": style} | more


def dots(
    name: str, x: Any, y: Any, colour: str, size: float = 7, symbol: str = "circle", **more: Any
) -> Spec:
    style = {"color": colour, "size": size, "symbol": symbol}
    trace = {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": style}
    return trace | more


def rival(place: int) -> tuple[str, str, str]:
    """The colour, dash and symbol of one among several."""
    colour, dash, symbol = (each[place % len(each)] for each in (_COLOURS, _DASHES, _SYMBOLS))
    return colour, dash, symbol


def log_axis(values: Floats, **more: Any) -> Spec:
    """Over a decade or two, plotly would tick every digit, and the labels would collide."""
    decades = float(np.ptp(np.log10(values[values > 0])))
    apart = 0.31 if decades < 3 else 0.72  # labels at 1, 2 and 5, or at powers of ten
    ticks = 7 if decades < 0.9 else int(np.clip(decades / apart, 3, 8))
    axis = {"type": "log", "nticks": ticks, "tickformat": ",~r", "hoverformat": ",.6~r"}
    if not decades:  # plotly would give a constant two decades
        axis["range"] = np.log10(values.max() * np.array([0.99, 1.01]))
    return axis | more


def date_axis(times: Times, **more: Any) -> Spec:
    clocked = (times != times.astype("datetime64[D]")).any()
    return {"type": "date", "hoverformat": "%Y-%m-%d" + " %H:%M" * bool(clocked)} | more


def heading(text: str, y: float = 1) -> Spec:
    """Names a panel from above its top left corner, which leaves a phone its width."""
    return {
        "text": literal(text),
        "font": {"color": INK, "weight": 600},
        "showarrow": False,
        "xref": "paper",
        "yref": "paper",
        "x": 0,
        "y": y,
        "xanchor": "left",
        "yanchor": "bottom",
        "yshift": 4,
    }


def level(y: float, colour: str = FAINT, dash: str = "solid", axis: str = "y", **more: Any) -> Spec:
    """A horizontal rule."""
    where = {"xref": "paper", "x0": 0, "x1": 1, "yref": axis, "y0": y, "y1": y}
    return {"type": "line", "line": {"color": colour, "width": 1, "dash": dash}} | where | more


def upright(
    x: Any, colour: str = FAINT, dash: str = "solid", width: float = 1, **more: Any
) -> Spec:
    """A vertical rule."""
    where = {"yref": "paper", "y0": 0, "y1": 1, "x0": x, "x1": x}
    return {"type": "line", "line": {"color": colour, "width": width, "dash": dash}} | where | more


def boxes(
    starts: Times, ends: Times, lows: Floats, highs: Floats, colour: str, **more: Any
) -> list[Spec]:
    """Rectangles, as one shape. Its outline keeps a single day in sight among decades."""
    sides = zip(map(iso, starts), map(iso, ends), lows.tolist(), highs.tolist(), strict=True)
    path = "".join(starmap("M{0},{2:g}V{3:g}H{1}V{2:g}Z".format, sides)).replace("T", "_")
    look = {"fillcolor": colour, "line": {"color": colour, "width": 1}}
    return [{"type": "path", "path": path, "xref": "x"} | look | more] if path else []


def shading(name: str, starts: Times, ends: Times, colour: str = _ALARM_TINT) -> list[Spec]:
    """Full-height bands."""
    floor = np.zeros(len(starts))
    where = {"yref": "paper", "layer": "below"}
    return boxes(starts, ends, floor, floor + 1, colour, name=name, showlegend=True, **where)


def segments(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """One coordinate of separate strokes, as a single trace takes them."""
    gaps = np.full(len(starts), None).astype(starts.dtype)
    return np.column_stack([starts, ends, gaps]).ravel()


def bars(
    title: str,
    labels: Sequence[str],
    values: Sequence[float] | Floats,
    texts: Sequence[str],
    colours: Sequence[str],
) -> Spec:
    """Horizontal bars, top to bottom, each with its figure written beside it."""
    places = list(range(len(labels)))
    low, high = min([0, *values]), max([0, *values])
    room = (high - low or 1) * 0.04 * (1 + max(map(len, texts), default=0))
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": places,
        "text": texts,
        "textposition": "outside",
        "textfont": {"color": INK},
        "cliponaxis": False,
        "marker": {"color": colours},
        "width": 0.6,
        "hoverinfo": "skip",
    }
    return chart(
        [trace],
        height=44 + 32 * max(len(labels), 2),
        annotations=[heading(title)],
        shapes=[upright(0)],
        xaxis={"visible": False, "range": [low - room * (low < 0), high + room]},
        yaxis=named_rows(labels),
        dragmode=False,
    )


def plain_bars(title: str, values: Mapping[str, float], spec: str = "g") -> Spec:
    texts = ["-" if np.isnan(value) else format(value, spec) for value in values.values()]
    return bars(title, list(values), list(values.values()), texts, [BLUE] * len(values))


def named_rows(labels: Sequence[str]) -> Spec:
    """A y axis with a label at 0, 1, 2..., from the top."""
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": [literal(text if len(text) <= 28 else text[:27] + "…") for text in labels],
        "tickfont": {"color": INK},
        "range": [max(len(labels), 1) - 0.5, -0.5],
        "showgrid": False,
    }


def runs(on: Bools, joined: Bools) -> tuple[Ints, Ints]:
    """The first and last places of each run of `on`. `joined` ties a place to the next."""
    goes_on = on & joined & np.roll(on, -1)
    return np.flatnonzero(on & ~np.roll(goes_on, 1)), np.flatnonzero(on & ~goes_on)
