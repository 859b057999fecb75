"""SearchBox: the values of tc, beta and omega among which a fit is the best."""

import math
from dataclasses import dataclass

from lpplmon.core.errors import InputError

Range = tuple[float, float]

MIN_ROWS = 20
MAX_ROWS = 100_000
_LIMITS = {"horizon": (-MAX_ROWS, 1e8), "beta": (0.001, 4), "omega": (0.5, 100)}


@dataclass(frozen=True, slots=True)
class SearchBox:
    """Inclusive ranges. Equal ends hold a parameter fixed.

    The default is wider than the paper accepts: searching only what is accepted finds a "bubble"
    in a third of random walks.
    """

    horizon: Range = (1, 252)
    """Rows from the window's last row to tc. Zero or less is inside the window, and much slower."""
    beta: Range = (0.01, 1.2)
    omega: Range = (2, 25)
    min_damping: float = 0
    """Search only where the damping, beta |B| / (omega |oscillation|), is at least this."""

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            low, high = getattr(self, name)
            if not least <= low <= high <= most:
                limits = f"{least:g} to {most:g}"
                if low == high or math.isnan(low):
                    raise InputError(f"{name} must be from {limits}, not {low:g}")
                raise InputError(
                    f"{name} must run upwards within {limits}, not {low:g} to {high:g}"
                )
