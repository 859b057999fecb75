"""Fits one window of any source, by a strategy's rule and with any parameter held fixed."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from lpplmon.analysis.diagnosis.diagnose import Diagnosis, diagnose
from lpplmon.core.arrays import Floats
from lpplmon.core.cache import cached_array
from lpplmon.core.dates import DateLike, iso, parse_time
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.model.lppl.box import MIN_ROWS, SearchBox
from lpplmon.model.unit_root.nulls import LEVELS, PATHS, simulate_null
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.loading import Loadable, load_prices
from lpplmon.strategy import Strategy, load_strategy

MAX_YEARS = 100

Rule: TypeAlias = LPPLDetector | Strategy | str | Path


def fit(
    source: Loadable,
    strategy: Rule = "paper",
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    tc: DateLike | None = None,
    horizon: float | None = None,
    beta: float | None = None,
    omega: float | None = None,
    level: float = 0.9,
    seed: int = 0,
) -> Diagnosis:
    """Fit every row from `start` to `end`, with the strategy's search box and conditions.

    `tc` (or `horizon`, the same in rows), `beta` and `omega` are held at any value given.
    """
    detector = lppl_detector(strategy)
    prices = load_prices(source, start, end).sound
    box = search_box(detector, prices, tc=tc, horizon=horizon, beta=beta, omega=omega)
    conditions = detector.conditions
    return diagnose(
        prices, box=box, conditions=conditions, level=level, seed=seed, simulate=_cached_null
    )


def latest_fit(
    screened: Screened, detector: Mapping[str, Any], rows: int | None = None
) -> Diagnosis | None:
    """The fit that a detector with these settings judges, or else the paper's of `rows` rows."""
    if detector["type"] == LPPLDetector.kind:
        rule = LPPLDetector(**{name: detector[name] for name in LPPLDetector.model_fields})
    else:
        rule = LPPLDetector(window=rows) if rows else LPPLDetector()
    window = screened.sound[-rule.window :]
    return fit(Screened(window), rule) if len(window) >= MIN_ROWS else None


def lppl_detector(rule: Rule) -> LPPLDetector:
    """The detector of a strategy that judges one fit by the paper's kind of conditions."""
    if isinstance(rule, LPPLDetector):
        return rule
    strategy = rule if isinstance(rule, Strategy) else load_strategy(rule)
    if not isinstance(strategy.detector, LPPLDetector):
        raise InputError(
            f'fit needs a strategy whose detector has type = "lppl", such as paper; '
            f"{strategy.name} has a {type(strategy.detector).__name__}"
        )
    return strategy.detector


def search_box(
    detector: LPPLDetector,
    prices: PriceSeries,
    *,
    tc: DateLike | None = None,
    horizon: float | None = None,
    beta: float | None = None,
    omega: float | None = None,
) -> SearchBox:
    """The detector's box for these prices, narrowed to the values given."""
    prices.require_rows(MIN_ROWS)
    if tc is not None and horizon is not None:
        raise InputError("give tc or horizon, not both")
    if tc is not None:
        horizon = _rows_until(prices, tc)
    if horizon is not None and not horizon >= 1:
        raise InputError(f"horizon must be at least 1 row past the window, not {horizon:g}")
    box = detector.search.box(prices.cadence.year)
    return replace(
        box,
        horizon=box.horizon if horizon is None else (horizon, horizon),
        beta=box.beta if beta is None else (beta, beta),
        omega=box.omega if omega is None else (omega, omega),
    )


def _rows_until(prices: PriceSeries, tc: DateLike) -> int:
    """Rows from the window's end to the first bar at or after tc."""
    time, last, cadence = parse_time(tc, "tc"), prices.times[-1], prices.cadence
    if time <= last:
        raise InputError(f"tc must be after the window, which ends on {iso(last)}, not {iso(time)}")
    ahead = range(1, MAX_YEARS * cadence.year)
    place = bisect_left(ahead, time, key=lambda rows: cadence.after(last, rows).flat[0])
    if place == len(ahead):
        raise InputError(f"tc must be within {MAX_YEARS} years of the window, not {iso(time)}")
    return ahead[place]


def _cached_null(rows: int, box: SearchBox, seed: int) -> Floats:
    key = f"unit-root null {rows=} {box} {seed=} {PATHS=} {LEVELS=}"
    return cached_array(key, lambda: simulate_null(rows, box, seed))
