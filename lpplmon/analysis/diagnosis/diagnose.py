"""One window's fit, with every diagnostic of Lin, Ren & Sornette and how far to believe it."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.analysis.diagnosis.figures import fit_figures
from lpplmon.analysis.diagnosis.parts import Check, CurveFit, PValues, ResidualTests, TcInterval
from lpplmon.analysis.diagnosis.text import describe
from lpplmon.core.arrays import Floats
from lpplmon.core.charts.style import Figures
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.lppl.box import MIN_ROWS, SearchBox
from lpplmon.model.lppl.conditions import Conditions
from lpplmon.model.lppl.constrained import best_inside
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fits import FAILURES, Fits
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.tc_interval import horizon_interval
from lpplmon.model.unit_root.nulls import SimulateNull, p_value, shipped_null, simulate_null
from lpplmon.model.unit_root.residuals import ar_order, pacf, tabulated_p, unit_root


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
    """All that is known of one window. A failed fit has only its prices, box and `failure`."""

    prices: PriceSeries
    box: SearchBox
    failure: str | None = None
    best: CurveFit | None = None
    """The least-squares fit in the whole box, on which the verdict rests."""
    checks: tuple[Check, ...] = ()
    tests: ResidualTests | None = None
    interval: TcInterval | None = None
    """None when tc was held fixed."""
    inside: CurveFit | None = None
    """The best curve that meets the conditions on B, beta, omega and C, if any does."""

    @property
    def failed_conditions(self) -> tuple[str, ...]:
        broken = tuple(check.name for check in self.checks if not check.passed)
        return ("fit",) if self.failure else broken

    @property
    def qualified(self) -> bool:
        return not self.failed_conditions

    @property
    def excess_sse(self) -> float:
        """The share by which the SSE of `inside` exceeds that of `best`; NaN without them."""
        return (
            max(self.inside.sse / self.best.sse - 1, 0) if self.best and self.inside else math.nan
        )

    @property
    def fitted(self) -> Floats:
        """The best curve, in log price, at each of `prices.times`."""
        return self._over(self.best)

    @property
    def residuals(self) -> Floats:
        return self.prices.log - self.fitted

    @property
    def adjusted_returns(self) -> Floats:
        """Each log return plus alpha times the residual before it. The first row has none."""
        alpha = self.best.alpha if self.best else math.nan
        return np.append(math.nan, np.diff(self.prices.log) + alpha * self.residuals[:-1])

    def summary(self) -> str:
        return describe(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each date. All but `close` are in log price."""
        columns = {
            "date": self.prices.times,
            "close": self.prices.closes,
            "log_price": self.prices.log,
            "curve": self.fitted,
            "residual": self.residuals,
            "adjusted_return": self.adjusted_returns,
            "curve_return": np.diff(self.fitted, prepend=math.nan),
            "inside_curve": self._over(self.inside),
        }
        return pd.DataFrame(columns)

    def to_dict(self) -> dict[str, Any]:
        """The figures that `lpplmon fit --json` prints. What a fit lacks is None."""
        tests, interval = self.tests, self.interval
        return {
            "asset": self.prices.name,
            "start": self.prices.times[0],
            "end": self.prices.times[-1],
            "rows": len(self.prices),
            **_figures(self.best),
            "qualified": self.qualified,
            "failed_conditions": list(self.failed_conditions),
            "failure": self.failure,
            "tc_interval": interval and asdict(interval),
            "p_values": tests
            and {"df": asdict(tests.df), "pp": asdict(tests.pp), "null": tests.null},
            "ar_order": tests and tests.ar_order._asdict(),
            "pacf": tests and tests.pacf.tolist(),
            "conditions": {check.name: asdict(check) for check in self.checks},
            "inside": self.inside and _figures(self.inside) | {"excess_sse": self.excess_sse},
        }

    def _over(self, fit: CurveFit | None) -> Floats:
        return fit.curve.over(len(self.prices)) if fit else np.full(len(self.prices), math.nan)

    def _figures(self) -> Figures:
        return fit_figures(self)


