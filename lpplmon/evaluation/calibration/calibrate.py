"""A strategy's false-positive rate and power on one asset, by simulation."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from lpplmon.core.arrays import Bools, Floats, Times
from lpplmon.core.errors import InputError, RunError, require_at_least, require_count
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.windows import last_window
from lpplmon.evaluation.arguments import require_choice, require_share
from lpplmon.evaluation.calibration.result import Calibration, Rate, Threshold
from lpplmon.evaluation.scoring.settling import settling_scores
from lpplmon.evaluation.scoring.surrogates import as_prices, garch_of
from lpplmon.model.simulate.bubbles import Bubbles
from lpplmon.model.simulate.garch import MIN_RETURNS, PAPER_GARCH, Garch, GarchFitError
from lpplmon.model.simulate.paths import Simulator
from lpplmon.model.simulate.resampling import BlockBootstrap
from lpplmon.sources.loading import Loadable, load_prices
from lpplmon.strategy import Strategy, StrategyLike, load_strategy

NULLS = ("garch", "bootstrap", "paper")
MAX_PATHS = 1_000_000
LEAD_IN = 256
"""Readings that a path holds, so that an alarm with a memory has time to come to its state."""
_PATHS_AT_ONCE, _PRICES_AT_ONCE = 256, 2_000_000
_BLOCK = 20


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
    """Measure by simulation how often a strategy fires without a bubble, and with one.

    Args:
        source: One asset's prices, in any form. The simulated paths are made to resemble them.
        strategy: A name, a path, a detector or a `Strategy`.
        paths: How many paths to simulate without a bubble, and how many with one.
        rate: The false-positive rate to find a threshold for, as a fraction.
        null: The model of paths without a bubble: "garch", fitted to the asset; "bootstrap", of
            its returns; or "paper", the GARCH model of Lin, Ren & Sornette.
        gain: The factor by which a bubble's trend raises the price in 750 rows. If none is given,
            it rises as far, for the asset's volatility, as a doubling of the S&P 500.
        alpha: The share of its gap from the trend that a bubble closes in a row. Where a window
            follows the calendar, as `adaptive`'s does, this and `gain` count trading days.
        seed: The random seed.
        workers: Where to compute.
    """
    require_count("paths", paths, 1, MAX_PATHS)
    require_at_least(0, seed=seed)
    require_share("rate", rate, 0.01)
    require_choice("null", null, NULLS)
    strategy, prices = load_strategy(strategy), load_prices(source).sound
    prices.require_rows(MIN_RETURNS + 1 if null == "garch" else 2 * _BLOCK + 1)

    # A window that follows the calendar meets a bubble of the same length in time.
    pace = last_window(strategy.detector, prices) / strategy.detector.window
    bubbles = Bubbles(alpha=alpha)
    if null != "paper":
        bubbles = bubbles.scaled(float(np.diff(prices.log).std()) * math.sqrt(pace))
    if gain is not None:
        bubbles = replace(bubbles, gain=gain)
    bubbles = _slowed(bubbles, pace) if pace < 1 else bubbles
    model, words = _null_model(prices, null, pace)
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


def _slowed(bubbles: Bubbles, pace: float) -> Bubbles:
    """The same family on bars that each last `1 / pace` of its rows."""
    near, far = (max(rows * pace, 1) for rows in bubbles.horizon)
    alpha, sigma = 1 - (1 - bubbles.alpha) ** (1 / pace), bubbles.sigma / math.sqrt(pace)
    span = round(bubbles.span * pace)
    return replace(bubbles, span=span, horizon=(near, far), alpha=alpha, sigma=sigma)


def _null_model(prices: PriceSeries, null: str, pace: float) -> tuple[Simulator, str]:
    if null == "paper":
        if pace < 1:
            raise InputError(f"{setting('null', null)} models daily prices, and these are slower")
        return PAPER_GARCH, "the paper's GARCH(1,1)-t model of the S&P 500, drift kept"
    if null == "bootstrap":
        blocks = BlockBootstrap(np.diff(prices.log), _BLOCK)
        return blocks, f"the asset's own returns, reshuffled in blocks of {blocks.block}"
    try:
        model = garch_of(prices)
    except GarchFitError as error:
        remedy = f"Try {setting('null', 'bootstrap')}, which needs no fit"
        raise GarchFitError(f"{prices.name}: {error}. {remedy}.") from None
    return model, (
        f"a GARCH(1,1)-t model fitted to the asset (drift {model.mu:.3%}, ARCH {model.arch:.3f}, "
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
    rows = last_window(strategy.detector, like) + LEAD_IN - 1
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
    log_prices = model.simulate(len(times), numbers, seed=seed)
    series = as_prices(times, log_prices - log_prices[:, -1:] + level)
    rows, last = np.arange(len(times))[-LEAD_IN:], [np.array([LEAD_IN - 1])] * len(series)
    scores = settling_scores(strategy.detector, [strategy.alarm], series, rows, last, exact=True)
    return [(float(own[-1]), bool(strategy.alarm.run(own)[0][-1])) for own in scores]
