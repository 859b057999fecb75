"""Tests a whole history for explosive spells, and dates them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpplmon.core.arrays import Floats, Times
from lpplmon.core.cache import cached_array
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, RED, Figures
from lpplmon.core.dates import TIME, DateLike, iso
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, figure, percent, text_table, wrap
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.model.unit_root.explosive import (
    ExplosiveSettings,
    adf_sequences,
    bootstrap_walks,
    largest,
    random_walks,
    upper_quantiles,
)
from lpplmon.sources.loading import Loadable, load_prices

LEVELS = (0.9, 0.95, 0.99)
MAX_ROWS = 20_000  # the cost grows as the square
MAX_SIMULATED_ROWS = 25_000_000
_PATHS_PER_TASK = 20


class CriticalValues(NamedTuple):
    """What each statistic must exceed to be significant."""

    sadf: dict[float, float]
    """By confidence level: 0.9, 0.95 and 0.99."""
    gsadf: dict[float, float]
    """By the same levels."""
    bsadf: Floats
    """For each row, at the chosen level."""


@dataclass(frozen=True, slots=True)
class ExplosiveEpisode:
    """A run of rows whose BSADF exceeds its critical value."""

    start: np.datetime64
    """Its first date."""
    end: np.datetime64
    """Its last date."""
    rows: int
    """Its length."""
    peak_bsadf: float
    """The highest BSADF within it."""
    change: float
    """The return over the minimum window that ends at the peak BSADF. Crashes are explosive too."""
    open: bool
    """Whether it is still going on at the last date."""


@dataclass(frozen=True, eq=False)
class ExplosiveTest(Result):
    """SADF and GSADF of a history, its BSADF sequence, and the episodes that this dates."""

    asset: str
    """The asset's name."""
    dates: Times
    """The dates tested."""
    settings: ExplosiveSettings
    """The settings used."""
    min_window: int
    """Rows in the shortest regression."""
    min_duration: int
    """Rows in the shortest episode reported."""
    sadf: float
    """The largest Dickey-Fuller statistic of the windows that start at the first date."""
    gsadf: float
    """The largest of any window. It tests for one or more explosive episodes."""
    bsadf: Floats
    """For each date, the largest of the windows that end there."""
    critical: CriticalValues
    """The critical values of those three."""
    episodes: tuple[ExplosiveEpisode, ...]
    """The runs of dates on which BSADF is significant, oldest first."""

    def summary(self) -> str:
        settings, critical = self.settings, self.critical
        tests = [
            (name, *(figure(v, ".2f") for v in (value, *bars.values())), _verdict(value, bars))
            for name, value, bars in (
                ("SADF", self.sadf, critical.sadf),
                ("GSADF", self.gsadf, critical.gsadf),
            )
        ]
        episodes = [
            (iso(e.start), iso(e.end) + " (open)" * e.open, e.rows, *_strength(e))
            for e in self.episodes
        ]
        null = {"simulated": "Gaussian random walks", "bootstrap": "wild-bootstrap paths"}
        spanned = f" for {settings.span} rows together" if settings.span > 1 else ""
        level = _verdict(self.gsadf, critical.gsadf)
        answer = (
            f"{self.asset} shows no significant explosive growth or decline"
            if level == "no"
            else f"{self.asset} has been explosive, significantly so {level},"
        )
        listing = (
            f"Episodes, in which BSADF stays above its {_level(settings.level)} value{spanned} "
            f"for at least {self.min_duration} rows:"
        )
        if episodes:
            header = "start", "end", "rows", "peak BSADF", "price move"
            listing = f"{wrap(listing)}\n{text_table(header, episodes, left=2)}"
            listing += "\nSince GSADF is not significant, these may well be chance." * (
                level == "no"
            )
        method = (
            f"The test is that of Phillips, Shi & Yu, on {len(self.dates):,} rows, with "
            f"regressions of at least {self.min_window} rows and {settings.lags} lags. GSADF "
            "gives the answer; SADF looks only at windows from the first date. A crash is "
            f"explosive too. The critical values come from {settings.paths:,} "
            f"{null[settings.critical]} and depend on the whole period, so for dates found "
            "with no hindsight, replay the strategy bsadf."
        )
        return "\n\n".join(
            [
                wrap(f"{answer} between {iso(self.dates[0])} and {iso(self.dates[-1])}."),
                text_table(("", "statistic", *map(_level, LEVELS), "significant"), tests),
                listing if episodes else wrap(f"{listing} none."),
                wrap(method),
            ]
        )

    def to_frame(self) -> pd.DataFrame:
        """The sequence: one row for each date."""
        inside = np.zeros(len(self.dates), bool)
        for episode in self.episodes:
            inside |= (self.dates >= episode.start) & (self.dates <= episode.end)
        columns = {"bsadf": self.bsadf, "critical": self.critical.bsadf, "in_episode": inside}
        return pd.DataFrame({"date": self.dates} | columns)

    def _figures(self) -> Figures:
        spans = np.array([(each.start, each.end) for each in self.episodes], TIME).reshape(-1, 2)
        level = f"{self.settings.level * 100:g}% critical value"
        chart = style.timeline(
            [
                style.line("BSADF", self.dates, self.bsadf, BLUE, 1),
                style.line(level, self.dates, self.critical.bsadf, RED, 1, "4px,3px"),
            ],
            self.dates,
            height=380,
            annotations=[style.heading(f"BSADF of {self.asset}")],
            shapes=style.shading("Explosive", spans[:, 0], spans[:, 1]),
        )
        yield "bsadf", chart


