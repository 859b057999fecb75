"""How often the 90% interval for tc holds the truth on simulated bubbles, and how wide it is.

python scripts/tc_coverage.py [--paths 1000]
"""

import argparse

import numpy as np

from lpplmon.core.results import text_table
from lpplmon.evaluation.calibration.result import Rate
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.tc_interval import horizon_interval
from lpplmon.model.simulate.bubbles import Bubbles

ROWS, LEVEL, SEED = 750, 0.9, 1_929_000
FAMILIES = {
    "standard, 10 to 90 rows ahead": Bubbles(),
    "near, 5 to 30": Bubbles(horizon=(5, 30)),
    "far, 90 to 220": Bubbles(horizon=(90, 220)),
    "eightfold gain, near": Bubbles(gain=8, horizon=(5, 30)),
    "eightfold gain, far": Bubbles(gain=8, horizon=(90, 220)),
    "standard with alpha 0.01": Bubbles(alpha=0.01),
}


def study(family: Bubbles, paths: int, seed: int) -> list[object]:
    truth = np.array([curve.horizon for curve in family.curves(paths, seed=seed)])
    windows = family.simulate(ROWS, paths, seed=seed)
    fits = fit_windows(windows)
    near, far = np.transpose(
        [
            horizon_interval(window, fits.take(slice(i, i + 1)), SearchBox(), level=LEVEL, seed=i)
            for i, window in enumerate(windows)
        ]
    )
    covered = Rate.of(((near <= truth) & (truth <= far)).sum(), paths)
    return [covered, f"{np.median(far - near):.0f}", f"{np.median(abs(fits.horizon - truth)):.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=1000)
    paths = parser.parse_args().paths
    rows = [[name, *study(FAMILIES[name], paths, seed)] for seed, name in enumerate(FAMILIES, SEED)]
    print(text_table(["bubbles", "coverage", "median width", "median error of tc"], rows))