def diagnose(
    prices: PriceSeries,
    *,
    box: SearchBox | None = None,
    conditions: Conditions | None = None,
    level: float = 0.9,
    seed: int = 0,
    simulate: SimulateNull = simulate_null,
) -> Diagnosis:
    """Fit all of `prices`. The box reaches a year ahead, and the conditions are the paper's.

    `level` is that of the interval for tc. `simulate` is called only for a box that the shipped
    p-value tables do not cover.
    """
    prices.require_rows(MIN_ROWS)
    require_at_least(0, seed=seed)
    if not 0.5 <= level <= 0.99:
        raise InputError(f"level must be from 0.5 to 0.99, not {level:g}")
    box, conditions = box or SearchBox((1, prices.cadence.year)), conditions or Conditions()
    if box.horizon[0] < 1:
        raise InputError(f"horizon must be at least 1 row, not {box.horizon[0]:g}")

    fits = fit_windows(prices.log[None], box)
    if not fits.ok[0]:
        return Diagnosis(prices, box, FAILURES[fits.failure[0]])
    statistics = (float(column[0]) for column in (fits.sse, fits.alpha, fits.df, fits.pp))
    best = CurveFit(fits.curve(0), _date(prices, fits.horizon[0]), *statistics)
    with single_threaded_blas(), np.errstate(all="ignore"):
        is_inside = not np.any(list(conditions.failed_by_curve(fits).values()))
        return Diagnosis(
            prices,
            box,
            best=best,
            checks=_checks(fits, conditions),
            tests=_tests(prices, best, box, seed, simulate),
            interval=_interval(prices, fits, box, level, seed),
            inside=best if is_inside else _inside(prices, box, conditions),
        )


def _date(prices: PriceSeries, horizon: float) -> np.datetime64:
    return prices.cadence.after(prices.times[-1], horizon).flat[0]


def _checks(fits: Fits, conditions: Conditions) -> tuple[Check, ...]:
    required = {
        "B": "above 0",
        "beta": "{:g} to {:g}".format(*conditions.beta),
        "omega": "{:g} to {:g}".format(*conditions.omega),
        "C": f"below {conditions.max_c:g}",
        "df": f"below {conditions.unit_root:g}",
        "pp": f"below {conditions.unit_root:g}",
    }
    return tuple(
        Check(name, float(getattr(fits, name)[0]), required[name], not broken[0])
        for name, broken in conditions.failed(fits).items()
    )


def _tests(
    prices: PriceSeries, best: CurveFit, box: SearchBox, seed: int, simulate: SimulateNull
) -> ResidualTests:
    rows = len(prices)
    shipped = shipped_null(rows, box)
    df_null, pp_null = simulate(rows, box, seed) if shipped is None else shipped
    residuals = prices.log - best.curve.over(rows)
    return ResidualTests(
        df=PValues(tabulated_p(best.df), p_value(best.df, df_null)),
        pp=PValues(tabulated_p(best.pp), p_value(best.pp, pp_null)),
        null="simulated" if shipped is None else "shipped",
        ar_order=ar_order(residuals),
        pacf=pacf(residuals),
        pacf_bound=2 / math.sqrt(rows),
    )


def _interval(
    prices: PriceSeries, fits: Fits, box: SearchBox, level: float, seed: int
) -> TcInterval | None:
    if box.horizon[0] == box.horizon[1]:
        return None
    near, far = horizon_interval(prices.log, fits, box, level=level, seed=seed)
    open_ended = far > box.horizon[1] - 0.5
    return TcInterval(level, _date(prices, near), _date(prices, far), (near, far), open_ended)


def _inside(prices: PriceSeries, box: SearchBox, conditions: Conditions) -> CurveFit | None:
    curve = best_inside(prices.log, box, conditions)
    if curve is None:
        return None
    residuals = prices.log - curve.over(len(prices))
    tc = _date(prices, curve.horizon)
    return CurveFit(curve, tc, float(residuals @ residuals), *unit_root(residuals))


def _figures(fit: CurveFit | None) -> dict[str, Any]:
    curve = {field.name: fit and getattr(fit.curve, field.name) for field in fields(Curve)}
    rest = "sse", "alpha", "alpha_se", "half_life", "df", "pp"
    return {"tc": fit and fit.tc} | curve | {name: fit and getattr(fit, name) for name in rest}
