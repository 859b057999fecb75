"""Small seeded price series for tests."""

import numpy as np
import pandas as pd

from lpplmon.core.prices import PriceSeries


def dated(closes, name="asset", start="2000-01-03", freq="B"):
    return PriceSeries(
        name, pd.date_range(start, periods=len(closes), freq=freq).to_numpy(), closes
    )


def random_walk(rows, seed=0, drift=0.0003, **how):
    steps = np.random.default_rng(seed).normal(drift, 0.01, rows)
    return dated(100 * np.exp(steps.cumsum()), **how)


def write_csv(path, prices):
    prices.to_series().rename("close").to_csv(path)
    return path
