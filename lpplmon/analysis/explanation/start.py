"""When a bubble began, by the Lagrange regularisation of Demos & Sornette (2017)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpplmon.analysis.critical_time import month
from lpplmon.core.arrays import Floats, Ints, Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, INK, Figures
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, wrap
from lpplmon.model.lppl.fits import Fits

_PARAMETERS = 8  # the curve's seven, and the start itself


@dataclass(frozen=True, eq=False)
class BubbleStart(Result):
    """The cost of each candidate start. One is always lowest, bubble or not."""

    starts: Times
    """The first date of each window tried."""
    lengths: Ints
    """The rows in each window."""
    variance: Floats
    """The variance of each window's residuals: SSE / (rows − 8)."""
    slope: float
    """λ: the linear trend of `variance` in the length."""

    @property
    def cost(self) -> Floats:
        """`variance` without its trend, which would always favour short windows."""
        return self.variance - self.slope * self.lengths

    @property
    def date(self) -> np.datetime64:
        """The start with the lowest cost."""
        return self.starts[self.cost.argmin()]

    @property
    def rows(self) -> int:
        """The rows from that start to the last date."""
        return int(self.lengths[self.cost.argmin()])

    @property
    def at_edge(self) -> bool:
        """Whether the best length is the shortest or longest tried, and so only a bound."""
        return self.rows in (self.lengths.min(), self.lengths.max())

    def summary(self) -> str:
        shortest, longest = int(self.lengths.min()), int(self.lengths.max())
        began, doubt = {
            shortest: ("no start stands out: the curve fits best from", "the latest"),
            longest: ("it began in or before", "the earliest"),
        }.get(self.rows, ("it began around", "the best"))
        return wrap(
            f"If this is a bubble, {began} {month(self.date)}, {self.rows} rows back. That is "
            f"{doubt} of {len(self.lengths)} starts tried, from {shortest} to {longest} rows back. "
            "Some start always fits best, bubble or not. `check` dates a bubble "
            "from its alarm instead."
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each start that was tried."""
        columns = {"rows": self.lengths, "variance": self.variance, "cost": self.cost}
        return pd.DataFrame({"start": self.starts} | columns)

    def _figures(self) -> Figures:
        best = style.upright(self.date, BLUE, name="Best start", showlegend=True)
        chart = style.chart(
            [style.line("Cost", self.starts, self.cost, INK)],
            height=320,
            annotations=[style.heading("Cost of each candidate start")],
            shapes=[best],
            xaxis=style.date_axis(self.starts),
        )
        yield "start", chart


def bubble_start(prices: PriceSeries, nested: Sequence[Fits]) -> BubbleStart:
    """`nested` holds one fit for each length of window that ends at the last price."""
    sound = [fits for fits in nested if fits.ok[0]]
    if len(sound) < 3:
        raise InputError(
            f"{prices.name}: a bubble's start needs fits of 3 window lengths, "
            f"and {len(sound)} of {len(nested)} could be made"
        )
    lengths = np.array([fits.rows for fits in sound])
    variance = np.array([fits.sse[0] for fits in sound]) / (lengths - _PARAMETERS)
    slope = float(np.polyfit(lengths, variance, 1)[0])
    return BubbleStart(prices.times[-lengths], lengths, variance, slope)
