"""SearchBox: the values of tc, beta and omega among which a fit is the best."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from lpplmon.core.settings import Settings

Range = tuple[float, float]

MIN_ROWS = 20
MAX_ROWS = 100_000
_LIMITS = {"horizon": (-MAX_ROWS, 1e8), "beta": (0.001, 4), "omega": (0.5, 100)}


@dataclass(init=False, repr=False, eq=False)
class _Bounds:
    """What the fitter reads of a box, and what `dataclasses.replace` copies."""

    horizon: Range = (1, 252)
    """Rows from the window's last row to tc. Zero or less is inside the window, and much slower."""
    beta: Range = (0.01, 1.2)
    """The exponent of the power law."""
    omega: Range = (2, 25)
    """The angular log-frequency of the oscillations."""
    min_damping: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 0
    """Search only where the damping, beta |B| / (omega |oscillation|), is at least this."""


class SearchBox(Settings, _Bounds):
    """Where the best fit is sought. Ranges include their ends; equal ends fix a parameter.

    The range of the critical time is given by one of `years`, `tc` and `horizon`. The default
    box is wider than the paper accepts, because searching only what is accepted finds a "bubble"
    in a third of random walks.
    """

    model_config = ConfigDict(allow_inf_nan=True)  # the check below names the allowed range

    years: float = Field(default=1.0, gt=0, le=10)
    """tc lies from one row to this many years ahead."""
    tc: Range | None = None
    """Offsets from the last row, as shares of the window's span. Below 0 is inside the window."""

    def __init__(self, /, *values: Range | float, **settings: Any) -> None:
        by_place = zip((*_LIMITS, "min_damping"), values, strict=False)
        super().__init__(**dict(by_place), **settings)

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        for name, (least, most) in _LIMITS.items():
            low, high = getattr(self, name)
            if not least <= low <= high <= most:
                limits = f"{least:g} to {most:g}"
                if low == high or math.isnan(low):
                    raise ValueError(f"{name} must be from {limits}, not {low:g}")
                raise ValueError(
                    f"{name} must run upwards within {limits}, not {low:g} to {high:g}"
                )
        if self.tc and "years" in self.model_fields_set:
            raise ValueError("give tc or years, not both")
        if "horizon" in self.model_fields_set and (self.tc or self.years != 1):
            raise ValueError("give horizon in place of tc or years, not with them")
        if self.tc and not -1 < self.tc[0] <= self.tc[1] <= 100:
            raise ValueError(f"tc must run upwards from above -1 to at most 100, not {self.tc}")
        return self

    def box_for(self, rows: int, year: int = 252) -> "SearchBox":
        """The same box with its range of tc given in rows, as `horizon`.

        Args:
            rows: The length of the window to be fitted.
            year: The number of bars in a year.
        """
        if "horizon" in self.model_fields_set:
            return self
        horizon = 1.0, max(self.years * year, 1)
        if self.tc:
            near, far = (share * (rows - 1) for share in self.tc)
            horizon = near or min(1, far), far  # from one row ahead is far faster than from 0
        return SearchBox(horizon, self.beta, self.omega, self.min_damping)

    def box(self, year: int) -> "SearchBox":
        """`box_for` the paper's window of 750 rows."""
        return self.box_for(750, year)


Search = ScaledSearch = SearchBox
