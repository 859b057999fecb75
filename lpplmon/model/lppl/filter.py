"""Filter: the conditions of the multi-scale indicators, any of which may be left out."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.settings import Settings
from lpplmon.model.lppl.box import Range, SearchBox
from lpplmon.model.lppl.conditions import Conditions, within
from lpplmon.model.lppl.fits import Fits
from lpplmon.model.lppl.lomb import lomb_p_value

_RADIANS = {"cycles": math.tau, "half-cycles": math.pi}


class Filter(Settings):
    """What a fit must meet, apart from the sign of B. Only the conditions given apply."""

    beta: Range | None = None
    omega: Range | None = None
    tc: Range | None = None
    """Signed offsets from the last row, as shares of the window's span. Below 0 is inside it."""
    max_c: float | None = Field(None, gt=0)
    min_damping: float | None = Field(None, ge=0)
    min_oscillations: float | None = Field(None, ge=0)
    oscillation_unit: Literal["cycles", "half-cycles"] = "cycles"
    max_error: float | None = Field(None, gt=0)
    """The largest |fitted price − price| / price."""
    unit_root: float | None = None
    """The Dickey-Fuller and Phillips-Perron statistics must both lie below this."""
    lomb: float | None = Field(None, gt=0, lt=1)
    """The level of the Lomb test. It is slow, so only fits that pass all else take it."""

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for name, bounds in (("beta", self.beta), ("omega", self.omega), ("tc", self.tc)):
            if bounds and bounds[0] > bounds[1]:
                raise ValueError(f"{name}: the range {bounds[0]:g} to {bounds[1]:g} is empty")
        return self

    def failed(self, fits: Fits, log_prices: Floats) -> dict[str, Bools]:
        """For each condition that applies, which fits of these windows break it."""
        met: dict[str, Bools] = {}
        if self.beta:
            met["beta"] = within(fits.beta, self.beta)
        if self.omega:
            met["omega"] = within(fits.omega, self.omega)
        if self.tc:
            met["tc"] = within(fits.horizon / (fits.rows - 1), self.tc)
        if self.max_c is not None:
            met["C"] = self.max_c > fits.C
        if self.min_damping is not None:
            met["damping"] = fits.damping >= self.min_damping
        if self.min_oscillations is not None:
            met["oscillations"] = self.oscillations(fits) >= self.min_oscillations
        if self.max_error is not None:
            met["error"] = fits.max_error <= self.max_error
        if self.unit_root is not None:
            met["df"], met["pp"] = fits.df < self.unit_root, fits.pp < self.unit_root
        if self.lomb is not None:
            periodic, omegas = np.ones(len(fits), bool), self.omega or SearchBox().omega
            for i in np.flatnonzero(np.logical_and.reduce([fits.ok, *met.values()])).tolist():
                periodic[i] = lomb_p_value(log_prices[i], fits.curve(i), omegas) <= self.lomb
            met["lomb"] = periodic
        return {name: ~passed for name, passed in met.items()}

    def oscillations(self, fits: Fits) -> Floats:
        """ω ln(|tc − first row| / |tc − last row|), in `oscillation_unit`.

        A distance counts as at least one row, so a tc at or inside the end has a finite count.
        """
        first, last = (np.maximum(np.abs(fits.horizon + back), 1) for back in (fits.rows - 1, 0))
        return fits.omega * np.log(first / last) / _RADIANS[self.oscillation_unit]


PAPER_FILTER = Filter(**Conditions().model_dump())
"""The conditions and residual test of Lin, Ren & Sornette (2009)."""
