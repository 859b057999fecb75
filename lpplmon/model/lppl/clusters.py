"""Scenarios for tc, by clustering the fits of many windows (Gerlach, Demos & Sornette 2019)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.dates import iso
from lpplmon.core.errors import require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, figure, percent, text_table
from lpplmon.model.lppl.fits import Fits

MAX_SCENARIOS = 6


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


def cluster(points: Floats, seed: int) -> tuple[Ints, float]:
    """The k-means labels with the best mean silhouette, and that. Under four points stay as one."""
    from scipy.cluster.vq import kmeans, vq

    choices = []
    for k in range(2, min(MAX_SCENARIOS, len(points) // 2) + 1):
        centres, _ = kmeans(points, k, rng=np.random.default_rng(seed))
        labels = vq(points, centres)[0]
        if len(np.unique(labels)) > 1:
            choices.append((labels, silhouette(points, labels)))
    single = np.zeros(len(points), np.int64), np.nan
    return max(choices, key=lambda choice: choice[1], default=single)


def silhouette(points: Floats, labels: Ints) -> float:
    """How much nearer a point is to its own cluster than to the next, on average; 0 if alone."""
    member = labels[:, None] == np.unique(labels)
    totals = np.linalg.norm(points[:, None] - points, axis=-1) @ member
    sizes = member.sum(axis=0)
    peers = member @ sizes - 1
    own = totals[member] / np.maximum(peers, 1)
    nearest = np.where(member, np.inf, totals / sizes).min(axis=1)
    return float(np.mean((peers > 0) * (nearest - own) / np.maximum(own, nearest)))
