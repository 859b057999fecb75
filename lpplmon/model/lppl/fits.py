"""Fits: a batch of fitted windows, as columns. One object for each would cost as much as a fit."""

from dataclasses import dataclass, fields

import numpy as np

from lpplmon.core.arrays import Bools, Floats, Ints
from lpplmon.model.lppl.curve import Curve

FLAT, STRAIGHT, SINGULAR, NOT_FINITE, UNDAMPED = range(1, 6)
FAILURES = (
    None,
    "flat: the price never changes",
    "singular: log prices lie on a straight line, which has no critical time",
    "singular: the least-squares problem has no stable solution",
    "a log price is not finite",
    "no curve in the search box is damped enough",
)


@dataclass(frozen=True, eq=False)
class Fits:
    """The best curve for each of several windows of one length. A failed fit is all NaN."""

    rows: int
    """The length of each window."""
    horizon: Floats
    """The rows from a window's last row to the critical time."""
    beta: Floats
    """The exponent of the power law."""
    omega: Floats
    """The angular log-frequency of the oscillations."""
    phi: Floats
    """The phase of the oscillations, in radians."""
    A: Floats
    """The fitted log price at the critical time."""
    B: Floats
    """The size of the power law. It is positive for a rise and negative for a fall."""
    C: Floats
    """The size of the oscillations, relative to the power law."""
    sse: Floats
    """The sum of squared residuals, in log price."""
    alpha: Floats
    """The share of a residual that is gone one row later."""
    df: Floats
    """The Dickey-Fuller statistic of the residuals, with no constant and no lags."""
    pp: Floats
    """The Phillips-Perron statistic of the residuals, with no constant."""
    max_error: Floats
    """The largest |fitted price − price| / price."""
    failure: Ints
    """0 for a sound fit. Otherwise the window is flat (1), a straight line (2), singular (3) or
    not finite (4), or no curve in the box is damped enough (5)."""

    def __len__(self) -> int:
        return len(self.failure)

    @property
    def ok(self) -> Bools:
        """Which windows have a fit."""
        return self.failure == 0

    @property
    def damping(self) -> Floats:
        """At 1 or more, the oscillations never reverse the trend."""
        with np.errstate(divide="ignore"):
            return np.hypot(self.beta / self.omega, 1) / self.C

    def curve(self, index: int) -> Curve:
        """One window's fitted curve.

        Args:
            index: The window's place in the batch, counted from 0.
        """
        return Curve(*(float(getattr(self, field.name)[index]) for field in fields(Curve)))

    def take(self, which: Ints | Bools | slice) -> "Fits":
        """The fits of some of the windows.

        Args:
            which: Their places in the batch, a mask or a slice.
        """
        return Fits(self.rows, *(getattr(self, name)[which] for name in (*VALUES, "failure")))


VALUES = tuple(field.name for field in fields(Fits)[1:-1])
"""The names of the floating-point columns."""
