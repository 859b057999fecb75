"""A Diagnosis in words."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpplmon.analysis.critical_time import is_narrow, month, tc_between
from lpplmon.analysis.diagnosis.parts import ConditionCheck, CurveFit, ResidualTests
from lpplmon.core.dates import iso
from lpplmon.core.results import figure, text_table, wrap
from lpplmon.model.stretch import is_daily
from lpplmon.model.unit_root.nulls import LEVELS

if TYPE_CHECKING:
    from lpplmon.analysis.diagnosis.diagnose import Diagnosis

_TITLES = {"df": "Dickey-Fuller", "pp": "Phillips-Perron", "lomb": "Lomb"}
MEANINGS = {
    "B": "the trend rises",
    "beta": "how sharply the trend bends",
    "omega": "the pace of the swings",
    "C": "the size of the swings",
    "df": "prices return to the curve",
    "pp": "the same, by a second test",
    "tc": "how far off the curve ends",
    "damping": "the trend outweighs the swings",
    "oscillations": "the number of swings",
    "error": "the furthest price from the curve",
    "lomb": "the swings are regular",
    "fit": "a curve can be fitted",
}
"""What each condition is about."""


class ConditionRow(NamedTuple):
    title: str
    meaning: str
    value: str
    required: str
    passed: bool


def titles(conditions: Iterable[str]) -> str:
    return ", ".join(_TITLES.get(name, name) for name in conditions)


def condition_row(check: ConditionCheck) -> ConditionRow:
    """The value has enough digits to tell it from a limit that it only just meets or misses."""
    limits = np.array(re.findall(r"-?\d\S*", check.required), float)
    texts = (f"{check.value:.{digits}g}" for digits in range(3, 18))
    sides = np.sign(check.value - limits)
    value = next((text for text in texts if (np.sign(float(text) - limits) == sides).all()), "-")
    value = np.format_float_positional(float(value), trim="-") if "e+0" in value else value
    title, meaning = titles([check.name]), MEANINGS[check.name]
    return ConditionRow(title, meaning, value, check.required, check.passed)


def describe(found: "Diagnosis") -> str:
    prices = found.prices
    window = f"{prices.name}: {len(prices)} rows to {iso(prices.times[-1])}"
    if found.best is None or found.tests is None:
        return f"{window} cannot be fitted ({found.failure})."
    failed = titles(found.failed_conditions)
    verdict = (
        f"fail the LPPL bubble test. Failed: {failed}" if failed else "pass the LPPL bubble test"
    )
    conditions = [
        (row.title, row.meaning, row.required, row.value, "pass" if row.passed else "FAIL")
        for row in map(condition_row, found.checks)
    ]
    sections = [
        f"{wrap(f'{window} {verdict}.')}\n{wrap(_scope(found))}",
        text_table(["condition", "meaning", "required", "value", ""], conditions, left=3),
        wrap(describe_tc(found)),
        _curves(found, found.best),
        _residuals(found, found.best, found.tests),
    ]
    return "\n\n".join(sections)


def _scope(found: "Diagnosis") -> str:
    cadence = found.prices.cadence
    caveat = "steady rises can pass it" if found.qualified else "most bubbles fail it"
    bars = f" It was made for daily prices, and these are {cadence.describe().split(',')[0]}."
    return (
        f"This is one test, of one window, which starts on {iso(found.prices.times[0])}, and "
        f"{caveat}.{'' if is_daily(cadence.year) else bars} To learn whether the asset is in a "
        "bubble, use `check`."
    )


def describe_tc(found: "Diagnosis") -> str:
    """What a fit that did not fail says of the critical time."""
    assert found.best is not None
    interval, what = found.interval, "The critical time, tc, is where the fitted curve ends"
    if interval is None:
        return f"{what}. It was fixed at {iso(found.best.tc)}, and not estimated."
    if found.best.curve.B <= 0:
        return f"{what}. This curve falls, so its tc does not mark the end of a bubble."
    near, far = interval.horizons
    span = tc_between(
        interval.earliest, interval.latest, interval.open_ended, rough=not found.qualified
    )
    text = (
        f"{what}, which need not be a crash. Its {interval.level * 100:g}% interval puts it {span}."
    )
    if far - near > 0.9 * np.ptp(found.box.horizon):
        text += " That is about all of the range searched, so these prices do not date it."
    elif not found.qualified:
        text += " Every fit has a tc, and that of a fit that fails the test means little."
    return text


def _curves(found: "Diagnosis", best: CurveFit) -> str:
    columns, notes = {"best fit": _column(found, best)}, []
    if found.inside is None:
        notes.append("No rising curve meets the conditions on B, beta, omega and C.")
    elif found.inside is not best:
        columns["constrained fit"] = _column(found, found.inside)
        excess = f"{found.excess_sse:.1%}" if found.excess_sse >= 0.001 else "under 0.1%"
        notes.append(
            "The constrained fit is the best curve within the limits on B, beta, omega and C. "
            f"Its sum of squared errors (SSE) is {excess} higher. Only the best fit is judged."
        )
        if (span := found.interval) and not span.earliest <= found.inside.tc <= span.latest:
            notes.append("The interval for tc leaves out curves that fit as badly as this one.")
    for name, title in (("horizon", "tc"), ("beta", "beta"), ("omega", "omega")):
        low, high = getattr(found.box, name)
        if low == high:
            notes.append(f"You fixed {title}.")
        elif np.isclose(getattr(best.curve, name), [low, high]).any():
            searched = f"{low:g} to {high:g}" + " rows ahead" * (title == "tc")
            notes.append(f"The best {title} is at the edge of its search, {searched}.")
    rows = [[name, *(column[name] for column in columns.values())] for name in columns["best fit"]]
    return f"{text_table(['', *columns], rows)}\n{wrap(' '.join(notes))}".rstrip()


def _column(found: "Diagnosis", fit: CurveFit) -> dict[str, str]:
    span = found.interval
    is_exact = span is None or (
        found.qualified and not span.open_ended and is_narrow(span.earliest, span.latest)
    )
    names = "beta", "omega", "phi", "A", "B", "C"
    return {
        "tc": iso(fit.tc) if is_exact else f"about {month(fit.tc)}",
        "tc, in rows ahead": f"{fit.curve.horizon:.0f}",
        **{name: figure(getattr(fit.curve, name), ".4g") for name in names},
        "SSE": figure(fit.sse, ".5g"),
        _TITLES["df"]: figure(fit.df, ".3f"),
        _TITLES["pp"]: figure(fit.pp, ".3f"),
    }


def describe_reversion(found: "Diagnosis") -> str:
    """What the two unit-root tests amount to, given both kinds of p-value."""
    assert found.tests is not None
    failed = titles(name for name in found.failed_conditions if name in ("df", "pp"))
    if failed:
        reading = f"The residuals do not return to the curve firmly enough ({failed})."
    elif max(found.tests.df.simulated, found.tests.pp.simulated) > 0.05:
        reading = (
            "The residuals meet the conditions, but that is weak evidence, since prices with no "
            "bubble often return to a fitted curve as firmly."
        )
    else:
        reading = "The residuals return to the curve more firmly than is usual with no bubble."
    return (
        f"{reading} The simulated p is the share of bubble-free (GARCH) paths that do at least as "
        "well. The tabulated p is too small, because it ignores that a curve was fitted first."
    )


def p_text(value: float, least: float = LEVELS[0]) -> str:
    return f"<{least:g}" if value <= least else figure(value, ".2g" if value < 0.99 else ".3f")


def _residuals(found: "Diagnosis", best: CurveFit, tests: ResidualTests) -> str:
    rows = [
        [_TITLES[name], figure(statistic, ".3f"), p_text(p.tabulated, 0.0001), p_text(p.simulated)]
        for name, statistic, p in (("df", best.df, tests.df), ("pp", best.pp, tests.pp))
    ]
    beyond = [str(lag) for lag in np.flatnonzero(np.abs(tests.pacf) > tests.pacf_bound) if lag > 1]
    reverts = best.half_life > 0 and not {"df", "pp"} & set(found.failed_conditions)
    half_life = f", a half-life of {best.half_life:.{int(best.half_life < 10)}f} rows" * reverts
    memory = (
        f"Alpha, the share of a residual gone one row later, is {figure(best.alpha, '.2g')} "
        f"(standard error {figure(best.alpha_se, '.2g')}){half_life}; fitting a curve overstates "
        "it. The model expects an autoregression of order 1. Schwarz's criterion chooses "
        f"{tests.ar_order.schwarz} and Hannan-Quinn's {tests.ar_order.hannan_quinn}. The partial "
        f"autocorrelation is {tests.pacf[1]:.2f} at lag 1; of lags 2 to {len(tests.pacf) - 1}, "
        f"beyond two standard errors: {', '.join(beyond) or 'none'}."
    )
    table = text_table(["test of the residuals", "statistic", "tabulated p", "simulated p"], rows)
    return f"{table}\n{wrap(describe_reversion(found))}\n\n{wrap(memory)}"
