"""The Lomb test that a fit's oscillations are log-periodic and not white noise."""

import math

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import Range
from lpplmon.model.lppl.curve import Curve

_OVERSAMPLING = 4


def lomb_p_value(log_prices: Floats, curve: Curve, omegas: Range) -> float:
    """The chance that white noise has as high a peak among these angular log-frequencies.

    The periodogram is of what the power law leaves, divided by τ^β, against ln τ.
    """
    tau = np.abs(curve.horizon + np.arange(len(log_prices))[::-1])
    # Within a row of tc, dividing by τ^β would let one price outweigh all the others.
    log_prices, tau = log_prices[tau >= 1], tau[tau >= 1]
    wave = (log_prices - curve.A) / tau**curve.beta + curve.B
    ln = np.log(tau)
    independent = max((omegas[1] - omegas[0]) * np.ptp(ln) / math.tau, 1)
    frequencies = np.linspace(*omegas, math.ceil(_OVERSAMPLING * independent) + 1)
    peak = periodogram(ln, wave - wave.mean(), frequencies).max() / wave.var(ddof=1)
    return 1 - (-math.expm1(-peak)) ** independent


def periodogram(times: Floats, values: Floats, frequencies: Floats) -> Floats:
    """SciPy's `lombscargle` for evenly spaced frequencies, several times faster.

    Each frequency's wave is a coarse wave times a fine one, so the sums are two matrix products.
    """
    count, rows = len(frequencies), len(times)
    side, step = math.isqrt(count) + 1, np.exp(1j * (frequencies[1] - frequencies[0]) * times)
    fine = np.vander(step, side, increasing=True)
    coarse = np.vander(fine[:, -1] * step, side, increasing=True).T
    coarse *= np.exp(1j * frequencies[0] * times)
    doubled = (coarse**2 @ fine**2).ravel()[:count]
    turned = (coarse * values @ fine).ravel()[:count] * np.exp(-0.5j * np.angle(doubled))
    return turned.real**2 / (rows + abs(doubled)) + turned.imag**2 / (rows - abs(doubled))
