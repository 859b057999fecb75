"""What a fit must meet to count as a bubble."""

import math
from functools import partial
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.settings import Settings
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.lppl.box import Range, SearchBox
from lpplmon.model.lppl.fits import Fits
from lpplmon.model.lppl.lomb import lomb_p_value

Sign = Literal["positive", "negative"]

_RADIANS = {"cycles": math.tau, "half-cycles": math.pi}
_RELATIONS: dict[str, Any] = {
    "above": np.greater,
    "below": np.less,
    "at least": np.greater_equal,
    "at most": np.less_equal,
    "within": lambda values, ends: (values >= ends[0]) & (values <= ends[1]),
}


class Requirement(NamedTuple):
    """One condition: each fit's value must stand in this relation to the limit."""

    values: Floats
    relation: str
    limit: Any

    @property
    def met(self) -> Bools:
        return _RELATIONS[self.relation](self.values, self.limit)


class Conditions(Settings):
    """What a fit must meet to qualify. The defaults are the paper's; None turns a condition off."""

    beta: Range | None = (0.1, 0.9)
    """The exponent of the power law lies in this range."""
    omega: Range | None = (6.0, 13.0)
    """The angular log-frequency lies in this range."""
    tc: Range | None = None
    """Offsets from the last row, as shares of the window's span. Below 0 is inside the window."""
    max_c: float | None = Field(1.0, ge=0)
    """C, the relative size of the oscillations, is below this."""
    min_damping: float | None = Field(None, ge=0)
    """The damping, beta |B| / (omega |oscillation|), is at least this."""
    min_oscillations: float | None = Field(None, ge=0)
    """The window holds at least this many oscillations."""
    oscillation_unit: Literal["cycles", "half-cycles"] = "cycles"
    """What `min_oscillations` counts."""
    max_error: float | None = Field(None, gt=0)
    """No fitted price differs from the real one by more than this share of it."""
    unit_root: float | None = -2.567
    """The residuals' Dickey-Fuller and Phillips-Perron statistics are below this (the 1% point)."""
    lomb: float | None = Field(None, gt=0, lt=1)
    """The level of the Lomb test. It is slow, so only fits that pass all else take it."""

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for name, bounds in (("beta", self.beta), ("omega", self.omega), ("tc", self.tc)):
            if bounds and bounds[0] > bounds[1]:
                raise ValueError(f"{name}: the range {bounds[0]:g} to {bounds[1]:g} is empty")
        return self

    def requirements(
        self, fits: Fits, log_prices: Floats | None = None, sign: Sign = "positive"
    ) -> dict[str, Requirement]:
        """The conditions that apply, by name. Only the Lomb test needs the windows' log prices."""
        every = {
            "beta": Requirement(fits.beta, "within", self.beta),
            "omega": Requirement(fits.omega, "within", self.omega),
            "tc": Requirement(fits.horizon / (fits.rows - 1), "within", self.tc),
            "C": Requirement(fits.C, "below", self.max_c),
            "damping": Requirement(fits.damping, "at least", self.min_damping),
            "oscillations": Requirement(self.oscillations(fits), "at least", self.min_oscillations),
            "error": Requirement(fits.max_error, "at most", self.max_error),
            "df": Requirement(fits.df, "below", self.unit_root),
            "pp": Requirement(fits.pp, "below", self.unit_root),
        }
        found = {name: one for name, one in every.items() if one.limit is not None}
        if self.lomb is not None and log_prices is not None:
            p_values, omegas = np.zeros(len(fits)), self.omega or SearchBox().omega
            passing = np.logical_and.reduce([fits.ok, *(one.met for one in found.values())])
            with single_threaded_blas():
                for i in np.flatnonzero(passing).tolist():
                    p_values[i] = lomb_p_value(log_prices[i], fits.curve(i), omegas)
            found["lomb"] = Requirement(p_values, "at most", self.lomb)
        return {"B": Requirement(fits.B, "above" if sign == "positive" else "below", 0)} | found

    def failed(
        self, fits: Fits, log_prices: Floats | None = None, sign: Sign = "positive"
    ) -> dict[str, Bools]:
        """For each of the `requirements`, which fits break it."""
        return {name: ~one.met for name, one in self.requirements(fits, log_prices, sign).items()}

    def failed_by_curve(self, fits: Fits) -> dict[str, Bools]:
        """The same, for the conditions on B, beta, omega and C alone."""
        return {k: v for k, v in self.failed(fits).items() if k in ("B", "beta", "omega", "C")}

    def oscillations(self, fits: Fits) -> Floats:
        """ω ln(|tc − first row| / |tc − last row|), in `oscillation_unit`.

        A distance counts as at least one row, so a tc at or inside the end has a finite count.
        """
        first, last = (np.maximum(np.abs(fits.horizon + back), 1) for back in (fits.rows - 1, 0))
        return fits.omega * np.log(first / last) / _RADIANS[self.oscillation_unit]


Filter = partial(Conditions, beta=None, omega=None, max_c=None, unit_root=None)
"""Conditions of which only those given apply."""
