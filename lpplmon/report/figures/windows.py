"""The fits that qualified through time: their window lengths, and where they put tc."""

import numpy as np
import pandas as pd

from lpplmon.arrays import Times
from lpplmon.dates import DAY, TIME
from lpplmon.prices import PriceSeries
from lpplmon.report.figures import style
from lpplmon.report.figures.history import runs
from lpplmon.report.figures.style import BLUE, FAINT, MUTED, Spec
from lpplmon.store.pages import QualifiedFits

_DRIFT_ROWS = 250


def windows_figure(fits: QualifiedFits, dates: Times) -> Spec:
    """Which window lengths qualified at which of the readings' `dates`."""
    lengths, lanes = np.unique(fits.rows, return_inverse=True)
    read = np.isin(fits.ends, dates)
    # Lanes lie end to end with a gap between, so that a run is a stretch of consecutive codes.
    codes = np.unique(lanes[read] * (len(dates) + 1) + np.searchsorted(dates, fits.ends[read]))
    first, last = runs(np.ones(len(codes), bool), np.diff(codes, append=-1) == 1)
    lane, start = np.divmod(codes[first], len(dates) + 1)
    end = codes[last] % (len(dates) + 1)
    spacing = np.median(np.diff(dates)) if len(dates) > 1 else DAY
    spread = int(np.ptp(lengths)) or 1
    half = min([spread / 6, *np.diff(lengths).tolist()]) / 2
    low, high = lengths[lane] - half, lengths[lane] + half
    return style.timeline(
        [style.dots("", [], [], BLUE)],  # with no trace at all, plotly draws no date axis
        np.array([dates[0] if fits.whole else fits.ends[0], dates[-1] + spacing]),
        height=125 if len(lengths) == 1 else 280,
        annotations=[style.heading("Window lengths that qualified, in rows")],
        shapes=style.boxes(dates[start], dates[end] + spacing, low, high, BLUE, yref="y"),
        yaxis={"range": [lengths[0] - half - spread / 20, lengths[-1] + half + spread / 20]}
        | ({"tickvals": lengths} if len(lengths) < 6 else {}),
    )


def drift_figure(fits: QualifiedFits, prices: PriceSeries) -> Spec:
    """The tc of each date's qualified fits. It opens on the latest of them."""
    by_date = pd.Series(fits.tc.astype(np.int64)).groupby(fits.ends.astype(np.int64))
    low, middle, high = (
        by_date.quantile(share, interpolation="nearest").to_numpy().astype(np.int64).astype(TIME)
        for share in (0.1, 0.5, 0.9)
    )
    ends, wide = np.unique(fits.ends), low < high
    traces = [
        style.line("The reading's own date", ends, ends, MUTED, 1, "dot", hoverinfo="skip"),
        style.dots("Median tc" if wide.any() else "tc", ends, middle, BLUE, 6),
    ]
    if wide.any():
        x, y = style.segments(ends[wide], ends[wide]), style.segments(low[wide], high[wide])
        traces.insert(1, style.line("Middle 80% of fits", x, y, FAINT, 1, hoverinfo="skip"))
    recent = ends >= prices.times[prices.times <= ends[-1]][-_DRIFT_ROWS:][0]
    first, bar = ends[recent][0], np.timedelta64(prices.cadence.bar, "s")
    figure = style.timeline(
        traces,
        np.array([ends[0] - bar, ends[-1] + bar]),
        height=320,
        annotations=[style.heading("Where they put tc, by the date of the reading")],
        yaxis=style.date_axis(
            fits.tc, range=style.padded(min(first, low[recent].min()), high[recent].max(), 20)
        ),
    )
    figure["layout"]["xaxis"]["range"] = style.padded(first - 2 * bar, ends[-1] + 2 * bar)
    return figure
