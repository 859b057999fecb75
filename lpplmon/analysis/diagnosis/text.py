"""A Diagnosis in words."""

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from lpplmon.analysis.diagnosis.parts import Check, CurveFit, ResidualTests, TcInterval
from lpplmon.core.dates import iso
from lpplmon.core.results import figure, percent, text_table
from lpplmon.model.unit_root.nulls import LEVELS

if TYPE_CHECKING:
    from lpplmon.analysis.diagnosis.diagnose import Diagnosis

_WIDTH = 88
_NAMES = {"df": "Dickey-Fuller", "pp": "Phillips-Perron"}


def describe(found: "Diagnosis") -> str:
    prices = found.prices
    title = f"{prices.name}: {len(prices)} rows, {iso(prices.times[0])} to {iso(prices.times[-1])}"
    if found.best is None or found.tests is None:
        return f"{title}\nThe fit failed ({found.failure})."
    failed = ", ".join(_NAMES.get(name, name) for name in found.failed_conditions)
    verdict = (
        f"Does not qualify as a bubble. Failed: {failed}." if failed else "Qualifies as a bubble."
    )
    sections = [
        f"{title}\n{verdict}",
        _conditions(found.checks),
        _curves(found, found.best),
        _critical_time(found.interval) if found.interval else "",
        _residuals(found.best, found.tests),
    ]
    return "\n\n".join(filter(None, sections))


def _conditions(checks: tuple[Check, ...]) -> str:
    rows = [
        [
            _NAMES.get(c.name, c.name),
            figure(c.value, ".4g"),
            c.required,
            "pass" if c.passed else "FAIL",
        ]
        for c in checks
    ]
    return text_table(["condition", "value", "required", ""], rows)


def _curves(found: "Diagnosis", best: CurveFit) -> str:
    columns, notes = {"best fit": _column(best)}, []
    if found.inside is None:
        notes.append("No rising curve meets the conditions on B, beta, omega and C.")
    elif found.inside is not best:
        columns["best inside the conditions"] = _column(found.inside)
        notes.append(f"Meeting the conditions costs {percent(found.excess_sse)} more SSE.")
    for name in ("horizon", "beta", "omega"):
        low, high = getattr(found.box, name)
        if low == high:
            notes.append(f"Held fixed: {name}.")
        elif np.isclose(getattr(best.curve, name), [low, high]).any():
            notes.append(f"The best {name} is at the edge of its search, {low:g} to {high:g}.")
    rows = [[name, *(column[name] for column in columns.values())] for name in columns["best fit"]]
    return "\n".join([text_table(["", *columns], rows), *notes])


def _column(fit: CurveFit) -> dict[str, str]:
    curve = fit.curve
    names = "beta", "omega", "phi", "A", "B", "C"
    return {
        "tc": iso(fit.tc),
        "horizon, in rows": f"{curve.horizon:.1f}",
        **{name: figure(getattr(curve, name), ".4g") for name in names},
        "SSE": figure(fit.sse, ".5g"),
        "alpha": figure(fit.alpha),
        _NAMES["df"]: figure(fit.df, ".3f"),
        _NAMES["pp"]: figure(fit.pp, ".3f"),
    }


def _critical_time(interval: TcInterval) -> str:
    near, far = interval.horizons
    beyond = " The search ends there: a later tc is not ruled out." if interval.open_ended else ""
    return fill(
        f"If this is a bubble, the {interval.level * 100:g}% interval for tc is "
        f"{iso(interval.earliest)} to {iso(interval.latest)} "
        f"({near:.0f} to {far:.0f} rows ahead).{beyond}",
        _WIDTH,
        break_on_hyphens=False,
    )


def _residuals(best: CurveFit, tests: ResidualTests) -> str:
    beyond = [str(lag) for lag in np.flatnonzero(np.abs(tests.pacf) > tests.pacf_bound) if lag > 1]
    rows = [
        [name, figure(statistic, ".3f"), _p(p.tabulated, 0.0001), _p(p.simulated, LEVELS[0])]
        for name, statistic, p in (
            (_NAMES["df"], best.df, tests.df),
            (_NAMES["pp"], best.pp, tests.pp),
        )
    ]
    lines = [
        f"Residuals: alpha {figure(best.alpha)} (standard error {figure(best.alpha_se, '.2g')}), "
        f"half-life {figure(best.half_life, '.1f')} rows.",
        f"AR order: {tests.ar_order.schwarz} by Schwarz, "
        f"{tests.ar_order.hannan_quinn} by Hannan-Quinn.",
        f"PACF: {tests.pacf[1]:.3f} at lag 1. Lags from 2 to {len(tests.pacf) - 1} beyond two "
        f"standard errors: {', '.join(beyond) or 'none'}.",
        "",
        text_table(["unit-root test", "statistic", "tabulated p", "simulated p"], rows),
        "Trust the simulated p: the share of GARCH paths, with no bubble, whose fit does as well.",
        "The tabulated p, which the paper uses, ignores that a curve was fitted first.",
    ]
    return "\n".join(lines)


def _p(value: float, least: float) -> str:
    return f"<{least:g}" if value <= least else figure(value, ".2g")
