"""Trains the weights of the calibrated strategy on simulated paths alone, and writes its file.

python scripts/train_calibrated.py                                # strategies/calibrated.toml
python scripts/train_calibrated.py --window 500 --out mine.toml   # another window
python scripts/train_calibrated.py --check                        # its record on fresh paths
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from lpplmon.core.arrays import Floats
from lpplmon.core.results import text_table
from lpplmon.core.shipped import shipped_folder
from lpplmon.detectors.base import Windows
from lpplmon.detectors.calibrated import Ramp, measure
from lpplmon.evaluation.calibration.result import Rate
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.simulate.bubbles import Bubbles
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.model.simulate.paths import Simulator
from lpplmon.strategy import load_strategy

TRAIN_SEED, SCALE_SEED, CHECK_SEED = 1_987_000, 1_997_000, 2_007_000
NULL_PATHS, BUBBLE_PATHS, VARIED_PATHS, SCALE_PATHS = 60_000, 15_000, 200, 300_000
KNOTS = 7
RIDGE = 0.1
SCORES = (0.1, 0.3, 0.6, 1.0, 1.3, 1.6, 2.0, 2.3, 2.7, 3.0, 3.5)
CHUNK = 2000

# Left free, the ramps learn the standard family's exact size and mark down a stronger bubble.
FREE, UP, DOWN = (-np.inf, np.inf), (0, np.inf), (-np.inf, 0)
DIRECTIONS = {"rise": UP, "noise": DOWN, "excess": DOWN, "df": DOWN}

MEANINGS = {
    "excess": "ln(its SSE / the SSE of the best fit in the wide box)",
    "noise": "ln(its SSE / (rows × the variance of returns))",
    "bend": "ln(its SSE / a straight line's SSE)",
    "rise": "the window's return, in standard deviations",
    "wave": "ln C",
    "beta": "its exponent",
    "omega": "its log-frequency",
    "reach": "ln(rows to tc)",
    "df": "the Dickey-Fuller statistic of its residuals",
}
TEMPLATE = """\
# Written by scripts/train_calibrated.py, from simulated paths and no real prices.
#
# A score of s is reached by a share 10^-s of the paper's GARCH paths, drift kept. That is the rate
# for one reading of a market like the S&P 500; `lpplmon calibrate` gives it for your own asset.
description = "An LPPL score on {rows} rows, with an alarm that 1% of GARCH paths set off."

[alarm]
raise_at = 2  # 1%; 1.3 is 5%, 1.6 is 2.5% and 3 is 0.1%

[detector]
type = "calibrated"
window = {rows}
verdict_at = 2

# The terms describe the best fit with beta 0.1 to 0.9, omega 6 to 13 and tc within 126 rows.
# Each adds to the log-odds of a bubble, along straight lines through these points.
[detector.weights]
rows = {rows}
{ramps}"""


def chunks(model: Simulator, rows: int, paths: int, seed: int) -> Iterator[Floats]:
    for first in range(0, paths, CHUNK):
        yield model.simulate(rows, range(first, min(first + CHUNK, paths)), seed=seed)


def rising_terms(batches: Iterable[Floats]) -> Floats:
    """A row of terms for each path whose fit rises. The rest score 0 whatever the weights."""
    found = []
    for fits, terms in map(measure, batches):
        found.append(np.column_stack([terms[name] for name in MEANINGS])[fits.B > 0])
    return np.vstack(found)


def training_bubbles(rows: int) -> Iterator[Floats]:
    """The standard family, and a spread of others.

    Trained on the standard family alone, a score misses every bubble that is stronger than those.
    """
    yield from chunks(Bubbles(span=rows), rows, BUBBLE_PATHS, TRAIN_SEED)
    wide = Bubbles(span=rows, horizon=(1, 126), beta=(0.15, 0.85), omega=(6, 13), C=(0.2, 1))
    kinds = [
        (gain, alpha) for gain in (1.6, 1.8, 2.2, 2.6, 3.5, 5, 10) for alpha in (0.02, 0.04, 0.07)
    ]
    for seed, (gain, alpha) in enumerate(kinds, TRAIN_SEED + 1):
        yield from chunks(replace(wide, gain=gain, alpha=alpha), rows, VARIED_PATHS, seed)


def logistic_ramps(nulls: Floats, bubbles: Floats) -> list[Ramp]:
    """An additive logistic regression. Its coefficients are a ramp's steps from knot to knot."""
    quantiles = np.quantile(bubbles, np.linspace(0.002, 0.998, KNOTS), axis=0)
    knots = [np.unique(column.round(3) + 0.0) for column in quantiles.T]  # + 0.0 turns -0 into 0
    terms = np.vstack([nulls, bubbles])
    is_bubble = np.arange(len(terms)) >= len(nulls)
    columns, bounds = [np.ones(len(terms))], [FREE]
    for name, values, at in zip(MEANINGS, terms.T, knots, strict=True):
        columns += [np.interp(values, ends, (-0.5, 0.5)) for ends in pairwise(at)]
        bounds += [DIRECTIONS.get(name, FREE)] * (len(at) - 1)
    design = np.column_stack(columns)

    def loss(steps: Floats) -> tuple[float, Floats]:
        odds = design @ steps
        misfit = (np.logaddexp(0, odds) - is_bubble * odds).sum() + RIDGE / 2 * steps @ steps
        return misfit, (expit(odds) - is_bubble) @ design + RIDGE * steps

    with single_threaded_blas():
        best = minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds, tol=1e-11)
    assert best.success, best.message
    steps = np.split(best.x[1:], np.cumsum([len(at) - 1 for at in knots])[:-1])
    return [
        Ramp(at=at.tolist(), gives=(np.append(0, each).cumsum().round(3) + 0.0).tolist())
        for at, each in zip(knots, steps, strict=True)
    ]


