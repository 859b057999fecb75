"""Calibration: what `calibrate` finds."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, FAINT, Figures
from lpplmon.core.dates import iso
from lpplmon.core.results import Result, text_table, wrap
from lpplmon.model.lppl.box import Range
from lpplmon.model.simulate.bubbles import Bubbles


@dataclass(frozen=True, slots=True)
class Rate:
    """A share of independent paths, with its exact 95% interval."""

    value: float
    interval: Range

    @classmethod
    def of(cls, hits: int, paths: int) -> Self:
        from scipy.stats import binomtest

        low, high = binomtest(int(hits), paths).proportion_ci()
        return cls(int(hits) / paths, (float(low), float(high)))

    def __str__(self) -> str:
        return "{:.2%} ({:.2%} to {:.2%})".format(self.value, *self.interval)


@dataclass(frozen=True, slots=True)
class Threshold:
    """The lowest score that no more than the requested share of the null paths reach."""

    score: float
    false_positive_rate: Rate
    power: Rate


@dataclass(frozen=True, repr=False)
class Calibration(Result):
    """How often an alarm is on at the end of a path with no bubble, and of one with a bubble."""

    asset: str
    """The asset that the paths resemble."""
    start: np.datetime64
    """The date of its first price."""
    end: np.datetime64
    """The date of its last price."""
    strategy: str
    """The strategy's name."""
    paths: int
    """The number of paths of each kind."""
    seed: int
    """The random seed."""
    null: str
    """The model of the paths with no bubble, in words."""
    caveat: str | None
    """How that model had to be adjusted, if it was."""
    bubbles: Bubbles
    """The model of the paths with a bubble."""
    false_positive_rate: Rate
    """The share of paths with no bubble that end in alarm."""
    power: Rate
    """The share of paths with a bubble that end in alarm."""
    requested: float
    """The false-positive rate that `threshold` was sought for."""
    threshold: Threshold | None
    """None if no score is rare enough, as when scores are only 0 or 1."""

    def to_dict(self) -> dict[str, Any]:
        """The figures that `lpplmon calibrate --json` prints."""
        names = "asset", "start", "end", "strategy", "paths", "seed", "null", "caveat"
        found = self.threshold
        return {
            **{name: getattr(self, name) for name in names},
            **_figures(self),
            "bubbles": {name: getattr(self.bubbles, name) for name in ("gain", "alpha", "sigma")},
            "requested": self.requested,
            "threshold": found and {"score": found.score} | _figures(found),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for the strategy's own alarm, and one for the threshold if there is one."""
        rows = []
        for rule, rates in self._rules().items():
            row: dict[str, Any] = {"asset": self.asset, "strategy": self.strategy, "rule": rule}
            for name in ("false_positive_rate", "power"):
                rate = getattr(rates, name)
                low, high = rate.interval
                row |= {name: rate.value, f"{name}_low": low, f"{name}_high": high}
            rows.append(row)
        return pd.DataFrame(rows)

    def summary(self) -> str:
        """The two rates, with their intervals and the models behind them."""
        rows = [[rule, r.false_positive_rate, r.power] for rule, r in self._rules().items()]
        bubbles, asked = self.bubbles, f"{self.requested * 100:g}%"
        notes = [
            f"The second rule is the lowest threshold that is wrong on at most {asked} of paths."
            if self.threshold
            else f"No threshold that any path reached is wrong on as few as {asked} of paths.",
            f"Each figure is the share of {self.paths:,} paths that end in alarm, with its 95% "
            "interval.",
            f"The paths with no bubble come from {self.null}.",
            f"In a bubble, the trend multiplies the price by {bubbles.gain:.3g} in {bubbles.span} "
            f"rows. Each row brings a shock of {bubbles.sigma:.2%}, and closes {bubbles.alpha:.0%} "
            "of the gap from the trend.",
        ]
        if self.paths * self.requested < 1:
            notes.append(
                f"So few paths cannot measure a rate of {asked}: use at least "
                f"{10 / self.requested:,.0f}."
            )
        if self.caveat:
            notes.append(f"Caveat: {self.caveat}")
        title = wrap(
            f"The strategy {self.strategy} finds {self.power.value:.0%} of simulated bubbles, and "
            f"is wrongly in alarm on {self.false_positive_rate.value:.1%} of paths with no bubble. "
            f"The paths resemble {self.asset} from {iso(self.start)} to {iso(self.end)}."
        )
        table = text_table(["rule", "false-positive rate", "power"], rows)
        return "\n\n".join([title, table, *map(wrap, [" ".join(notes[:2]), " ".join(notes[2:])])])

    def _rules(self) -> "dict[str, Calibration | Threshold]":
        found = self.threshold
        return {"its own alarm": self, **({f"score >= {found.score}": found} if found else {})}

    def _figures(self) -> Figures:
        rates = {"With no bubble": self.false_positive_rate, "With a bubble": self.power}
        title, values = f"Share of paths in alarm: {self.strategy}", rates.values()
        shares, texts = [rate.value for rate in values], list(map(str, values))
        yield "rates", style.bars(title, list(rates), shares, texts, [FAINT, BLUE])


def _figures(rates: Calibration | Threshold) -> dict[str, Any]:
    return {
        "false_positive_rate": rates.false_positive_rate.value,
        "interval": rates.false_positive_rate.interval,
        "power": rates.power.value,
        "power_interval": rates.power.interval,
    }
