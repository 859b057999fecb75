"""How often the Bayesian comparison prefers the model that made the prices, and what it costs."""

import logging
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lpplmon.analysis.bayes.compare_models import compare_models
from lpplmon.core.arrays import Floats
from lpplmon.core.prices import PriceSeries
from lpplmon.model.simulate.bubbles import Bubbles
from lpplmon.model.simulate.garch import PAPER_GARCH

PATHS, ROWS, DRAWS, SEED = 100, 750, 2000, 1
PAPER_ROWS = 947


def _series(log_prices: Floats) -> PriceSeries:
    days = pd.bdate_range("2000-01-03", periods=len(log_prices)).to_numpy()
    return PriceSeries("simulated", days, 400 * np.exp(log_prices - log_prices[-1]))


def _preferences() -> Iterator[tuple[str, str, str]]:
    walks = np.random.default_rng(SEED).normal(0.0003, 0.0084, (PATHS, ROWS)).cumsum(axis=1)
    cases = (
        ("Black-Scholes", walks, "adaptive", "mostly bs"),
        ("LPPL + OU", Bubbles().simulate(ROWS, PATHS, seed=SEED), "adaptive", "mostly lppl"),
        ("GARCH", PAPER_GARCH.simulate(ROWS, PATHS, seed=SEED), "adaptive", "none"),
        ("Black-Scholes", walks, "paper", "none"),
    )
    for name, paths, priors, target in cases:
        found = [compare_models(_series(path), priors=priors, draws=DRAWS) for path in paths]
        winners = [comparison.ranking[0] for comparison in found]
        wins = ", ".join(f"{model} {winners.count(model)}" for model in found[0].bayes_factor)
        over = sum(comparison.bayes_factor["lppl"] > 1 for comparison in found)
        work = f"bayes: best model on {PATHS} {name} paths, {priors} priors"
        yield work, target, f"{wins}; lppl over bs {over}"


def measure() -> list[tuple[str, str]]:
    prices = _series(Bubbles().simulate(PAPER_ROWS, 1)[0])
    started = time.process_time()
    compare_models(prices, priors="paper")
    seconds = time.process_time() - started
    return [(f"The Bayesian comparison of models on {PAPER_ROWS} rows", f"{seconds:.1f} s")]


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # few draws are enough to count winners
    for row in (*measure(), *_preferences()):
        print(*row, sep=" | ")