def explosive_test(
    source: Loadable,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    min_duration: int | None = None,
    workers: Workers = SERIAL,
    **settings: Any,
) -> ExplosiveTest:
    """Test log prices for explosive episodes, and date them (Phillips, Shi & Yu 2015).

    Args:
        source: One asset's prices, in any form that `fit` takes; at most 20,000 rows.
        start: The first date to use.
        end: The last date to use.
        min_duration: Rows in the shortest episode to report; by default ln T, for T rows.
        workers: Where to compute; by default, on this thread.
        **settings: `min_window`, `lags`, `critical`, `level`, `span`, `paths` and `seed`, as for
            `BSADFDetector`.
    """
    prices, chosen = load_prices(source, start, end).sound, ExplosiveSettings(**settings)
    if len(prices) > MAX_ROWS:
        raise InputError(
            f"{prices.name}: {len(prices):,} rows, and the test takes at most {MAX_ROWS:,}; "
            "choose a shorter period, or replay the bsadf strategy"
        )
    prices.require_rows(chosen.min_window or 2 * chosen.lags + 4)
    window = chosen.shortest(len(prices))
    duration = math.ceil(math.log(len(prices))) if min_duration is None else min_duration
    require_at_least(1, min_duration=duration)
    bsadf, adf = adf_sequences(prices.log, window, chosen.lags)
    if np.isnan(bsadf).all():
        raise InputError(f"{prices.name}: log prices are flat or exactly fitted: nothing to test")
    critical = critical_values(prices.log, chosen, workers)
    episodes = _episodes(prices, bsadf, critical.bsadf, window, duration)
    tests = float(largest(adf)), float(largest(bsadf)), bsadf, critical
    return ExplosiveTest(prices.name, prices.times, chosen, window, duration, *tests, episodes)


def critical_values(
    log_prices: Floats, settings: ExplosiveSettings, workers: Workers = SERIAL
) -> CriticalValues:
    """From bubble-free paths as long as the prices. Only the bootstrap reads their values."""
    rows = len(log_prices)
    if rows * settings.paths > MAX_SIMULATED_ROWS:
        raise InputError(f"paths may be at most {MAX_SIMULATED_ROWS // rows:,} for {rows:,} rows")
    key = f"critical values {rows} {settings.model_dump_json()}"
    if settings.critical == "bootstrap":
        key += log_prices.tobytes().hex()
    values = cached_array(key, lambda: _simulate(log_prices, settings, workers))
    sadf, gsadf, bsadf = np.split(values, [len(LEVELS), 2 * len(LEVELS)])
    by_level = (dict(zip(LEVELS, bars.tolist(), strict=True)) for bars in (sadf, gsadf))
    return CriticalValues(next(by_level), next(by_level), bsadf)


def _simulate(log_prices: Floats, settings: ExplosiveSettings, workers: Workers) -> Floats:
    """SADF's critical values, GSADF's and BSADF's, end to end."""
    parts = []
    firsts = range(0, settings.paths, _PATHS_PER_TASK)
    for part in workers.map(partial(_null_statistics, log_prices, settings), firsts):
        parts.append(part)
        done = min(len(parts) * _PATHS_PER_TASK, settings.paths)
        workers.progress("Critical values", done, settings.paths)
    table = np.concatenate(parts)
    whole = upper_quantiles(table[:, :2], LEVELS).T
    whole[:, np.array(LEVELS) > settings.paths / (settings.paths + 1)] = np.nan  # out of reach
    return np.concatenate([*whole, upper_quantiles(table[:, 2:], settings.level)])


def _null_statistics(log_prices: Floats, settings: ExplosiveSettings, first: int) -> Floats:
    """For each path of one task: SADF, GSADF, and each row's highest BSADF of the last `span`."""
    rows, random = len(log_prices), np.random.default_rng([settings.seed, first])
    count, window = min(_PATHS_PER_TASK, settings.paths - first), settings.shortest(rows)
    if settings.critical == "simulated":
        paths = random_walks(count, rows, random)
    else:
        paths = bootstrap_walks(log_prices, settings.lags, count, rows, random)
    bsadf, adf = np.stack([adf_sequences(path, window, settings.lags) for path in paths], axis=1)
    highest = pd.DataFrame(bsadf.T).rolling(settings.span, min_periods=1).max().to_numpy().T
    # The first span's rows share the value at its end, which is that of Phillips & Shi (2020).
    first_full = min(window + settings.span - 2, rows - 1)
    row = np.arange(rows)
    highest = highest[:, np.where(row < window - 1, row, np.maximum(row, first_full))]
    return np.column_stack([largest(adf), largest(bsadf), highest])


def _episodes(
    prices: PriceSeries, bsadf: Floats, critical: Floats, window: int, duration: int
) -> tuple[ExplosiveEpisode, ...]:
    edges = np.flatnonzero(np.diff(bsadf > critical, prepend=False, append=False))
    episodes = []
    for first, stop in edges.reshape(-1, 2).tolist():
        if stop - first >= duration:
            peak = first + int(bsadf[first:stop].argmax())
            change = math.expm1(prices.log[peak] - prices.log[peak - window + 1])
            span = prices.times[first], prices.times[stop - 1], stop - first
            episodes.append(
                ExplosiveEpisode(*span, float(bsadf[peak]), change, stop == len(prices))
            )
    return tuple(episodes)


def _strength(episode: ExplosiveEpisode) -> tuple[str, str]:
    return figure(episode.peak_bsadf, ".2f"), "+" * (episode.change > 0) + percent(episode.change)


def _level(level: float) -> str:
    return f"{level * 100:g}%"


def _verdict(statistic: float, critical: dict[float, float]) -> str:
    passed = [level for level, value in critical.items() if statistic > value]
    return f"at {_level(max(passed))}" if passed else "no"
