"""Tables 1 to 4: how often windows qualify, on GARCH paths and on the S&P 500."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lpplmon.analysis.diagnosis.shrinking import fit_shrinking
from lpplmon.core.arrays import Bools
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import Workers
from lpplmon.model.lppl.conditions import Conditions
from lpplmon.model.lppl.fits import Fits
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.paper import published
from lpplmon.paper.result import Table

WINDOW = 750
STEP = 25
_POINTS = -2.567, -3.29  # the tabulated 1% and 0.1% points of both statistics
_CHUNK = 1000
_RULE = Conditions()
_SHARES = "conditions", "pp_1%", "df_1%", "pp_0.1%", "df_0.1%", "qualify"
_FORMATS = dict.fromkeys(_SHARES, ".2%")
_LENGTHS = {"750": [750], "750-1500": range(750, 1501, 50), "1500": [1500]}


class _Paths(NamedTuple):
    drift: float
    rows: int
    numbers: range
    seed: int


def garch_table(paths: int, seed: int, workers: Workers) -> Table:
    rows: list[dict[str, object]] = []
    done, drifts = 0, {"none": 0.0, "as printed": PAPER_GARCH.mu}
    for label, lengths in _LENGTHS.items():
        if printed := published.GARCH_SHARES.get(label):
            about: dict[str, object] = {"rows": label, "source": "paper", "drift": "as printed"}
            rows.append(about | {"paths": published.GARCH_PATHS} | _printed(*printed))
        for name, drift in drifts.items():
            shares = _shares(workers.map(_fit_paths, _tasks(drift, lengths, paths, seed)))
            rows.append({"rows": label, "source": "ours", "drift": name, "paths": paths} | shares)
            workers.progress(
                "GARCH paths", done := done + paths, paths * len(drifts) * len(_LENGTHS)
            )
    return Table(
        "Table 1. GARCH paths, which hold no bubble",
        pd.DataFrame(rows),
        "Each column is the share that meets the LPPL conditions, that rejects a unit root at a "
        "tabulated level, or that does both at 1%. The paper heads its unit-root columns "
        '"not rejecting".',
        _FORMATS | {"paths": ",.0f"},
    )


def sliding_tables(prices: PriceSeries) -> dict[str, Table]:
    fits = fit_windows(sliding_window_view(prices.log, WINDOW)[::STEP])
    rows = []
    for step, (count, printed) in published.SLIDING.items():
        taken = fits.take(slice(None, None, step // STEP))
        rows.append({"source": "paper", "step": step, "windows": count} | _printed(*printed))
        rows.append({"source": "ours", "step": step, "windows": len(taken)} | _shares([taken]))
    title = "Table 2. Windows of 750 rows on the S&P 500, 1950 to 2008"
    shares = Table(title, pd.DataFrame(rows), "The columns are those of Table 1.", _FORMATS)
    return {"table2": shares, "table3": _qualifying_table(prices, fits)}


def shrinking_table(prices: PriceSeries, workers: Workers) -> Table:
    rows: list[tuple[object, ...]] = []
    for first, (count, passed) in published.SHRINKING.items():
        fits = fit_shrinking(
            prices, start=first, shortest=WINDOW, step=5, workers=workers
        ).to_frame()
        starts = fits.start[fits.qualified]
        ours = len(fits), len(starts), fits.qualified.mean(), starts.min(), starts.max()
        rows.append((first, "paper", count, passed, passed / count, pd.NaT, pd.NaT))
        rows.append((first, "ours", *ours))
    columns = ["first_start", "source", "windows", "qualify", "share", "earliest", "latest"]
    return Table(
        "Table 4. Windows of the S&P 500 that shrink towards 1987-09-30",
        pd.DataFrame(rows, columns=columns),
        "The start moves on by 5 rows until 750 remain. The last two columns bound the starts of "
        "the windows that qualify.",
        {"share": ".2%"},
    )


def _qualifying_table(prices: PriceSeries, fits: Fits) -> Table:
    starts, ends = prices.times[::STEP], prices.times[WINDOW - 1 :: STEP]
    listed = {
        int(np.abs(ends - np.datetime64(end)).argmin()): (start, end)
        for start, end in published.BUBBLE_WINDOWS
    }
    failed = _RULE.failed(fits)
    qualified = np.flatnonzero(_passes(failed)).tolist()
    rows = [
        {
            **dict(zip(("paper_start", "paper_end"), listed.get(i, (None, None)), strict=True)),
            "start": starts[i],
            "end": ends[i],
            "failed": ", ".join(name for name, broken in failed.items() if broken[i]) or "none",
            **{name: getattr(fits, name)[i] for name in ("beta", "omega", "C", "pp")},
        }
        for i in sorted({*listed, *qualified})
    ]
    return Table(
        "Table 3. The windows that qualify",
        pd.DataFrame(rows),
        f"The paper lists {len(listed)}, and {len(qualified)} of ours qualify. Each of the paper's "
        "stands beside ours with the nearest end.",
        {"beta": ".3f", "omega": ".2f", "C": ".3f", "pp": ".3f"},
    )


def _tasks(drift: float, lengths: Sequence[int], paths: int, seed: int) -> Iterable[_Paths]:
    """Paths dealt out to the lengths in turn."""
    for place, rows in enumerate(lengths):
        numbers = range(place, paths, len(lengths))
        for first in range(0, len(numbers), _CHUNK):
            yield _Paths(drift, rows, numbers[first : first + _CHUNK], seed)


def _fit_paths(task: _Paths) -> Fits:
    model = replace(PAPER_GARCH, mu=task.drift)
    return fit_windows(model.simulate(task.rows, task.numbers, seed=task.seed))


def _passes(failed: dict[str, Bools]) -> Bools:
    return ~np.any(list(failed.values()), axis=0)


def _shares(batches: Iterable[Fits]) -> dict[str, float]:
    outcomes = [
        [
            _passes(_RULE.failed_by_curve(fits)),
            *(test < point for point in _POINTS for test in (fits.pp, fits.df)),
            _passes(_RULE.failed(fits)),
        ]
        for fits in batches
    ]
    return dict(zip(_SHARES, np.hstack(outcomes).mean(axis=1).tolist(), strict=True))


def _printed(conditions: float, loose: float, strict: float, qualify: float) -> dict[str, float]:
    return dict(zip(_SHARES, (conditions, loose, loose, strict, strict, qualify), strict=True))
