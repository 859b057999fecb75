"""Scenarios for tc, by clustering the fits of many windows (Gerlach, Demos & Sornette 2019)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from lpplmon.core.charts import style
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, figure, percent, text_table
from lpplmon.model.lppl.clusters import cluster
from lpplmon.model.lppl.fits import Fits


@dataclass(frozen=True, slots=True)
class Scenario:
    """The means of one cluster of fits."""

    start: np.datetime64
    tc: np.datetime64
    horizon: float
    spread: float
    """The standard deviation of its fits' tc, in rows."""
    fits: int
    share: float
    """Of the fits clustered. It is no probability: their windows overlap."""


@dataclass(frozen=True)
class Scenarios(Result):
    """Groups of fits that agree on the start and on tc, the largest first."""

    scenarios: tuple[Scenario, ...]
    silhouette: float
    """From −1 to 1: how well apart the groups are. NaN for fewer than two."""

    def summary(self) -> str:
        if not self.scenarios:
            return "No fit qualifies, so there is no scenario."
        rows = [
            (iso(s.tc), iso(s.start), f"{s.horizon:.0f} ± {s.spread:.0f}", s.fits, percent(s.share))
            for s in self.scenarios
        ]
        table = text_table(("tc", "start", "rows ahead", "fits", "share"), rows, left=2)
        return table + f"\nMean silhouette: {figure(self.silhouette, '.2f')}" * (len(rows) > 1)

    def to_frame(self) -> pd.DataFrame:
        columns = [field.name for field in fields(Scenario)]
        return pd.DataFrame(map(asdict, self.scenarios), columns=columns)

    def _figures(self) -> Figures:
        shares = {f"{n}. tc {iso(s.tc)}": s.share for n, s in enumerate(self.scenarios, 1)}
        yield (
            "scenarios",
            style.plain_bars("Share of the fits that qualify, by scenario", shares, ".0%"),
        )


def tc_scenarios(prices: PriceSeries, nested: Sequence[Fits], *, seed: int = 0) -> Scenarios:
    """Cluster by start and tc. `nested` holds single fits of windows that end at the last price."""
    require_at_least(0, seed=seed)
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
