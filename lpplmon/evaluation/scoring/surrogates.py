"""GARCH surrogates: how often a strategy fires on simulated prices that hold no bubble."""

import math
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from lpplmon.core.arrays import Floats, Times
from lpplmon.core.cache import cached_json, digest
from lpplmon.core.errors import InputError, require_at_least, require_count
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.rolling import score_series
from lpplmon.detectors.windows import last_window
from lpplmon.evaluation.scoring.settling import thresholds_of
from lpplmon.evaluation.scoring.skill import Interval
from lpplmon.model.simulate.garch import Garch, GarchFitError, fit_garch
from lpplmon.strategy import Strategy

MAX_PATHS = 100_000
MAX_YEARS = 100
MAX_ROWS_PER_YEAR = 365  # ten years of minute bars would take hours
_PATHS_AT_ONCE = 100
_TAIL = 0.025


@dataclass(frozen=True)
class Surrogates:
    """A strategy on GARCH paths: means over them, with 95% intervals (None for a single path)."""

    paths: int
    years: float
    """The years of readings in each path."""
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


def garch_of(prices: PriceSeries) -> Garch:
    """`fit_garch`, remembered: importing the library that fits takes seconds."""

    def fit() -> dict[str, Any] | str:
        try:
            return asdict(fit_garch(prices.log))
        except GarchFitError as error:
            return str(error)

    found = cached_json(f"garch {digest(prices.closes)} {version('arch')} {version('scipy')}", fit)
    if isinstance(found, str):
        raise GarchFitError(found)
    return Garch(**found)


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
    year, detector, alarm = like.cadence.year, strategy.detector, strategy.alarm
    readings = math.ceil(years * min(year, MAX_ROWS_PER_YEAR) / step)
    ends = last_window(detector, like) - 1 + step * np.arange(readings)
    times = like.cadence.after(like.times[0], np.arange(ends[-1] + 1.0))
    years = readings * step / year

    def measure() -> list[float | Interval | None]:
        shares, rates = [], []
        for first in range(0, paths, _PATHS_AT_ONCE):
            numbers = range(paths)[first:][:_PATHS_AT_ONCE]
            for scores in score_series(
                detector,
                as_prices(times, model.simulate(len(times), numbers, seed=seed)),
                ends=[ends] * len(numbers),
                workers=workers,
                label=f"GARCH surrogates of {strategy.name}",
                thresholds=thresholds_of([alarm]),
            ):
                on = alarm.run(scores)[0]
                shares.append(on.mean())
                rates.append(np.count_nonzero(np.diff(on, prepend=False) & on) / years)
        # Where no path fired, the bounds are those of a count of zero: binomial, and Poisson.
        return [
            *_mean_with_interval(np.array(shares), 1 - _TAIL ** (1 / paths), most=1),
            *_mean_with_interval(np.array(rates), -math.log(_TAIL) / (paths * years), math.inf),
        ]

    key = f"{model} {digest(times, ends)} {paths} {years} {seed} {detector.key} {alarm.key}"
    found = cached_json(f"garch surrogates {key}", measure)
    figures: list[Any] = [tuple(one) if isinstance(one, list) else one for one in found]
    return Surrogates(paths, years, *figures, seed=seed, model=model)  # type: ignore[misc]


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
