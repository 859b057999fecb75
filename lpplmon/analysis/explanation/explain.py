"""What lies behind one date's score, and what the LPPL model says of that date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from textwrap import fill

import numpy as np
import pandas as pd

from lpplmon.analysis.explanation.quantiles import DECILES, QuantileFits, quantile_fits
from lpplmon.analysis.explanation.scenarios import Scenarios, tc_scenarios
from lpplmon.analysis.explanation.start import BubbleStart, bubble_start
from lpplmon.core.charts import style
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import require_at_least
from lpplmon.core.results import Result, figure, text_table
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.detectors.rolling import roll_held
from lpplmon.detectors.windows import require_window
from lpplmon.sources.checks.screening import OK, Screened, data_notes
from lpplmon.sources.loading import Loadable, load_prices
from lpplmon.strategy import StrategyLike, load_strategy


@dataclass(frozen=True)
class ScoreBreakdown(Result):
    """One reading, with the parts of its score and the conditions that its fits broke."""

    meaning: str
    score: float
    verdict: bool
    details: Mapping[str, float]
    fits: int
    qualified: int
    rejections: Mapping[str, int]
    """Fits that broke each condition. One fit may break several."""

    def summary(self) -> str:
        lines = [f"Score: {figure(self.score)}", fill(self.meaning, 88)]
        if self.details:
            parts = [(name, figure(value)) for name, value in self.details.items()]
            lines += ["", text_table(("part", "value"), parts)]
        if self.fits:
            lines += ["", f"Fits that qualify: {self.qualified} of {self.fits}"]
        if broken := [(name, count) for name, count in self.rejections.items() if count]:
            broken.sort(key=lambda pair: -pair[1])
            lines.append(text_table(("condition", "fits that break it"), broken))
        return "\n".join(lines)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rejections.items(), columns=["condition", "rejected"])

    def _figures(self) -> Figures:
        yield (
            "rejections",
            style.plain_bars(f"Fits, of {self.fits}, that break each condition", self.rejections),
        )


@dataclass(frozen=True)
class Explanation(Result):
    """A strategy's reading of the last date; then, whatever the strategy, the bubble's dates."""

    asset: str
    date: np.datetime64
    strategy: str
    reading: ScoreBreakdown
    start: BubbleStart
    scenarios: Scenarios
    """From the fits that begin no earlier than `start` and pass the paper's rule."""
    quantiles: QuantileFits
    """Of the window from `start`."""
    data: str = OK
    """`ok`, or the date and likely cause of each suspect move that is being held."""

    def summary(self) -> str:
        return "\n\n".join(
            [
                f"{self.asset} on {iso(self.date)}, strategy {self.strategy}\n{self.reading}",
                *data_notes({self.asset: self.data}),
                self.start.summary(),
                f"Scenarios for tc, from fits since then that pass the paper's rule:\n"
                f"{self.scenarios}",
                f"Quantile fits of those {self.quantiles.rows} rows:\n{self.quantiles}",
                "tc is where a fitted curve ends. Every fit has one: it is not a crash date.",
            ]
        )

    def to_frame(self) -> pd.DataFrame:
        """Every estimate of tc: the scenarios, then the quantiles."""
        scenarios = self.scenarios.to_frame().assign(method="scenario")
        quantiles = self.quantiles.to_frame().assign(method="quantile", start=self.start.date)
        columns = ["method", "quantile", "start", "tc", "horizon", "spread", "share", "at_edge"]
        frames = [frame for frame in (scenarios, quantiles) if len(frame)]
        return pd.concat(frames, ignore_index=True).reindex(columns=columns)

    def _figures(self) -> Figures:
        for part in (self.start, self.scenarios, self.quantiles, self.reading):
            yield from part._figures()


def explain(
    source: Loadable,
    strategy: StrategyLike = "default",
    *,
    shortest: int = 30,
    longest: int = 1600,
    stride: int = 3,
    quantiles: Sequence[float] = DECILES,
    seed: int = 0,
) -> Explanation:
    """Explain the source's last date.

    The start is sought among windows of `shortest` to `longest` rows, `stride` rows apart.
    """
    strategy = load_strategy(strategy)
    require_at_least(shortest, longest=longest)
    screened = load_prices(source)
    prices = screened.sound
    require_window(prices, strategy.detector.window)
    prices.require_rows(shortest)
    scan = ConfidenceDetector(window=min(longest, len(prices)), shortest=shortest, stride=stride)

    year = prices.last(scan.window).cadence.year
    nested = [scan.judge(prices.log[None, -rows:], year) for rows in scan.lengths]
    start = bubble_start(prices, [judged.fits for judged in nested])
    bubble = prices.last(start.rows)
    since = [j.fits for j in nested if j.qualified[0] and j.fits.rows <= start.rows]
    scenarios = tc_scenarios(bubble, since, seed=seed)
    by_quantile = quantile_fits(Screened(bubble), quantiles, scan.search.box(year))
    reading = _breakdown(strategy.detector, screened)
    data = screened.data(strategy.detector.window)
    return Explanation(
        prices.name, prices.times[-1], strategy.name, reading, start, scenarios, by_quantile, data
    )


def _breakdown(detector: BubbleDetector, screened: Screened) -> ScoreBreakdown:
    [(_, _, readings)] = roll_held(detector, [screened], [np.array([len(screened.prices) - 1])])
    return ScoreBreakdown(
        detector.describe(),
        float(readings.score[0]),
        bool(readings.verdicts[0]),
        {name: float(values[0]) for name, values in readings.details.items()},
        len(readings.fits),
        sum(int(judged.qualified[0]) for judged in readings.fits),
        {name: int(counts[0]) for name, counts in readings.rejections.items()},
    )
