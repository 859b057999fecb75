"""Fits one window of any source, by a strategy's rule and with any parameter fixed."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lpplmon.analysis.diagnosis.diagnose import Diagnosis, diagnose
from lpplmon.analysis.window import load_window
from lpplmon.core.dates import DateLike, iso, last_date, parse_time
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.detectors.adaptive import AdaptiveDetector
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.default import DefaultDetector
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.detectors.windows import last_window
from lpplmon.model.lppl.box import MIN_ROWS, SearchBox
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.loading import Loadable
from lpplmon.strategy import Strategy, StrategyLike, load_strategy

MAX_YEARS = 100


def fit(
    source: Loadable,
    strategy: StrategyLike = "paper",
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    as_of: DateLike | None = None,
    window: int | None = None,
    tc: DateLike | None = None,
    horizon: float | None = None,
    beta: float | None = None,
    omega: float | None = None,
    level: float = 0.9,
    seed: int = 0,
) -> Diagnosis:
    """Fit the log-periodic power law (LPPL) to one window of prices, and test the fit.

    Args:
        source: One asset's prices: a Series, a DataFrame, a path, a name such as
            `"sample:nasdaq"`, or a `DataSource`.
        strategy: A name, path, detector or `Strategy`. An `LPPLDetector` gives the search box
            and the conditions. `"adaptive"` and `"default"` give their window and the paper's
            conditions.
        start: The first date to use.
        end: The last date to use. A year or a month, such as `"1999"`, means its end.
        as_of: Another name for `end`.
        window: How many of the latest rows to fit. Without it or `start`, a `window` that you
            set in the detector is used. Otherwise every row is fitted, whereas the command
            `lpplmon fit` takes the last 750.
        tc: Fix the critical time at this date, which must be after the window.
        horizon: Fix the critical time this many rows after the window.
        beta: Fix the exponent of the power law.
        omega: Fix the angular log-frequency of the oscillations.
        level: The confidence level of the interval for tc, from 0.5 to 0.99.
        seed: The random seed of that interval and of any simulated p-values.
    """
    chosen = load_strategy(strategy)
    rule = lppl_detector(chosen)
    rows = _own_window(chosen) if window is None and start is None else window
    prices = load_window(source, start, last_date(start, end, as_of), rows, MIN_ROWS)
    box = search_box(rule, prices, tc=tc, horizon=horizon, beta=beta, omega=omega)
    return diagnose(prices, box=box, conditions=rule.conditions, level=level, seed=seed)


def _own_window(strategy: Strategy) -> BubbleDetector | None:
    """The detector, if its window is the caller's choice. `paper` is only the default rule."""
    detector = strategy.detector
    unset = isinstance(detector, LPPLDetector) and "window" not in detector.model_fields_set
    is_paper = strategy.name == "paper" and detector == LPPLDetector()
    return None if unset or is_paper else detector


def latest_fit(
    screened: Screened, detector: Mapping[str, Any], rows: int | None = None
) -> Diagnosis | None:
    """The fit that a detector with these settings judges, or else the paper's of `rows` rows."""
    rule, prices = LPPLDetector(), screened.sound
    if detector["type"] == LPPLDetector.kind:
        rule = LPPLDetector(**{name: detector[name] for name in LPPLDetector.model_fields})
        rows = rule.window
    elif detector["type"] == AdaptiveDetector.kind:
        rows = rows or last_window(AdaptiveDetector(window=detector["window"]), prices)
    rows = min(rows or rule.window, len(prices))
    is_ahead = rows >= MIN_ROWS and rule.search.box_for(rows).horizon[0] >= 1
    return fit(screened, rule, window=rows) if is_ahead else None


def lppl_detector(strategy: StrategyLike) -> LPPLDetector:
    """The rule by which a strategy judges the one LPPL fit of its whole window."""
    chosen = load_strategy(strategy)
    if isinstance(chosen.detector, LPPLDetector):
        return chosen.detector
    if isinstance(chosen.detector, AdaptiveDetector | DefaultDetector):
        return LPPLDetector()
    raise InputError(
        f"strategy {chosen.name} does not apply the LPPL test to one window. Use paper, adaptive, "
        'default or a detector of type "lppl"; `explain` shows the score of any strategy'
    )


def search_box(
    detector: LPPLDetector,
    prices: PriceSeries,
    rows: int | None = None,
    *,
    tc: DateLike | None = None,
    horizon: float | None = None,
    beta: float | None = None,
    omega: float | None = None,
) -> SearchBox:
    """The detector's box for these prices or their last `rows`, narrowed to the values given."""
    if tc is not None and horizon is not None:
        raise InputError(f"give {setting('tc')} or {setting('horizon')}, not both")
    if tc is not None:
        horizon = _rows_until(prices, tc)
    if horizon is not None and not horizon >= 1:
        raise InputError(f"horizon must be at least 1 row past the window, not {horizon:g}")
    box = detector.search.box_for(rows or len(prices), prices.cadence.year)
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
