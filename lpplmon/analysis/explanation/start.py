"""When a bubble began, by the Lagrange regularisation of Demos & Sornette (2017)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpplmon.core.arrays import Floats, Ints, Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, INK, Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result
from lpplmon.model.lppl.fits import Fits

_PARAMETERS = 8  # the curve's seven, and the start itself


@dataclass(frozen=True, eq=False)
class BubbleStart(Result):
    """The cost of each candidate start. One is always lowest, bubble or not."""

    starts: Times
    lengths: Ints
    variance: Floats
    """SSE / (rows − 8)."""
    slope: float
    """λ: the linear trend of `variance` in the length."""

    @property
    def cost(self) -> Floats:
        """`variance` without its trend, which would always favour short windows."""
        return self.variance - self.slope * self.lengths

    @property
    def date(self) -> np.datetime64:
        return self.starts[self.cost.argmin()]

    @property
    def rows(self) -> int:
        return int(self.lengths[self.cost.argmin()])

    @property
    def at_edge(self) -> bool:
        """Whether the best length is the shortest or longest tried, and so only a bound."""
        return self.rows in (self.lengths.min(), self.lengths.max())

    def summary(self) -> str:
        shortest, longest = int(self.lengths.min()), int(self.lengths.max())
        doubts = {
            shortest: "\nThat is the shortest tried, so no start stands out; try a higher bound.",
            longest: "\nThat is the longest tried, so the start may be earlier.",
        }
        return (
            f"If this is a bubble, it began on {iso(self.date)}: {self.rows} rows, the best of "
            f"{len(self.lengths)} lengths from {shortest} to {longest}."
        ) + doubts.get(self.rows, "")

    def to_frame(self) -> pd.DataFrame:
        columns = {"rows": self.lengths, "variance": self.variance, "cost": self.cost}
        return pd.DataFrame({"start": self.starts} | columns)

    def _figures(self) -> Figures:
        best = style.upright(self.date, BLUE, name="Best start", showlegend=True)
        yield (
            "start",
            style.chart(
                [style.line("Cost", self.starts, self.cost, INK)],
                height=320,
                annotations=[style.heading("Cost of each candidate start")],
                shapes=[best],
                xaxis=style.date_axis(self.starts),
            ),
        )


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
