"""Scenarios for tc, by clustering the fits of many windows (Gerlach, Demos & Sornette 2019)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from lpplmon.analysis.critical_time import month
from lpplmon.core.charts import style
from lpplmon.core.charts.style import Figures
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, text_table
from lpplmon.model.lppl.clusters import cluster
from lpplmon.model.lppl.fits import Fits


@dataclass(frozen=True, slots=True)
class Scenario:
    """The means of one cluster of fits."""

    start: np.datetime64
    """The mean first date of its windows."""
    tc: np.datetime64
    """The mean critical time."""
    horizon: float
    """The same, in rows after the last date."""
    spread: float
    """The standard deviation of its fits' tc, in rows."""
    fits: int
    """How many fits it holds."""
    share: float
    """Its share of the fits clustered. That is not a probability, since their windows overlap."""


@dataclass(frozen=True)
class Scenarios(Result):
    """Groups of fits that agree on the start and on tc, the largest first."""

    scenarios: tuple[Scenario, ...]
    """Empty if no fit passes the LPPL test."""
    silhouette: float
    """From −1 to 1: how well apart the groups are. NaN for fewer than two."""

    def summary(self) -> str:
        if not self.scenarios:
            return "No window tried since that start passes the LPPL test, so tc has no scenario."
        rows = [(month(s.tc), month(s.start), s.fits) for s in self.scenarios]
        heading = "Scenarios for tc, from the windows since that start that pass the LPPL test:"
        table = text_table(("tc, about", "start, about", "windows"), rows, left=2)
        note = "These windows share most of their prices, so they agree even when tc is uncertain."
        return f"{heading}\n{table}\n{note}"

    def to_frame(self) -> pd.DataFrame:
        """A row for each scenario."""
        columns = [field.name for field in fields(Scenario)]
        return pd.DataFrame(map(asdict, self.scenarios), columns=columns)

    def _figures(self) -> Figures:
        shares = {f"{n}. tc {month(s.tc)}": s.share for n, s in enumerate(self.scenarios, 1)}
        title = "Share of the fits that qualify, by scenario"
        yield "scenarios", style.plain_bars(title, shares, ".0%")


def tc_scenarios(prices: PriceSeries, nested: Sequence[Fits], *, seed: int = 0) -> Scenarios:
    """Cluster by start and tc. `nested` holds single fits of windows that end at the last price."""
    points = np.array([(fits.rows, fits.horizon[0]) for fits in nested]).reshape(-1, 2)
    labels, score = cluster(points, seed)
    scenarios = []
    for label in np.unique(labels):
        rows, horizons = points[labels == label].T
        horizon = float(horizons.mean())
        tc = prices.cadence.after(prices.times[-1:], horizon)[0]
        size = len(rows), len(rows) / len(points)
        start = prices.times[-round(rows.mean())]
        scenarios.append(Scenario(start, tc, horizon, float(horizons.std()), *size))
    return Scenarios(tuple(sorted(scenarios, key=lambda s: (-s.fits, s.horizon))), score)
