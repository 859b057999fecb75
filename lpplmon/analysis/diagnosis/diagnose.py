"""One window's fit, with every diagnostic of Lin, Ren & Sornette and how far to believe it."""

import math
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.analysis.diagnosis.figures import fit_figures
from lpplmon.analysis.diagnosis.parts import (
    ConditionCheck,
    CurveFit,
    PValues,
    ResidualTests,
    TcInterval,
)
from lpplmon.analysis.diagnosis.text import describe
from lpplmon.core.arrays import Floats
from lpplmon.core.cache import cached_array
from lpplmon.core.charts.style import Figures
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.lppl.box import MIN_ROWS, SearchBox
from lpplmon.model.lppl.conditions import Conditions, Requirement
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fits import FAILURES, Fits
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.tc_interval import horizon_interval
from lpplmon.model.unit_root.nulls import LEVELS, PATHS, p_value, shipped_null, simulate_null
from lpplmon.model.unit_root.residuals import ar_order, pacf, tabulated_p, unit_root

_PARAMETERS = "beta", "omega", "phi", "A", "B", "C"


@dataclass(frozen=True, eq=False)
class Diagnosis(Result):
    """One window's LPPL fit and its tests. The slower parts are computed when first asked for.

    A failed fit has only its `prices`, `box` and `failure`; the other parts are None or NaN.
    """

    prices: PriceSeries
    """The window that was fitted."""
    box: SearchBox
    """The ranges of tc, beta and omega that were searched."""
    _fits: Fits
    _conditions: Conditions
    _level: float
    _seed: int

    @property
    def failure(self) -> str | None:
        """Why no curve could be fitted, as with flat prices; otherwise None."""
        return FAILURES[self._fits.failure[0]]

    @cached_property
    def best(self) -> CurveFit | None:
        """The least-squares fit in the whole search box, on which the verdict rests."""
        if self.failure:
            return None
        fits = self._fits
        statistics = (float(column[0]) for column in (fits.sse, fits.alpha, fits.df, fits.pp))
        return CurveFit(fits.curve(0), self._date(fits.horizon[0]), *statistics)

    @property
    def params(self) -> pd.Series:
        """The best curve's tc (a Timestamp), beta, omega, phi, A, B and C, indexed by name."""
        values = {name: getattr(self._fits, name)[0].item() for name in _PARAMETERS}
        tc = pd.Timestamp(self._date(self._fits.horizon[0]))
        return pd.Series({"tc": tc} | values, name=self.prices.name, dtype=object)

    @cached_property
    def checks(self) -> tuple[ConditionCheck, ...]:
        """Each condition, with the best fit's value and whether it passed."""
        if self.failure:
            return ()
        asked = self._conditions.requirements(self._fits, self.prices.log[None])
        if not all(each.met[0] for name, each in asked.items() if name != "lomb"):
            asked.pop("lomb", None)  # only a fit that passes all else takes that test
        return tuple(_check(name, each) for name, each in asked.items())

    @cached_property
    def tests(self) -> ResidualTests | None:
        """The residuals' p-values, autoregressive order and partial autocorrelations."""
        if self.best is None:
            return None
        rows, df, pp = len(self.prices), self.best.df, self.best.pp
        shipped = shipped_null(rows, self.box)
        df_null, pp_null = _simulated(rows, self.box, self._seed) if shipped is None else shipped
        with single_threaded_blas(), np.errstate(all="ignore"):
            return ResidualTests(
                df=PValues(tabulated_p(df), p_value(df, df_null)),
                pp=PValues(tabulated_p(pp), p_value(pp, pp_null)),
                null="simulated" if shipped is None else "shipped",
                ar_order=ar_order(self.residuals),
                pacf=pacf(self.residuals),
                pacf_bound=2 / math.sqrt(rows),
            )

    @cached_property
    def interval(self) -> TcInterval | None:
        """The confidence interval for tc. None when tc was fixed."""
        box, level = self.box, self._level
        if self.failure or box.horizon[0] == box.horizon[1]:
            return None
        with single_threaded_blas(), np.errstate(all="ignore"):
            rows = horizon_interval(self.prices.log, self._fits, box, level=level, seed=self._seed)
        open_ended = rows[1] > box.horizon[1] - 0.5
        return TcInterval(level, self._date(rows[0]), self._date(rows[1]), rows, open_ended)

    @cached_property
    def inside(self) -> CurveFit | None:
        """The best curve that meets the conditions on B, beta, omega and C, if any does."""
        if self.failure or not {"B", "beta", "omega", "C"} & set(self.failed_conditions):
            return self.best
        from lpplmon.model.lppl.constrained import best_inside  # which imports numba

        with single_threaded_blas(), np.errstate(all="ignore"):
            curve = best_inside(self.prices.log, self.box, self._conditions)
            if curve is None:
                return None
            residuals = self.prices.log - curve.over(len(self.prices))
            sse = float(residuals @ residuals)
            return CurveFit(curve, self._date(curve.horizon), sse, *unit_root(residuals))

    @property
    def failed_conditions(self) -> tuple[str, ...]:
        """The names of the conditions that the best fit breaks; "fit" if there is no fit."""
        broken = tuple(check.name for check in self.checks if not check.passed)
        return ("fit",) if self.failure else broken

    @property
    def qualified(self) -> bool:
        """Whether the best fit meets every condition, and so passes the LPPL test."""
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
        """The log price less the best curve, at each of `prices.times`."""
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

    def _date(self, horizon: float) -> np.datetime64:
        return self.prices.cadence.after(self.prices.times[-1], horizon).flat[0]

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
) -> Diagnosis:
    """Fit all of `prices`. By default tc is within a year, and the conditions are the paper's."""
    prices.require_rows(MIN_ROWS)
    require_at_least(0, seed=seed)
    if not 0.5 <= level <= 0.99:
        raise InputError(f"level must be from 0.5 to 0.99, not {level:g}")
    box, conditions = box or SearchBox((1, prices.cadence.year)), conditions or Conditions()
    if box.horizon[0] < 1:
        raise InputError(
            f"the search for tc must start at a horizon of at least 1 row, not {box.horizon[0]:g}"
        )
    return Diagnosis(prices, box, fit_windows(prices.log[None], box), conditions, level, seed)


def _check(name: str, asked: Requirement) -> ConditionCheck:
    ends = asked.limit if asked.relation == "within" else None
    required = "{:g} to {:g}".format(*ends) if ends else f"{asked.relation} {asked.limit:g}"
    return ConditionCheck(name, float(asked.values[0]), required, bool(asked.met[0]))


def _simulated(rows: int, box: SearchBox, seed: int) -> Floats:
    key = f"unit-root null {rows=} {box} {seed=} {PATHS=} {LEVELS=}"
    return cached_array(key, lambda: simulate_null(rows, box, seed))


def _figures(fit: CurveFit | None) -> dict[str, Any]:
    curve = {field.name: fit and getattr(fit.curve, field.name) for field in fields(Curve)}
    rest = "sse", "alpha", "alpha_se", "half_life", "df", "pp"
    return {"tc": fit and fit.tc} | curve | {name: fit and getattr(fit, name) for name in rest}
