"""One window fitted at several quantiles, to show whether outliers set its tc."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from lpplmon.analysis.critical_time import month, tc_between
from lpplmon.analysis.window import load_window
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, Figures
from lpplmon.core.dates import TIME, DateLike
from lpplmon.core.errors import InputError
from lpplmon.core.results import Result, text_table, wrap
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.lppl.box import MIN_ROWS, SearchBox
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fits import FAILURES
from lpplmon.model.lppl.quantiles import fit_quantile, least_squares_starts
from lpplmon.sources.loading import Loadable

DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
MAX_ROWS = 10_000


@dataclass(frozen=True, slots=True)
class QuantileFit:
    """The LPPL curve that has a given share of the log prices below it."""

    quantile: float
    """That share."""
    tc: np.datetime64
    """The curve's critical time."""
    curve: Curve
    """Its parameters."""
    loss: float
    """Σ e (q − 1 if e < 0, else q), for the residuals e."""
    at_edge: bool
    """Whether tc is within half a row of either end of its search, and so only a bound."""


@dataclass(frozen=True)
class QuantileFits(Result):
    """One window fitted at several quantiles. Where their tc agree, outliers did not set it."""

    rows: int
    """The rows in the window."""
    fits: tuple[QuantileFit, ...]
    """One for each quantile."""

    def summary(self) -> str:
        rows = [
            (f"{fit.quantile:g}", month(fit.tc) + "*" * fit.at_edge, *_shape(fit.curve))
            for fit in self.fits
        ]
        dates = [fit.tc for fit in self.fits]
        finding = f"put tc {tc_between(min(dates), max(dates), rough=True)}"
        reading = "If they agree, outliers do not decide tc, though it is still uncertain."
        if 2 * sum(fit.at_edge for fit in self.fits) > len(self.fits):
            finding, reading = "do not date tc", "Most end at the edge of the search."
        heading = (
            f"Quantile fits of {self.rows} rows {finding}. Each curve has a given share of the "
            f"prices below it. {reading}"
        )
        header = "quantile", "tc, about", "trend", "rows ahead", "beta", "omega"
        note = "\n* At the edge of the search, so this is a bound and not an estimate."
        note *= any(fit.at_edge for fit in self.fits)
        return f"{wrap(heading)}\n{text_table(header, rows, left=3)}{note}"

    def to_frame(self) -> pd.DataFrame:
        """A row for each quantile."""
        return pd.DataFrame(
            {"quantile": fit.quantile, "tc": fit.tc, "at_edge": fit.at_edge, "loss": fit.loss}
            | asdict(fit.curve)
            for fit in self.fits
        )

    def _figures(self) -> Figures:
        frame = self.to_frame()
        traces = [
            style.dots(name, part.tc.to_numpy(TIME), part["quantile"].to_numpy(), BLUE, 9, symbol)
            for name, part, symbol in (
                ("tc", frame[~frame.at_edge], "circle"),
                ("At the edge of the search", frame[frame.at_edge], "circle-open"),
            )
        ]
        chart = style.chart(
            traces,
            height=320,
            showlegend=True,
            annotations=[style.heading("tc of the fit at each quantile")],
            xaxis=style.date_axis(frame.tc.to_numpy(TIME)),
        )
        yield "quantiles", chart


def quantile_fits(
    prices: Loadable,
    quantiles: Sequence[float] = DECILES,
    box: SearchBox = SearchBox(),
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    window: int | None = None,
) -> QuantileFits:
    """Fit the LPPL curve by quantile regression, to see whether outliers decide the critical time.

    The search is local: it starts from the least-squares fit in each of several bands of omega.

    Args:
        prices: One asset's prices, in any form that `fit` takes.
        quantiles: For each curve, the share of log prices that lies below it, between 0 and 1.
        box: The ranges to search. By default tc is from one row to a year ahead.
        start: The first date to use.
        end: The last date to use.
        window: How many of the latest rows to fit, at most 10,000; by default, all.
    """
    prices = load_window(prices, start, end, window, MIN_ROWS)
    require_quantiles(quantiles)
    if len(prices) > MAX_ROWS:
        raise InputError(f"a quantile fit takes at most {MAX_ROWS:,} rows, not {len(prices):,}")
    box = box.box_for(len(prices), prices.cadence.year)
    if box.horizon[0] <= 0:
        raise InputError("box must keep tc ahead of the window for a quantile fit")
    starts, failure = least_squares_starts(prices.log, box)
    if not starts:
        raise InputError(f"{prices.name} cannot be fitted: {FAILURES[failure]}")
    fits = []
    with single_threaded_blas():
        for quantile in quantiles:
            loss, curve = fit_quantile(prices.log, quantile, starts, box)
            tc = prices.cadence.after(prices.times[-1:], curve.horizon)[0]
            at_edge = any(abs(curve.horizon - edge) < 0.5 for edge in box.horizon)
            fits.append(QuantileFit(quantile, tc, curve, loss, at_edge))
    return QuantileFits(len(prices), tuple(fits))


def require_quantiles(quantiles: Sequence[float]) -> None:
    if not len(quantiles) or not all(0 < quantile < 1 for quantile in quantiles):
        raise InputError(f"quantiles must lie between 0 and 1, not {list(quantiles)}")


def _shape(curve: Curve) -> tuple[str, ...]:
    trend = "rising" if curve.B > 0 else "falling"
    return trend, f"{curve.horizon:.0f}", f"{curve.beta:.2f}", f"{curve.omega:.1f}"
