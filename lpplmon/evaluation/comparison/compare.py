"""Compare: strategies on the same markets and dates, at equal time in alarm."""

from collections import Counter
from collections.abc import Sequence
from typing import get_args

import numpy as np

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.peaks import Scoring
from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.dates import DateLike, parse_span
from lpplmon.core.errors import InputError, LpplmonError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.rolling import score_series
from lpplmon.detectors.windows import window_ends
from lpplmon.evaluation.arguments import require_choice, require_count, require_share
from lpplmon.evaluation.comparison import thresholds as levels
from lpplmon.evaluation.comparison.panel import Market, Panel
from lpplmon.evaluation.comparison.result import Comparison, Contender, CurvePoint, Thresholds
from lpplmon.evaluation.scoring.surrogates import check_surrogate_settings, run_surrogates
from lpplmon.evaluation.scoring.training import training_warning
from lpplmon.model.simulate.garch import Garch, GarchFitError, fit_garch
from lpplmon.scheduler.results import Failure
from lpplmon.sources.base import DataSource
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.loading import load_prices
from lpplmon.sources.lookup import SourceLike, distinct_sources
from lpplmon.strategy import Strategy, StrategyLike, load_strategy

_TOLERANCE = 0.1  # a time in alarm within this share of the one asked for counts as equal
_CURVE_SHARES = (0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3)


def compare(
    sources: SourceLike | Sequence[SourceLike],
    strategies: StrategyLike | Sequence[StrategyLike] = ("default", "runup", "paper"),
    *,
    time_in_alarm: float = 0.05,
    thresholds: Thresholds = "equal",
    start: DateLike | None = None,
    end: DateLike | None = None,
    step: int = 1,
    surrogates: int = 5,
    block_years: int = 2,
    scoring: Scoring | None = None,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> Comparison:
    """Score strategies on the dates that all of them can read. Nothing is stored.

    `thresholds` are moved to give `time_in_alarm` over the whole period ("equal") or, for each
    decade, over the other decades ("held-out"); or are left as they are ("own").
    """
    require_at_least(1, step=step)
    require_count("block_years", block_years, 1, 100)
    require_share("time_in_alarm", time_in_alarm, 0.05)
    require_choice("thresholds", thresholds, get_args(Thresholds))
    check_surrogate_settings(surrogates, 10, seed)
    chosen = _distinct(strategies)
    window = max(strategy.detector.window for strategy in chosen)
    assets = distinct_sources(sources)
    markets, failures = read_markets(assets, window, step, scoring or Scoring(), start, end)
    panel = Panel(markets, block_years, seed)
    if thresholds == "held-out" and len(set(levels.decades_of(np.array(panel.span)))) < 2:
        raise InputError("held-out thresholds need readings in at least two decades")
    models, notes = _noise_models(markets if surrogates else ())

    def contend(strategy: Strategy) -> Contender:
        scores = score_markets(strategy, markets, workers)
        own = thresholds == "own"
        alarm = strategy.alarm if own else levels.matched(strategy.alarm, scores, time_in_alarm)
        on = levels.run_each(alarm, scores)
        reached = abs(levels.share_in_alarm(on) / time_in_alarm - 1) <= _TOLERANCE
        if thresholds == "held-out":
            on = held_out_alarms(strategy.alarm, markets, scores, time_in_alarm)
        moved = strategy.model_copy(update={"alarm": alarm})
        noise = {
            prices.name: run_surrogates(
                moved, model, prices, paths=surrogates, step=step, seed=seed + i, workers=workers
            )
            for i, (prices, model) in enumerate(models)
        }
        return Contender(
            strategy,
            alarm,
            reached=None if own else reached,
            record=panel.record(on),
            curve=_curve(panel, strategy.alarm, scores),
            surrogates=noise,
            training_warning=training_warning(strategy, *panel.span),
        )

    contenders = tuple(map(contend, chosen))
    return Comparison(panel, step, thresholds, time_in_alarm, contenders, notes, tuple(failures))


def read_markets(
    sources: Sequence[DataSource],
    window: int,
    step: int,
    scoring: Scoring,
    start: DateLike | None = None,
    end: DateLike | None = None,
) -> tuple[list[Market], list[Failure]]:
    """The markets that have a full window, and those that failed. Raises if all did."""
    parse_span(start, end)  # a mistake in them is not an asset's failure
    watch, markets, failures = DataWatch(), [], []
    for source in sources:
        try:
            read = load_prices(source, start, end, watch)
            markets.append(Market(read, window_ends(read.prices, window, step), scoring))
        except LpplmonError as error:
            failures.append(Failure(source.name, error))
    if not markets:
        raise failures[0].error
    return markets, failures


def score_markets(strategy: Strategy, markets: Sequence[Market], workers: Workers) -> list[Floats]:
    series, ends = [m.screened for m in markets], [m.rows for m in markets]
    return score_series(strategy.detector, series, ends=ends, workers=workers, label=strategy.name)


def held_out_alarms(
    alarm: Alarm, markets: Sequence[Market], scores: Sequence[Floats], share: float
) -> list[Bools]:
    """Each market's alarm, with each decade's thresholds set on the other decades' scores."""
    decades = [levels.decades_of(market.dates) for market in markets]
    pairs = list(zip(scores, decades, strict=True))
    alarms = {
        decade: levels.matched(alarm, [one[when != decade] for one, when in pairs], share)
        for decade in np.unique(np.concatenate(decades)).tolist()
    }
    return [levels.run_by_decade(alarms, *pair) for pair in pairs]


def _curve(panel: Panel, alarm: Alarm, scores: Sequence[Floats]) -> tuple[CurvePoint, ...]:
    distinct = levels.levels_of(scores)
    if not len(distinct):
        return ()
    tops = np.nanquantile(np.concatenate(scores), 1 - np.array(_CURVE_SHARES), method="higher")
    points = []
    for level in np.unique(np.maximum(tops, distinct[0]))[::-1].tolist():
        on = levels.run_each(levels.moved(alarm, level, distinct[0]), scores)
        figures = panel.record(on, resample=False).figures
        points.append(CurvePoint(level, *(figures[name] for name in CurvePoint._fields[1:])))
    return tuple(points)


def _noise_models(
    markets: Sequence[Market],
) -> tuple[list[tuple[PriceSeries, Garch]], dict[str, str]]:
    models, notes = [], {}
    for prices in (market.prices for market in markets):
        try:
            model = fit_garch(prices.log)
        except GarchFitError as error:
            notes[prices.name] = f"{prices.name} has no surrogates: {error}."
            continue
        models.append((prices, model))
        if model.caveat:
            notes[prices.name] = f"{prices.name}: {model.caveat}"
    return models, notes


def _distinct(given: StrategyLike | Sequence[StrategyLike]) -> list[Strategy]:
    strategies = list(map(load_strategy, given if isinstance(given, list | tuple) else [given]))
    if not strategies:
        raise InputError("no strategy was given")
    name, count = Counter(strategy.name for strategy in strategies).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} strategies are named {name!r}; give each a `name` of its own")
    return strategies
