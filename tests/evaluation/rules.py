"""A market with something to foresee."""

import numpy as np

from tests.series import dated


def booms(name="a", seed=0, cycles=30):
    """Every 200 rows, noise gives way to a 20-row boom and a crash."""
    drift = np.tile(np.repeat([0, 0.02, -0.04], [170, 20, 10]), cycles)
    noise = np.random.default_rng(seed).normal(0, 0.005, len(drift))
    return dated(100 * np.exp((drift + noise).cumsum()), name)
