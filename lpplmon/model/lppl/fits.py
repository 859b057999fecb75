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
    horizon: Floats
    beta: Floats
    omega: Floats
    phi: Floats
    A: Floats
    B: Floats
    C: Floats
    sse: Floats
    alpha: Floats
    """The share of a residual that is gone one row later."""
    df: Floats
    pp: Floats
    max_error: Floats
    """The largest |fitted price − price| / price."""
    failure: Ints
    """An index into FAILURES; 0 for a sound fit."""

    def __len__(self) -> int:
        return len(self.failure)

    @property
    def ok(self) -> Bools:
        return self.failure == 0

    @property
    def damping(self) -> Floats:
        """At 1 or more, the oscillations never reverse the trend."""
        with np.errstate(divide="ignore"):
            return np.hypot(self.beta / self.omega, 1) / self.C

    def curve(self, index: int) -> Curve:
        return Curve(*(float(getattr(self, field.name)[index]) for field in fields(Curve)))

    def take(self, which: Ints | Bools | slice) -> "Fits":
        return Fits(self.rows, *(getattr(self, name)[which] for name in (*VALUES, "failure")))


VALUES = tuple(field.name for field in fields(Fits)[1:-1])
"""The names of the floating-point columns."""
