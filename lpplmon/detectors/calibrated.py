"""An LPPL score whose value states a false-positive rate. scripts/train_calibrated.py trains it."""

from functools import reduce
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from lpplmon.core.arrays import Floats
from lpplmon.core.settings import Settings, read_toml
from lpplmon.core.shipped import shipped_folder
from lpplmon.detectors.base import BubbleDetector, JudgedFits, Readings, Windows
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.fits import Fits
from lpplmon.model.lppl.fitter import fit_windows

# Both boxes count rows, whatever the market's year, because the weights were trained on them.
_WIDE = SearchBox((1, 252))
_NARROW = SearchBox((1, 126), (0.1, 0.9), (6, 13))


class Ramp(Settings):
    """Straight lines through points, and level beyond them: nothing is extrapolated."""

    at: tuple[float, ...] = Field(min_length=2)
    """The points' inputs, in rising order."""
    gives: tuple[float, ...]
    """The value at each of them."""

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.at) != len(self.gives) or any(a >= b for a, b in pairwise(self.at)):
            raise ValueError("'at' must rise, and 'gives' must be as long")
        return self

    def __call__(self, values: Floats) -> Floats:
        return np.interp(values, self.at, self.gives)


class Weights(Settings):
    """What each term of `measure` adds to the log-odds of a bubble, and their sum's scale."""

    rows: int
    """Rows in the windows that the weights were trained on."""
    excess: Ramp
    """For ln(the fit's SSE / the SSE of the best fit in the wide box)."""
    noise: Ramp
    """For ln(the fit's SSE / (rows × the variance of returns))."""
    bend: Ramp
    """For ln(the fit's SSE / a straight line's SSE)."""
    rise: Ramp
    """For the window's return, in standard deviations."""
    wave: Ramp
    """For ln C, the size of the oscillations."""
    beta: Ramp
    """For the fit's exponent."""
    omega: Ramp
    """For the fit's log-frequency."""
    reach: Ramp
    """For ln(rows to tc)."""
    df: Ramp
    """For the Dickey-Fuller statistic of the residuals."""
    scale: Ramp
    """Turns the sum of the terms into the score."""


def measure(log_prices: Floats) -> tuple[Fits, dict[str, Floats]]:
    """Each window's best fit in the narrow box, and the terms that describe it.

    None depends on the level or the volatility of prices, or on the tails of their returns.
    """
    log_prices = np.ascontiguousarray(log_prices)
    rows = log_prices.shape[1]
    fits, best = fit_windows(log_prices, _NARROW), fit_windows(log_prices, _WIDE)
    walk = rows * np.diff(log_prices).var(axis=1)
    # Plain sums, since a matrix product's rounding would depend on the rest of the batch.
    t, y = np.arange(rows) - (rows - 1) / 2, log_prices - log_prices.mean(axis=1, keepdims=True)
    line_sse = (y * y).sum(axis=1) - (y * t).sum(axis=1) ** 2 / (t * t).sum()
    with np.errstate(all="ignore"):
        return fits, {
            "excess": np.log(fits.sse / best.sse),
            "noise": np.log(fits.sse / walk),
            "bend": np.log(fits.sse / line_sse),
            "rise": (log_prices[:, -1] - log_prices[:, 0]) / np.sqrt(walk),
            "wave": np.log(fits.C),
            "beta": fits.beta,
            "omega": fits.omega,
            "reach": np.log(fits.horizon),
            "df": fits.df,
        }


def _shipped_weights() -> Weights:
    table = read_toml(shipped_folder("strategies") / "calibrated.toml")
    return Weights(**table["detector"]["weights"])


class CalibratedDetector(BubbleDetector):
    """Scores how rarely a market with no bubble looks as much like one as this window does.

    The score is −log10 of that share of simulated GARCH paths, so 2 means 1%.
    """

    kind: ClassVar[str] = "calibrated"

    verdict_at: float = Field(2.0, gt=0)
    """The score from which a reading's stored verdict is yes. The alarm has its own threshold."""
    weights: Weights = Field(default_factory=_shipped_weights)
    """The trained model. scripts/train_calibrated.py makes one for another window."""

    @model_validator(mode="after")
    def _suits_its_weights(self) -> Self:
        if self.window != self.weights.rows:
            raise ValueError(
                f"window is {self.window}, but the weights hold only for {self.weights.rows} rows; "
                "scripts/train_calibrated.py trains others"
            )
        return self

    def read(self, windows: Windows) -> Readings:
        fits, terms = measure(windows.last(self.window).log_prices)
        parts = {name: getattr(self.weights, name)(values) for name, values in terms.items()}
        falling = fits.B <= 0
        score = np.where(falling, 0, self.weights.scale(reduce(np.add, parts.values())))
        verdict = score >= self.verdict_at
        judged = JudgedFits(self.kind, fits, {"B": falling, "score": ~verdict})
        return Readings(score, verdict, (judged,), parts)

    def describe(self) -> str:
        return (
            f"How rarely a market with no bubble looks as much like one as the last {self.window} "
            "rows do: 1 means 10% of simulated GARCH paths, 2 means 1% and 3 means 0.1%."
        )
