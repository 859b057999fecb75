"""The log-periodic power law, in the signs and symbols of Lin, Ren & Sornette (2009)."""

from dataclasses import dataclass

import numpy as np

from lpplmon.core.arrays import Floats

MIN_TAU = 1e-6  # keeps ln tau finite when tc falls on a row


@dataclass(frozen=True, slots=True)
class Curve:
    """A log-periodic power law, in the symbols of Lin, Ren & Sornette (2009).

    The log price is A − B τ^β [1 + C / √(1 + (ω/β)²) · cos(ω ln τ + φ)], where τ = |tc − t|.
    Time counts rows, and is zero at the window's last row, so tc = horizon.
    """

    horizon: float
    """Rows from the window's last row to the critical time tc."""
    beta: float
    """The exponent of the power law. Between 0 and 1, the price accelerates toward tc."""
    omega: float
    """The angular log-frequency of the oscillations."""
    phi: float
    """Their phase, in radians."""
    A: float
    """The log price at tc."""
    B: float
    """The size of the power law: above 0 for a rise, and below 0 for a fall."""
    C: float
    """The relative size of the oscillations. Below 1, they never reverse the trend."""

    def at(self, t: Floats) -> Floats:
        """The curve's log price at any times.

        Args:
            t: Times in rows: 0 is the window's last row, and earlier rows are negative.
        """
        tau = np.maximum(np.abs(self.horizon - t), MIN_TAU)
        wave = np.cos(self.omega * np.log(tau) + self.phi) / np.hypot(1, self.omega / self.beta)
        return self.A - self.B * tau**self.beta * (1 + self.C * wave)

    def over(self, rows: int) -> Floats:
        """The curve's log price at each row of a window, oldest first.

        Args:
            rows: The length of the window.
        """
        return self.at(np.arange(1.0 - rows, 1))
