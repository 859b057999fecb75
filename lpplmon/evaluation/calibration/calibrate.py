"""A strategy's false-positive rate and power on one asset, by simulation."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from lpplmon.core.arrays import Bools, Floats, Times
from lpplmon.core.errors import RunError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.rolling import score_series
from lpplmon.evaluation.arguments import require_choice, require_count, require_share
from lpplmon.evaluation.calibration.result import Calibration, Rate, Threshold
from lpplmon.evaluation.scoring.surrogates import as_prices
from lpplmon.model.simulate.bubbles import Bubbles
from lpplmon.model.simulate.garch import MIN_RETURNS, PAPER_GARCH, Garch, GarchFitError, fit_garch
from lpplmon.model.simulate.paths import Simulator
from lpplmon.model.simulate.resampling import BlockBootstrap
from lpplmon.sources.loading import Loadable, load_prices
from lpplmon.strategy import Strategy, StrategyLike, load_strategy

NULLS = ("garch", "bootstrap", "paper")
MAX_PATHS = 1_000_000
LEAD_IN = 256
"""Readings that a path holds, so that an alarm with a memory has time to come to its state."""
_PATHS_AT_ONCE, _PRICES_AT_ONCE = 256, 2_000_000


def calibrate(
    source: Loadable,
    strategy: StrategyLike = "default",
    *,
    paths: int = 1000,
    rate: float = 0.01,
    null: str = "garch",
    gain: float | None = None,
    alpha: float = 0.03,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> Calibration:
    """Run the strategy on `paths` paths like the asset's with no bubble, and as many with one.

    `null` is "garch", fitted to the asset; "bootstrap", of its returns; or "paper", the paper's
    GARCH model and noise. The threshold is for `rate`. `gain` and `alpha` are those of `Bubbles`;
    by default a bubble rises as far, for the asset's volatility, as a doubling of the S&P 500.
    """
    require_count("paths", paths, 1, MAX_PATHS)
    require_at_least(0, seed=seed)
    require_share("rate", rate, 0.01)
    require_choice("null", null, NULLS)
    strategy, prices = load_strategy(strategy), load_prices(source).sound
    prices.require_rows(MIN_RETURNS + 1)

    bubbles = Bubbles(alpha=alpha)
    if null != "paper":
        bubbles = bubbles.scaled(float(np.diff(prices.log).std()))
    if gain is not None:
        bubbles = replace(bubbles, gain=gain)
    model, words = _null_model(prices, null)
    quiet, false_alarms = _run(strategy, model, prices, paths, seed, workers, "Without a bubble")
    if np.isnan(quiet).all():
        raise RunError(f"{strategy.name} could score none of the paths like {prices.name}")
    loud, true_alarms = _run(strategy, bubbles, prices, paths, seed, workers, "With a bubble")
    return Calibration(
        asset=prices.name,
        start=prices.times[0],
        end=prices.times[-1],
        strategy=strategy.name,
        paths=paths,
        seed=seed,
        null=words,
        caveat=model.caveat if isinstance(model, Garch) else None,
        bubbles=bubbles,
        false_positive_rate=Rate.of(false_alarms.sum(), paths),
        power=Rate.of(true_alarms.sum(), paths),
        requested=rate,
        threshold=find_threshold(quiet, loud, rate),
    )


def find_threshold(quiet: Floats, loud: Floats, rate: float) -> Threshold | None:
    """From the scores of paths without and with a bubble. NaN reaches no threshold."""
    allowed = math.floor(rate * len(quiet) + 1e-9)
    too_common = np.sort(np.fmax(quiet, -np.inf))[max(len(quiet) - allowed - 1, 0)]
    seen = np.concatenate([quiet, loud])
    rarer = np.sort(seen[seen > too_common])
    if not len(rarer):
        return None
    # The fewest digits that part the two scores, so that the number can be copied into a file.
    rounded = (math.floor(rarer[0] * 10**digits) / 10**digits for digits in range(2, 16))
    score = next((s for s in rounded if too_common < s <= rarer[0]), float(rarer[0]))
    rates = (Rate.of((scores >= score).sum(), len(scores)) for scores in (quiet, loud))
    return Threshold(score, *rates)


def _null_model(prices: PriceSeries, null: str) -> tuple[Simulator, str]:
    if null == "paper":
        return PAPER_GARCH, "the paper's GARCH(1,1)-t model of the S&P 500, drift kept"
    if null == "bootstrap":
        blocks = BlockBootstrap(np.diff(prices.log))
        return blocks, f"the asset's own returns, reshuffled in blocks of {blocks.block}"
    try:
        model = fit_garch(prices.log)
    except GarchFitError as error:
        remedy = f"Try {setting('null', 'bootstrap')}, which needs no fit"
        raise GarchFitError(f"{prices.name}: {error}. {remedy}.") from None
    return model, (
        f"GARCH(1,1)-t fitted to the asset (drift {model.mu:.3%}, ARCH {model.arch:.3f}, "
        f"GARCH {model.garch:.3f}, {model.dof:.1f} degrees of freedom)"
    )


def _run(
    strategy: Strategy,
    model: Simulator,
    like: PriceSeries,
    paths: int,
    seed: int,
    workers: Workers,
    label: str,
) -> tuple[Floats, Bools]:
    """Each path's last score, and whether the alarm is then on."""
    rows = strategy.detector.window + LEAD_IN - 1
    times = like.cadence.after(like.times[-1], np.arange(float(rows)))
    read = partial(_read_paths, strategy, model, times, float(like.log[-1]), seed)
    size = min(_PATHS_AT_ONCE, _PRICES_AT_ONCE // rows)
    chunks = (range(first, min(first + size, paths)) for first in range(0, paths, size))
    scores: list[float] = []
    alarms: list[bool] = []
    for outcomes in workers.map(read, chunks):
        scores += [score for score, _ in outcomes]
        alarms += [on for _, on in outcomes]
        workers.progress(label, len(scores), paths)
    return np.array(scores), np.array(alarms)


def _read_paths(
    strategy: Strategy, model: Simulator, times: Times, level: float, seed: int, numbers: range
) -> list[tuple[float, bool]]:
    """The last few scores mostly settle an alarm's state, so read back only as far as needed."""
    detector, alarm = strategy.detector, strategy.alarm
    log_prices = model.simulate(len(times), numbers, seed=seed)
    series = as_prices(times, log_prices - log_prices[:, -1:] + level)
    scores = np.empty((len(series), LEAD_IN))
    on: list[bool | None] = [None] * len(series)
    known = 0
    while known < LEAD_IN and (unsettled := [i for i, state in enumerate(on) if state is None]):
        first, stop = LEAD_IN - max(1, 2 * known), LEAD_IN - known
        stretches = [series[i][first : stop + detector.window - 1] for i in unsettled]
        scores[unsettled, first:stop] = score_series(detector, stretches)
        for i in unsettled:
            on[i] = alarm.settled(scores[i, first:]) if first else alarm.run(scores[i])[0][-1]
        known = LEAD_IN - first
    return [(float(score), bool(state)) for score, state in zip(scores[:, -1], on, strict=True)]
