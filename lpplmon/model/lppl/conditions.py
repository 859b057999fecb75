"""What a fit must meet to count as a bubble."""

from typing import Self

import numpy as np
from pydantic import model_validator

from lpplmon.core.arrays import Bools
from lpplmon.core.settings import Settings
from lpplmon.model.lppl.box import Range
from lpplmon.model.lppl.fits import Fits


class Conditions(Settings):
    """The LPPL conditions and the residual test. The defaults are the paper's."""

    beta: Range = (0.1, 0.9)
    omega: Range = (6.0, 13.0)
    max_c: float = 1.0
    unit_root: float = -2.567
    """Both test statistics must lie below this: their tabulated 1% point."""

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for name, (low, high) in (("beta", self.beta), ("omega", self.omega)):
            if low > high:
                raise ValueError(f"{name}: the range {low:g} to {high:g} is empty")
        return self

    def failed_by_curve(self, fits: Fits) -> dict[str, Bools]:
        """For each LPPL condition, which fits break it."""
        return {
            "B": ~(fits.B > 0),
            "beta": ~within(fits.beta, self.beta),
            "omega": ~within(fits.omega, self.omega),
            "C": ~(self.max_c > fits.C),
        }

    def failed(self, fits: Fits) -> dict[str, Bools]:
        """The same, with the two tests that the residuals revert to the mean."""
        tests = {"df": ~(fits.df < self.unit_root), "pp": ~(fits.pp < self.unit_root)}
        return self.failed_by_curve(fits) | tests


def within(values: np.ndarray, bounds: Range) -> Bools:
    return (values >= bounds[0]) & (values <= bounds[1])
