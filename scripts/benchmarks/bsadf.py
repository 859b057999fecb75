"""The BSADF sequence of 6,000 rows, beside statsmodels on a sample of its regressions."""

import timeit
from functools import partial
from time import process_time

import numpy as np
from statsmodels.tsa.stattools import adfuller
from threadpoolctl import threadpool_limits
from tools import Row

from lpplmon.model.unit_root.explosive import ExplosiveSettings, adf_sequences, random_walks

ROWS, SAMPLE = 6000, 200


def measure() -> list[Row]:
    random = np.random.default_rng(0)
    y, window = random_walks(1, ROWS, random)[0], ExplosiveSettings().shortest(ROWS)
    regressions = (ROWS - window + 1) * (ROWS - window + 2) // 2
    spans = np.sort(random.integers(ROWS - window + 1, size=(SAMPLE, 2)))
    rows = []
    for lags in (0, 1, 4):
        run = partial(adf_sequences, y, window, lags)
        ours = min(timeit.repeat(run, timer=process_time, repeat=3, number=1))
        with threadpool_limits(1):
            started = process_time()
            for first, last in spans:
                adfuller(y[first : last + window], lags, autolag=None, result_object=True)
            theirs = (process_time() - started) / SAMPLE * regressions
        measured = f"{ours:.3f} s, about {round(theirs / ours, -3):,.0f}× a statsmodels loop"
        rows.append((f"The BSADF sequence of {ROWS:,} rows, with `lags = {lags}`", measured))
    return rows
