"""ModelComparison: what the Bayesian comparison finds."""

import math
import sys
from dataclasses import dataclass
from itertools import chain
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from lpplmon.analysis.critical_time import month
from lpplmon.core.charts import style
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import iso
from lpplmon.core.results import Result, text_table, wrap

Value = TypeVar("Value")

TITLES = {"bs": "Black-Scholes", "jls": "JLS", "pl": "power law + OU", "lppl": "LPPL + OU"}
FEWEST_EFFECTIVE_DRAWS = 200

# Kass and Raftery's (1995) words for the size of a Bayes factor.
_GRADES = ((150, "very strong"), (20, "strong"), (3, "positive"), (0, "slight"))
_LARGEST_LOG = math.log(sys.float_info.max)


@dataclass(frozen=True, slots=True)
class Quantiles(Generic[Value]):
    """A posterior's 5%, 50% and 95% points."""

    low: Value
    """The 5% point."""
    median: Value
    """The 50% point."""
    high: Value
    """The 95% point."""


@dataclass(frozen=True)
class ModelComparison(Result):
    """Four models of one window's returns. Each dict is keyed by model: bs, jls, pl, lppl."""

    asset: str
    """The asset's name."""
    start: np.datetime64
    """The window's first date."""
    end: np.datetime64
    """The window's last date."""
    rows: int
    """The prices in the window."""
    priors: str
    """`adaptive` or `paper`."""
    priors_suit: bool
    """False if the paper's priors were used on prices unlike those they were made for."""
    draws: int
    """Monte Carlo draws for each model."""
    seed: int
    """The random seed of the draws."""
    log_marginal_likelihood: dict[str, float]
    """The log of the returns' likelihood, averaged over the model's priors."""
    standard_error: dict[str, float]
    """The Monte Carlo error of that figure."""
    effective_sample_size: dict[str, float]
    """How many draws carry the weight. Under 200 is too few for a verdict."""
    posterior: dict[str, dict[str, Quantiles[float]]]
    """Each parameter's posterior, by its name."""
    tc: dict[str, Quantiles[np.datetime64]]
    """The critical time, for the models that have one."""
    warnings: tuple[str, ...]
    """Reasons to doubt the result, which are also logged."""

    @property
    def ranking(self) -> list[str]:
        """The models, from the most likely to the least."""
        return sorted(TITLES, key=lambda model: -self.log_marginal_likelihood[model])

    @property
    def log_bayes_factor(self) -> dict[str, float]:
        """The natural log of `bayes_factor`."""
        logs = self.log_marginal_likelihood
        return {model: value - logs["bs"] for model, value in logs.items()}

    @property
    def bayes_factor(self) -> dict[str, float]:
        """How many times as likely the returns are under each model as under Black-Scholes."""
        return {model: _exp(value) for model, value in self.log_bayes_factor.items()}

    def to_frame(self) -> pd.DataFrame:
        """A row for each model."""
        columns = ("log_marginal_likelihood", "standard_error", "bayes_factor", "log_bayes_factor")
        frame = pd.DataFrame(
            {name: getattr(self, name) for name in (*columns, "effective_sample_size")}
        )
        for point in ("low", "median", "high"):
            frame[f"tc_{point}"] = pd.Series({m: getattr(tc, point) for m, tc in self.tc.items()})
        return frame.rename_axis("model").reset_index()

    def summary(self) -> str:
        unsuited = "" if self.priors_suit else "\nThe paper's priors do not suit this series."
        method = (
            f"The window has {self.rows} rows, from {iso(self.start)} to {iso(self.end)}. The "
            f"priors are {self.priors}, with {self.draws:,} draws and seed {self.seed}. "
            "Black-Scholes is a random walk with no bubble. The others are bubbles: JLS is the "
            "LPPL curve plus a random walk, and in those marked OU the price keeps returning to "
            "its curve. A Bayes factor is not the chance of a crash, and returns say little of "
            "the critical time, tc: its range below often just repeats its prior."
        )
        return "\n\n".join(
            [self._verdict() + unsuited, self._evidence(), wrap(method), self._posteriors()]
        )

    def _is_reliable(self, model: str) -> bool:
        return self.effective_sample_size[model] >= FEWEST_EFFECTIVE_DRAWS

    def _evidence(self) -> str:
        header = ("model", "log marginal likelihood", "±", "Bayes factor", "effective draws", "")
        rows = (
            (
                title,
                f"{self.log_marginal_likelihood[model]:.2f}",
                f"{self.standard_error[model]:.3f}",
                f"{self.bayes_factor[model]:.3g}",
                f"{self.effective_sample_size[model]:,.0f}",
                "" if self._is_reliable(model) else "too few",
            )
            for model, title in TITLES.items()
        )
        return text_table(header, rows)

    def _verdict(self) -> str:
        if not all(map(self._is_reliable, TITLES)):
            return f"No verdict on {self.asset}: too few draws carry the weight. Use more draws."
        best, second, *_ = self.ranking
        kind = "a random walk" if best == "bs" else "a bubble model"
        rivals = dict.fromkeys([second] if best == "bs" else [second, "bs"])
        lines = (f"  over {TITLES[rival]}: {self._margin(best, rival)}" for rival in rivals)
        return "\n".join(
            [f"The most likely model of {self.asset} is {TITLES[best]}, {kind}.", *lines]
        )

    def _margin(self, best: str, rival: str) -> str:
        gap = self.log_marginal_likelihood[best] - self.log_marginal_likelihood[rival]
        if gap < 2 * math.hypot(self.standard_error[best], self.standard_error[rival]):
            return "a tie, within Monte Carlo error"
        grade = next(word for least, word in _GRADES if _exp(gap) >= least)
        return f"{grade} evidence, a factor of {_exp(gap):.3g}"

    def _posteriors(self) -> str:
        blocks = []
        for model, parameters in self.posterior.items():
            rows = [
                [name, *(f"{value:.4g}" for value in (q.median, q.low, q.high))]
                for name, q in parameters.items()
            ]
            if tc := self.tc.get(model):
                rows.insert(0, ["tc", *map(month, (tc.median, tc.low, tc.high))])
            blocks.append([["" if n else TITLES[model], *row] for n, row in enumerate(rows)])
        header = ("posterior", "", "median", "5%", "95%")
        return text_table(header, chain.from_iterable(blocks), left=2)

    def _figures(self) -> Figures:
        factors = {TITLES[model]: self.log_bayes_factor[model] for model in self.ranking}
        yield "models", style.plain_bars("Log Bayes factor over Black-Scholes", factors, ".2f")


def _exp(value: float) -> float:
    return math.exp(value) if value < _LARGEST_LOG else math.inf
