"""The fits that qualified through time: their window lengths, and where they put tc."""

import numpy as np
import pandas as pd

from lpplmon.core.arrays import Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, FAINT, MUTED, Spec, runs
from lpplmon.core.dates import DAY, TIME
from lpplmon.core.prices import PriceSeries
from lpplmon.store.page_queries import QualifiedFits

_DRIFT_ROWS = 250
_MOST_LABELS = 8
_RUNS_A_LANE = 30


def windows_figure(fits: QualifiedFits, dates: Times) -> Spec:
    """Which window lengths qualified at which of the readings' `dates`, a lane for each."""
    lengths, lanes = np.unique(fits.rows, return_inverse=True)
    read = np.isin(fits.ends, dates)
    # Lanes lie end to end with a gap between, so that a run is a stretch of consecutive codes.
    codes = np.unique(lanes[read] * (len(dates) + 1) + np.searchsorted(dates, fits.ends[read]))
    first, last = runs(np.ones(len(codes), bool), np.diff(codes, append=-1) == 1)
    lane, start = np.divmod(codes[first], len(dates) + 1)
    end = codes[last] % (len(dates) + 1)
    spacing = np.median(np.diff(dates)) if len(dates) > 1 else DAY
    if len(lengths) <= _MOST_LABELS:  # evenly spaced, however far apart the lengths are
        places, half = np.arange(len(lengths)), 0.3
        ticks = {"tickvals": places, "ticktext": [f"{rows:,}" for rows in lengths]}
    else:
        places, half, ticks = lengths, float(np.diff(lengths).min() / 2), {}
    low, high = np.add.outer([-half, half], places[lane])
    room = 2 * half + np.ptp(places) / 40
    figure = style.timeline(
        [style.dots("", [], [], BLUE)],  # with no trace at all, plotly draws no date axis
        np.array([dates[0] if fits.whole else fits.ends[0], dates[-1] + spacing]),
        height=min(95 + 26 * len(lengths), 280),
        annotations=[style.heading("Window lengths that qualified, in rows")],
        shapes=style.boxes(dates[start], dates[end] + spacing, low, high, BLUE, yref="y"),
        yaxis={"range": [places[0] - room, places[-1] + room]} | ticks,
    )
    if len(start) > (most := _RUNS_A_LANE * len(lengths)):  # any more would look like a bar code
        opening = dates[np.sort(start)[-most]]
        figure["layout"]["xaxis"]["range"] = style.padded(opening, dates[-1] + spacing)
    return figure


def drift_figure(fits: QualifiedFits, prices: PriceSeries) -> Spec:
    """The tc of each date's qualified fits. It opens on the latest of them."""
    by_date = pd.Series(fits.tc.astype(np.int64)).groupby(fits.ends.astype(np.int64))
    low, middle, high = (
        by_date.quantile(share, interpolation="nearest").to_numpy().astype(np.int64).astype(TIME)
        for share in (0.1, 0.5, 0.9)
    )
    ends, wide = np.unique(fits.ends), low < high
    first = prices.times[prices.times <= ends[-1]][-_DRIFT_ROWS:][0]
    own = np.union1d(ends, [first])
    traces = [
        style.line("Reading's date", own, own, MUTED, 1, "dot", hoverinfo="skip"),
        style.dots("Median tc" if wide.any() else "tc", ends, middle, BLUE, 6),
    ]
    if wide.any():
        x, y = style.segments(ends[wide], ends[wide]), style.segments(low[wide], high[wide])
        traces.insert(1, style.line("Middle 80% of fits", x, y, FAINT, 1, hoverinfo="skip"))
    recent = ends >= first
    figure = style.timeline(
        traces,
        own,
        height=320,
        annotations=[style.heading("Where they put tc, by the date of the reading")],
        yaxis=style.date_axis(
            fits.tc, range=style.padded(min(first, low[recent].min()), high[recent].max(), 20)
        ),
    )
    figure["layout"]["xaxis"]["range"] = style.padded(first, ends[-1])
    return figure