def scale(ramps: list[Ramp], rows: int) -> Ramp:
    """From log-odds to score, on null paths that the ramps have not seen."""
    terms = rising_terms(chunks(PAPER_GARCH, rows, SCALE_PATHS, SCALE_SEED))
    odds = np.sum([ramp(values) for ramp, values in zip(ramps, terms.T, strict=True)], axis=0)
    above = 10 ** -np.array(SCORES) * SCALE_PATHS / len(odds)
    at = np.quantile(odds, [0, *np.maximum(1 - above, 0.001)])
    return Ramp(at=at.round(3).tolist(), gives=(0, *SCORES))


def train(rows: int) -> str:
    nulls = rising_terms(chunks(PAPER_GARCH, rows, NULL_PATHS, TRAIN_SEED))
    ramps = logistic_ramps(nulls, rising_terms(training_bubbles(rows)))
    meanings = MEANINGS | {"scale": "from the sum of the terms to the score"}
    entries = (
        f"\n# {meaning}\n{name}.at = {list(ramp.at)}\n{name}.gives = {list(ramp.gives)}\n"
        for (name, meaning), ramp in zip(
            meanings.items(), [*ramps, scale(ramps, rows)], strict=True
        )
    )
    return TEMPLATE.format(rows=rows, ramps="".join(entries))


def check(file: Path) -> None:
    strategies = load_strategy(file), load_strategy("paper")
    rows = strategies[0].detector.window
    changes: list[dict[str, Any]] = [
        *({"gain": gain} for gain in (1.5, 1.75, 2.5, 3, 4, 20)),
        *({"sigma": sigma} for sigma in (0.004, 0.012, 0.017)),
        *({"alpha": alpha} for alpha in (0, 0.01, 0.1)),
        {"horizon": (1, 10)},
        {"horizon": (130, 250)},
        {"C": (0, 0)},
        {"C": (0, 0), "beta": (1, 1)},  # steady exponential growth, which is no bubble
    ]
    cases: list[tuple[str, Simulator, int]] = [
        ("the paper's GARCH", PAPER_GARCH, 10_000),
        ("standard bubbles", Bubbles(span=rows), 10_000),
        *((f"bubbles with {change}", Bubbles(span=rows, **change), 2000) for change in changes),
    ]
    lines = []
    for name, model, paths in cases:
        alarms = np.zeros(len(strategies), int)
        for batch in chunks(model, max(rows, 750), paths, CHECK_SEED):
            windows = Windows(batch, np.zeros(len(batch), "datetime64[s]"))
            alarms += [
                (s.detector.read(windows).score >= s.alarm.raise_at).sum() for s in strategies
            ]
        lines.append([name, paths, *(Rate.of(count, paths) for count in alarms)])
    print(text_table(["paths", "count", *(s.name for s in strategies)], lines))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--window", type=int, default=750)
    parser.add_argument(
        "--out", type=Path, default=shipped_folder("strategies") / "calibrated.toml"
    )
    parser.add_argument("--check", action="store_true")
    asked = parser.parse_args()
    if asked.check:
        check(asked.out)
    else:
        asked.out.write_text(train(asked.window), "utf-8")
