"""The Bayesian comparison of Lin, Ren & Sornette (2009, section 4)."""

import logging
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np
from scipy.special import ndtr

from lpplmon.analysis.bayes.result import FEWEST_EFFECTIVE_DRAWS, TITLES, ModelComparison, Quantiles
from lpplmon.analysis.window import load_window
from lpplmon.core.arrays import Floats
from lpplmon.core.dates import DateLike
from lpplmon.core.errors import require_at_least, require_count
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.model.bayes.evidence import Draws, integrate_linear
from lpplmon.model.bayes.priors import Priors, choose_priors, paper_mismatch
from lpplmon.model.bayes.sampling import Estimate, Proposal
from lpplmon.model.blas import single_threaded_blas
from lpplmon.sources.loading import Loadable

log = logging.getLogger(__name__)

MIN_ROWS = 30
MIN_DRAWS, MAX_DRAWS = 500, 2_000_000

# The parameters that must be sampled. JLS is LPPL with α = 0, and the power law is LPPL with C = 0.
_SHAPES = {
    "bs": (),
    "jls": ("horizon", "beta", "omega", "phi", "C"),
    "pl": ("horizon", "beta", "alpha"),
    "lppl": ("horizon", "beta", "omega", "phi", "C", "alpha"),
}
_MOST_PILOTS = 12  # each takes a tenth of the draws again, only to aim the next
_WELL_AIMED = 0.15  # the effective share of a pilot's draws at which piloting ends
_FURTHEST_SCORE = 7  # further out, a probability rounds to 1 and its quantile is infinite


def compare_models(
    prices: Loadable,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    window: int | None = None,
    priors: str = "adaptive",
    draws: int = 20_000,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> ModelComparison:
    """Compare a random walk with three bubble models on one window, by Bayes factors.

    Args:
        prices: One asset's prices, in any form that `fit` takes.
        start: The first date to use.
        end: The last date to use.
        window: How many of the latest rows to use; by default, all.
        priors: `"adaptive"`, which follow the asset's price level and volatility, or `"paper"`.
        draws: The number of Monte Carlo draws for each model, from 500 to 2,000,000.
        seed: The random seed of the draws.
        workers: Where to compute; by default, on this thread.
    """
    require_count("draws", draws, MIN_DRAWS, MAX_DRAWS)
    require_at_least(0, seed=seed)
    prices = load_window(prices, start, end, window, MIN_ROWS)
    chosen = choose_priors(priors, prices)

    estimates, posterior = {}, {}
    for number, (model, names) in enumerate(_SHAPES.items()):
        workers.progress("Comparing models", number, len(_SHAPES))
        rng = np.random.default_rng([seed, number])
        estimates[model], sample = _sample(prices.log, names, chosen, draws, rng, workers)
        posterior[model] = {
            name: _quantiles(values, estimates[model].weights)
            for name, values in sample.items()
            if name != "phi"  # an angle has no quantiles
        }
    workers.progress("Comparing models", len(_SHAPES), len(_SHAPES))

    mismatch = paper_mismatch(prices) if priors == "paper" else None
    warnings = tuple(_warnings(mismatch, estimates))
    for warning in warnings:
        log.warning("%s: %s", prices.name, warning)
    return ModelComparison(
        asset=prices.name,
        start=prices.times[0],
        end=prices.times[-1],
        rows=len(prices),
        priors=priors,
        priors_suit=mismatch is None,
        draws=draws,
        seed=seed,
        log_marginal_likelihood={model: e.log_integral for model, e in estimates.items()},
        standard_error={model: e.standard_error for model, e in estimates.items()},
        effective_sample_size={model: e.effective_draws for model, e in estimates.items()},
        posterior=posterior,
        tc={model: _dates(prices, p["horizon"]) for model, p in posterior.items() if model != "bs"},
        warnings=warnings,
    )


def _sample(
    log_prices: Floats,
    names: tuple[str, ...],
    priors: Priors,
    draws: int,
    rng: np.random.Generator,
    workers: Workers,
) -> tuple[Estimate, Draws]:
    """Sample the shape by its normal scores, in which every prior is a standard normal."""

    def weigh(proposal: Proposal, count: int) -> tuple[Floats, Floats, Draws]:
        points, log_density = proposal.draw(count, rng)
        chances = ndtr(np.clip(points.T, -_FURTHEST_SCORE, _FURTHEST_SCORE))
        shapes = {name: priors.shape[name](p) for name, p in zip(names, chances, strict=True)}
        if "phi" in shapes:
            # The phase at mid-window is just as uniform as φ, but is not tangled with ω.
            shapes["phi"] -= shapes["omega"] * np.log(shapes["horizon"] + len(log_prices) / 2)
        log_likelihood, linear = integrate_linear(log_prices, shapes, count, priors, rng, workers)
        return points, log_likelihood - log_density, shapes | linear

    proposal, pilot = Proposal.standard(len(names)), max(MIN_DRAWS, draws // 10)
    with single_threaded_blas():
        for _ in range(_MOST_PILOTS if names else 0):
            points, log_weights, _ = weigh(proposal, pilot)
            proposal = Proposal.fitted(points, log_weights, rng)
            if Estimate.of(log_weights).effective_draws > _WELL_AIMED * pilot:
                break
        # The pilots are left out of the estimate, which keeps it unbiased.
        _, log_weights, sample = weigh(proposal, draws)
    return Estimate.of(log_weights), sample


def _quantiles(values: Floats, weights: Floats) -> Quantiles[float]:
    points = np.quantile(values, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    return Quantiles(*points.tolist())


def _dates(prices: PriceSeries, horizon: Quantiles[float]) -> Quantiles[np.datetime64]:
    return Quantiles(*prices.cadence.after(prices.times[-1], np.array(astuple(horizon))))


def _warnings(mismatch: str | None, estimates: dict[str, Estimate]) -> Iterator[str]:
    if mismatch:
        yield f"the paper's priors do not suit this series: {mismatch}. Use the adaptive priors."
    for model, estimate in estimates.items():
        if estimate.effective_draws < FEWEST_EFFECTIVE_DRAWS:
            yield (
                f"{TITLES[model]} has an effective sample size of only "
                f"{estimate.effective_draws:.0f}, too small to trust its figures or their "
                "standard error. Use more draws."
            )
