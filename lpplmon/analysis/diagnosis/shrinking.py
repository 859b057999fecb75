"""Windows that share their last row and start ever later, as in the paper's Table 4."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from lpplmon.analysis.critical_time import month
from lpplmon.analysis.diagnosis.fit import lppl_detector, search_box
from lpplmon.analysis.window import load_window
from lpplmon.core.arrays import Floats
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, MUTED, Figures
from lpplmon.core.dates import TIME, DateLike, iso
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, figure, text_table
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.base import JudgedFits
from lpplmon.detectors.lppl import judge_fits
from lpplmon.model.lppl.box import MIN_ROWS, SearchBox
from lpplmon.model.lppl.conditions import Conditions
from lpplmon.model.lppl.fits import FAILURES, VALUES
from lpplmon.sources.loading import Loadable
from lpplmon.strategy import StrategyLike


@dataclass(frozen=True, eq=False)
class ShrinkingFits(Result):
    """One fit for each start, longest window first."""

    prices: PriceSeries
    """The longest window."""
    windows: tuple[JudgedFits, ...]
    """Each window's fit, with the conditions that it breaks."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each window."""
        return pd.DataFrame(map(self._row, self.windows))

    def summary(self) -> str:
        frame = self.to_frame()
        starts = frame.start[frame.qualified]
        answer = (
            f"{self.prices.name}: the LPPL bubble test holds on {len(starts)} of {len(frame)} "
            f"windows of {frame.rows.iloc[0]} to {frame.rows.iloc[-1]} rows, ending "
            f"{iso(self.prices.times[-1])}."
        )
        if len(starts):
            answer += f"\nThe starts that pass lie from {iso(starts.min())} to {iso(starts.max())}."
        numbers = {"beta": ".3f", "omega": ".2f", "C": ".3g", "df": ".2f", "pp": ".2f"}
        rows = [
            [
                iso(row["start"]),
                row["failure"] or ", ".join(row["failed_conditions"]) or "none",
                row["rows"],
                "-" if row["failure"] else month(row["tc"]),
                *(figure(row[name], spec) for name, spec in numbers.items()),
            ]
            for row in map(self._row, self.windows)
        ]
        table = text_table(["start", "failed", "rows", "tc, about", *numbers], rows, left=2)
        return f"{answer}\n\n{table}"

    def _row(self, judged: JudgedFits) -> dict[str, Any]:
        fits, times = judged.fits, self.prices.times
        return {
            "asset": self.prices.name,
            "start": times[-fits.rows],
            "end": times[-1],
            "rows": fits.rows,
            "tc": self.prices.cadence.after(times[-1], fits.horizon)[0],
            **{name: getattr(fits, name)[0] for name in VALUES},
            "qualified": judged.qualified[0],
            "failed_conditions": [name for name, broken in judged.rejected.items() if broken[0]],
            "failure": FAILURES[fits.failure[0]],
        }

    def _figures(self) -> Figures:
        frame = self.to_frame()
        traces = [
            style.dots(name, part.start.to_numpy(TIME), part.tc.to_numpy(TIME), colour, 7, symbol)
            for name, part, colour, symbol in (
                ("Passes the test", frame[frame.qualified], BLUE, "circle"),
                ("Fails it", frame[~frame.qualified], MUTED, "x-thin-open"),
            )
        ]
        chart = style.chart(
            traces,
            height=360,
            showlegend=True,
            annotations=[style.heading("tc, by the start of the window")],
            xaxis=style.date_axis(self.prices.times),
            yaxis=style.date_axis(self.prices.times),
        )
        yield "tc", chart


def fit_shrinking(
    source: Loadable,
    strategy: StrategyLike = "paper",
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    window: int | None = None,
    shortest: int = 750,
    step: int = 5,
    tc: DateLike | None = None,
    horizon: float | None = None,
    beta: float | None = None,
    omega: float | None = None,
    workers: Workers = SERIAL,
) -> ShrinkingFits:
    """Fit windows that end on the same date and start ever later, to see if the verdict is stable.

    Args:
        source: One asset's prices, in any form that `fit` takes.
        strategy: Gives the search box and the conditions, as for `fit`. Its window is not used.
        start: The first date of the longest window.
        end: The last date of every window.
        window: Rows in the longest window; by default, every row from `start` to `end`.
        shortest: No window has fewer rows than this.
        step: Rows between one window's start and the next.
        tc: Fix the critical time at this date, which must be after the windows.
        horizon: Fix the critical time this many rows after the windows.
        beta: Fix the exponent of the power law.
        omega: Fix the angular log-frequency of the oscillations.
        workers: Where to compute; by default, on this thread.
    """
    require_at_least(1, step=step)
    require_at_least(MIN_ROWS, shortest=shortest)
    detector = lppl_detector(strategy)
    prices = load_window(source, start, end, window, MIN_ROWS)
    if shortest > len(prices):
        raise InputError(f"cannot shrink a window of {len(prices)} rows to {shortest}")
    lengths = range(len(prices), shortest - 1, -step)
    box_of = partial(search_box, detector, tc=tc, horizon=horizon, beta=beta, omega=omega)
    windows: list[JudgedFits] = []
    tasks = ((prices.log[None, -rows:], box_of(prices, rows)) for rows in lengths)
    for judged in workers.map(partial(_judge, detector.conditions), tasks):
        windows.append(judged)
        workers.progress("Shrinking the window", len(windows), len(lengths))
    return ShrinkingFits(prices, tuple(windows))


def _judge(conditions: Conditions, task: tuple[Floats, SearchBox]) -> JudgedFits:
    return judge_fits("lppl", *task, conditions)
