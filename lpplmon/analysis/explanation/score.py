"""One date's score, taken apart."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from lpplmon.analysis.diagnosis.text import MEANINGS, titles
from lpplmon.core.charts import style
from lpplmon.core.charts.style import Figures
from lpplmon.core.results import Result, figure, text_table, wrap
from lpplmon.detectors.base import BubbleDetector, JudgedFits
from lpplmon.detectors.default import DefaultDetector
from lpplmon.detectors.rolling import roll_held
from lpplmon.model.stretch import is_daily
from lpplmon.sources.checks.screening import Screened

_BANDS = {
    band: f"the same score, on the {band} windows alone" for band in ("short", "medium", "long")
}
_PARTS = {
    "adaptive": {
        "stretch": "the rise, scaled for the volatility, less the rebound",
        "rise": "how far the log price is above its low and its averages",
        "volatility": "the standard deviation of a year's return, with a floor",
        "rebound": "the penalty for being below the window's highest close",
        "paper": "the bonus for the LPPL test; the score is stretch plus this",
    },
    "runup-lppl": {
        "rise": "the log price above its two-year low",
        "long": "the log price above its three-year average",
        "short": "the log price above its three-month average",
        "fall": "how far the price is below its one-year high",
        "accelerating": "the share of short LPPL fits that accelerate",
    },
    "confidence": _BANDS | {"opposite": "the share that qualifies as the opposite kind of bubble"},
    "trust": _BANDS,
    "bsadf": {
        "bsadf": "the test statistic for explosive growth",
        "critical": "its critical value; the score is the statistic less this",
    },
    "calibrated": {
        "excess": "log-odds from the cost of keeping to a bubble's shape",
        "noise": "log-odds from how closely prices keep to the curve",
        "bend": "log-odds from how much the curve beats a straight line",
        "rise": "log-odds from the rise, for this volatility",
        "wave": "log-odds from the size of the swings",
        "beta": "log-odds from how sharply the rise speeds up",
        "omega": "log-odds from the pace of the swings",
        "reach": "log-odds from how far off the curve ends",
        "df": "log-odds from how firmly prices return to the curve",
    },
}
"""What the details of each kind of detector mean."""


@dataclass(frozen=True)
class ScoreBreakdown(Result):
    """One date's score, with its parts and the conditions that its fits broke."""

    meaning: str
    """What the score measures, in a sentence."""
    score: float
    """NaN if the detector cannot tell."""
    verdict: bool
    """The detector's own yes or no, which is not the alarm's."""
    details: Mapping[str, float]
    """The parts of the score, by name."""
    fits: int
    """How many LPPL fits the detector made."""
    qualified: int
    """How many of those met their conditions."""
    rejections: Mapping[str, int]
    """How many fits broke each condition. One fit may break several."""
    _detector: BubbleDetector
    _judged: tuple[JudgedFits, ...]
    _is_daily: bool

    def summary(self) -> str:
        return f"Score: {figure(self.score)}\n{self._reasons()}"

    def _reasons(self) -> str:
        groups = (tuple(group) for _, group in groupby(self._judged, lambda judged: judged.label))
        parts = [self._parts()] if self.details else []
        return "\n\n".join(
            [f"What the score measures:\n{wrap(self.meaning)}", *parts, *map(self._fits, groups)]
        )

    def _parts(self) -> str:
        meanings = _PARTS.get(getattr(self._detector, "kind", ""), {})
        header = ["part", "meaning" * bool(meanings), "value"]
        rows = [
            [name, meanings.get(name, ""), figure(v, "z.3f")] for name, v in self.details.items()
        ]
        if isinstance(self._detector, DefaultDetector):
            header.append("adds to score")
            for row in rows:
                adds = getattr(self._detector.weights, row[0], np.nan) * self.details[row[0]]
                row.append(figure(adds, "z.3f"))
        return text_table(header, rows, left=2)

    def _fits(self, group: tuple[JudgedFits, ...]) -> str:
        """Fits that share a label are judged alike; others must not be counted with them."""
        label, passed = group[0].label, sum(bool(judged.qualified[0]) for judged in group)
        rows = [judged.fits.rows for judged in group]
        broken = pd.DataFrame(
            {name: flags[0] for name, flags in judged.rejected.items()} for judged in group
        ).sum()
        broken = broken[broken > 0].sort_values(ascending=False, kind="stable")
        if label == "lppl" and len(group) == 1:
            return wrap(self._test(rows[0], titles(broken.index)))
        if label == "calibrated":  # its conditions only restate the score
            return "A falling curve scores 0, whatever its parts."
        lengths = f"windows of {min(rows)} to {max(rows)} rows" if rows[1:] else f"{rows[0]} rows"
        if label == "accelerating":
            return (
                f"Of {len(group)} LPPL fits to {lengths}, {passed} accelerate{'s' * (passed == 1)}."
            )
        part = f" in {label.rpartition('.')[0]}" * ("." in label)
        lines = [f"Fits that qualify{part}: {passed} of {len(group)}, on {lengths}."]
        if len(broken):
            meanings = MEANINGS | {"B": "the direction of the trend"}
            table = [(titles([name]), meanings.get(name, ""), int(n)) for name, n in broken.items()]
            lines.append(text_table(("condition", "meaning", "fits that break it"), table, left=2))
        return "\n".join(lines)

    def _test(self, rows: int, failed: str) -> str:
        text = f"The {rows} rows to this date " + (
            f"fail the LPPL bubble test (failed: {failed})."
            if failed
            else "pass the LPPL bubble test."
        )
        if failed == "fit":
            text = f"The {rows} rows to this date cannot be fitted by an LPPL curve."
        if isinstance(self._detector, DefaultDetector):
            text += " That does not move this score."
        elif "paper" in self.details and not self._is_daily:
            text += " The test earns its bonus only on daily prices."
        return f"{text} `fit` shows the test in full."

    def to_frame(self) -> pd.DataFrame:
        """For each condition, how many fits broke it."""
        return pd.DataFrame(self.rejections.items(), columns=["condition", "rejected"])

    def _figures(self) -> Figures:
        title = f"Fits, of {self.fits}, that break each condition"
        yield "rejections", style.plain_bars(title, self.rejections)


def break_down(detector: BubbleDetector, screened: Screened) -> ScoreBreakdown:
    """The detector's reading of the last date."""
    last = np.array([len(screened.prices) - 1])
    [(cadence, _, readings)] = roll_held(detector, [screened], [last])
    return ScoreBreakdown(
        detector.describe(),
        float(readings.score[0]),
        bool(readings.verdicts[0]),
        {name: float(values[0]) for name, values in readings.details.items()},
        len(readings.fits),
        sum(int(judged.qualified[0]) for judged in readings.fits),
        {name: int(counts[0]) for name, counts in readings.rejections.items()},
        detector,
        readings.fits,
        is_daily(cadence.year),
    )
