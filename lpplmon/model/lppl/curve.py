"""The log-periodic power law, in the signs and symbols of Lin, Ren & Sornette (2009)."""

from dataclasses import dataclass

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.kernels import MIN_TAU


@dataclass(frozen=True, slots=True)
class Curve:
    """H = A − B τ^β [1 + C / √(1 + (ω/β)²) · cos(ω ln τ + φ)], where τ = |tc − t|.

    Time counts rows, and is zero at the window's last row, so tc = horizon.
    """

    horizon: float
    beta: float
    omega: float
    phi: float
    A: float
    B: float
    C: float

    def at(self, t: Floats) -> Floats:
        tau = np.maximum(np.abs(self.horizon - t), MIN_TAU)
        wave = np.cos(self.omega * np.log(tau) + self.phi) / np.hypot(1, self.omega / self.beta)
        return self.A - self.B * tau**self.beta * (1 + self.C * wave)

    def over(self, rows: int) -> Floats:
        """The curve at each row of a window."""
        return self.at(np.arange(1.0 - rows, 1))
