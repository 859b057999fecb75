"""Surrogates: how often a strategy fires on GARCH noise that looks like the asset."""

import math
from dataclasses import dataclass

import numpy as np

from lpplmon.core.arrays import Floats, Times
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.rolling import score_series
from lpplmon.evaluation.arguments import require_count
from lpplmon.model.simulate.garch import Garch
from lpplmon.strategy import Strategy

Interval = tuple[float, float]

MAX_PATHS = 100_000
MAX_YEARS = 100
MAX_ROWS_PER_YEAR = 365  # ten years of minute bars would take hours
_PATHS_AT_ONCE = 100
_TAIL = 0.025


@dataclass(frozen=True)
class Surrogates:
    """Means over the paths, with 95% intervals taken across paths (None for a single path)."""

    paths: int
    years: float
    """Of readings in each path."""
    time_in_alarm: float
    time_in_alarm_interval: Interval | None
    episodes_per_year: float
    episodes_per_year_interval: Interval | None
    seed: int
    model: Garch


def check_surrogate_settings(paths: int, years: float, seed: int) -> None:
    require_count("surrogates", paths, 0, MAX_PATHS)
    require_at_least(0, seed=seed)
    if not 0 < years <= MAX_YEARS:
        name = setting("surrogate_years")
        raise InputError(f"{name} must be above 0 and at most {MAX_YEARS}, not {years:g}")


def as_prices(times: Times, log_prices: Floats) -> list[PriceSeries]:
    """Simulated paths at these times. A wild one is clipped before it can overflow."""
    return [PriceSeries("simulated", times, np.exp(path)) for path in log_prices.clip(-600, 600)]


def run_surrogates(
    strategy: Strategy,
    model: Garch,
    like: PriceSeries,
    *,
    paths: int = 20,
    years: float = 10,
    step: int = 1,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> Surrogates:
    """Run a strategy for `years` after its first window, on each of `paths` paths."""
    year = like.cadence.year
    readings = math.ceil(years * min(year, MAX_ROWS_PER_YEAR) / step)
    rows, years = strategy.detector.window + (readings - 1) * step, readings * step / year
    times = like.cadence.after(like.times[0], np.arange(float(rows)))
    shares, rates = [], []
    for first in range(0, paths, _PATHS_AT_ONCE):
        numbers = range(paths)[first:][:_PATHS_AT_ONCE]
        series = as_prices(times, model.simulate(rows, numbers, seed=seed))
        label = f"Surrogates of {strategy.name}"
        for scores in score_series(
            strategy.detector, series, step=step, workers=workers, label=label
        ):
            on = strategy.alarm.run(scores)[0]
            shares.append(on.mean())
            rates.append(np.count_nonzero(np.diff(on, prepend=False) & on) / years)
    # Where no path fired, the bounds are those of a count of zero: binomial, and Poisson.
    share = _mean_with_interval(np.array(shares), 1 - _TAIL ** (1 / paths), most=1)
    rate = _mean_with_interval(np.array(rates), -math.log(_TAIL) / (paths * years), most=math.inf)
    return Surrogates(paths, years, *share, *rate, seed, model)


def _mean_with_interval(
    values: Floats, bound_if_zero: float, most: float
) -> tuple[float, Interval | None]:
    from scipy.special import stdtrit

    mean, count = float(values.mean()), len(values)
    if count < 2:
        return mean, None
    if not values.any():
        return mean, (0.0, bound_if_zero)
    half = float(stdtrit(count - 1, 1 - _TAIL) * values.std(ddof=1)) / math.sqrt(count)
    return mean, (max(mean - half, 0.0), min(mean + half, most))
