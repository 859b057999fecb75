"""An interval for the critical time that allows for autocorrelated residuals.

It holds every horizon whose best fit is not much worse than the best of all. How much is "much"
comes from a bootstrap, since the chi-squared rule assumes independent residuals.
"""

from dataclasses import replace

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import Range, SearchBox
from lpplmon.model.lppl.fits import Fits
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.noise import mean_reverting

HORIZONS = 14
DRAWS, _TRIAL_DRAWS = 192, 64


def horizon_interval(
    log_prices: Floats, best: Fits, box: SearchBox, *, level: float, seed: int
) -> Range:
    """The nearest and furthest plausible horizons, given `best`, the window's fit in `box`."""
    rows, horizon = len(log_prices), best.horizon[0]
    horizons = np.geomspace(*box.horizon, HORIZONS)
    boxes = [replace(box, horizon=(fixed, fixed)) for fixed in horizons.tolist()]
    profile = [fit_windows(log_prices[None], fixed) for fixed in boxes]

    # The bootstrap's truth is the profile's fit nearest the best, whose tables are already built.
    nearest = np.abs(np.log(horizons / horizon)).argmin()
    truth = profile[nearest].curve(0).over(rows)
    residuals = log_prices - best.curve(0).over(rows)
    paths = _bootstrap(truth, residuals, best.alpha[0], box, seed)
    by_chance = _loss(fit_windows(paths, boxes[nearest]).sse, fit_windows(paths, box).sse)

    places = np.log(np.append(horizons, horizon))
    losses = np.append(_loss(np.concatenate([fit.sse for fit in profile]), best.sse), 0)
    order = places.argsort()
    tried = np.append(np.geomspace(*box.horizon, 2000), horizon)
    loss = np.interp(np.log(tried), places[order], losses[order])
    kept = np.append(tried[loss <= np.quantile(by_chance, level)], horizon)
    return float(kept.min()), float(kept.max())


def _loss(sse: Floats, least: Floats) -> Floats:
    """How much worse a fit is, on a scale that grows about linearly away from the best horizon."""
    return np.sqrt(np.fmax(np.log(sse / least), 0))


def _bootstrap(truth: Floats, residuals: Floats, alpha: float, box: SearchBox, seed: int) -> Floats:
    """Paths about `truth`, driven by the window's own shocks with random signs."""
    shocks = residuals[1:] - (1 - alpha) * residuals[:-1]
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (DRAWS, len(truth)))
    draws = signs * np.append(shocks.std(), shocks)
    bounds = 1 / len(truth), 1
    # The curve soaks up slow swings, so a fit overstates alpha. A trial run shows by how much.
    trial = fit_windows(truth + mean_reverting(draws[:_TRIAL_DRAWS], np.clip(alpha, *bounds)), box)
    return truth + mean_reverting(draws, np.clip(2 * alpha - np.median(trial.alpha), *bounds))
