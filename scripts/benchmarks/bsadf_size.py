"""How often the BSADF detector raises a false alarm, on paths that hold no bubble."""

from dataclasses import replace
from itertools import product

import numpy as np

from lpplmon.detectors.base import Windows
from lpplmon.detectors.bsadf import BSADFDetector
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.model.unit_root.explosive import largest, random_walks, rolling_bsadf

WINDOW, SPAN, PATHS = 250, 24, 2000


def measure() -> list[tuple[str, str, str]]:
    rows = WINDOW + SPAN - 1
    markets = {
        "Gaussian walks": 0.01 * random_walks(PATHS, rows, np.random.default_rng(1)),
        "GARCH-t, no drift": replace(PAPER_GARCH, mu=0).simulate(rows, PATHS),
        "GARCH-t, the paper's drift": PAPER_GARCH.simulate(rows, PATHS),
    }
    dates, found = np.arange(PATHS).astype("datetime64[D]"), []
    for (market, paths), (critical, draws), span in product(
        markets.items(), (("simulated", 10_000), ("bootstrap", 199)), (1, SPAN)
    ):
        detector = BSADFDetector(window=WINDOW, critical=critical, span=span, paths=draws)
        bar = detector.read(Windows(paths[:, :WINDOW], dates)).details["critical"]
        bsadf = rolling_bsadf(paths[:, : WINDOW + span - 1], WINDOW, detector.shortest(WINDOW))
        work = f"BSADF false alarms on {market}: {critical}, span {span}"
        found.append((work, "5%", f"{np.mean(largest(bsadf) > bar):.1%}"))
    return found


if __name__ == "__main__":
    for line in measure():
        print(*line, sep=" | ")
