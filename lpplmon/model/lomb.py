"""The Lomb test that a fit's oscillations are log-periodic and not white noise."""

import math

import numpy as np

from lpplmon.arrays import Floats
from lpplmon.model.box import Range
from lpplmon.model.curve import Curve

_OVERSAMPLING = 4


def lomb_p_value(log_prices: Floats, curve: Curve, omegas: Range) -> float:
    """The chance that white noise has as high a peak among these angular log-frequencies.

    The periodogram is of what the power law leaves, divided by τ^β, against ln τ.
    """
    from scipy.signal import lombscargle

    tau = np.abs(curve.horizon + np.arange(len(log_prices))[::-1])
    # Within a row of tc, dividing by τ^β would let one price outweigh all the others.
    log_prices, tau = log_prices[tau >= 1], tau[tau >= 1]
    wave = (log_prices - curve.A) / tau**curve.beta + curve.B
    ln = np.log(tau)
    independent = max((omegas[1] - omegas[0]) * np.ptp(ln) / math.tau, 1)
    frequencies = np.linspace(*omegas, math.ceil(_OVERSAMPLING * independent) + 1)
    peak = lombscargle(ln, wave - wave.mean(), frequencies).max() / wave.var(ddof=1)
    return 1 - (-math.expm1(-peak)) ** independent
