"""Compare: strategies on the same markets and dates, at equal time in alarm."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import starmap, zip_longest
from typing import get_args

import numpy as np

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.peaks import Scoring, scoring_for
from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.dates import DateLike, parse_span
from lpplmon.core.errors import InputError, LpplmonError, require_at_least, require_count
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.rolling import score_series
from lpplmon.detectors.windows import reading_rows
from lpplmon.evaluation.arguments import require_choice, require_share
from lpplmon.evaluation.comparison import thresholds as levels
from lpplmon.evaluation.comparison.result import Comparison, Contender, CurvePoint, Thresholds
from lpplmon.evaluation.scoring.panel import Market, Outcomes, Panel, Record
from lpplmon.evaluation.scoring.signs import SignSurrogates
from lpplmon.evaluation.scoring.surrogates import check_surrogate_settings, garch_of, run_surrogates
from lpplmon.evaluation.scoring.training import training_warning
from lpplmon.model.simulate.garch import Garch, GarchFitError
from lpplmon.scheduler.results import Failure
from lpplmon.sources.base import DataSource
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.loading import load_prices
from lpplmon.sources.lookup import SourceLike, distinct_sources
from lpplmon.strategy import Strategy, StrategyLike, load_strategy

_TOLERANCE = 0.1  # a time in alarm within this share of the one asked for counts as equal
_CURVE_SHARES = (0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3)


def compare(
    sources: SourceLike,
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
    """Score strategies on the same markets and dates, and test their differences against luck.

    Nothing goes into a store.

    Args:
        sources: The markets' prices, in any form.
        strategies: Each is a name, a path, a detector or a `Strategy`. The first is tested against
            each of the others.
        time_in_alarm: The share of all readings that each strategy may spend in alarm.
        thresholds: How to reach that share: with thresholds set on the whole period ("equal") or,
            for each decade, on the other decades ("held-out"). "own" leaves them as they are.
        start: Read no price before this date.
        end: Read no price after this date.
        step: The rows between readings.
        surrogates: How many random-sign surrogates of each market to run the alarms on (at most
            1,000), and how many ten-year GARCH paths. With 0, both are skipped.
        block_years: The length, in years, of the calendar's blocks that intervals resample.
        scoring: What counts as a peak and as a warning. If none is given it is `Scoring()`.
        seed: The random seed of the surrogates and the intervals.
        workers: Where to compute.
    """
    require_at_least(1, step=step)
    require_count("block_years", block_years, 1, 100)
    require_share("time_in_alarm", time_in_alarm, 0.05)
    require_choice("thresholds", thresholds, get_args(Thresholds))
    check_surrogate_settings(surrogates, 10, seed)
    chosen = _distinct(strategies)
    markets, failures = read_markets(distinct_sources(sources), chosen, step, start, end)
    panels = [Panel(suited(markets, one, scoring), block_years, seed) for one in chosen]
    panel = panels[0]
    if thresholds == "held-out" and len(set(levels.decades_of(np.array(panel.span)))) < 2:
        raise InputError("held-out thresholds need readings in at least two decades")
    models, notes = _noise_models(markets if surrogates else ())

    def contend(strategy: Strategy, panel: Panel) -> Contender:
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
        rising = _curve_alarms(strategy.alarm, scores)
        signs, *curve_signs = sign_outcomes(panel, strategy, [alarm, *rising], surrogates, workers)
        points = zip(rising, curve_signs, strict=True)
        return Contender(
            strategy,
            alarm,
            reached=None if own else reached,
            record=full_record(panel, on, signs),
            curve=tuple(_curve_point(panel, scores, *point) for point in points),
            surrogates=noise,
            training_warning=training_warning(strategy, *panel.span),
        )

    contenders = tuple(map(contend, chosen, panels))
    return Comparison(panel, step, thresholds, time_in_alarm, contenders, notes, tuple(failures))


def read_markets(
    sources: Sequence[DataSource],
    strategies: Sequence[Strategy],
    step: int,
    start: DateLike | None,
    end: DateLike | None,
) -> tuple[list[Market], list[Failure]]:
    """The markets that every strategy can read, and those that failed. Raises if all did."""
    parse_span(start, end)  # a mistake in them is not an asset's failure
    watch, markets, failures = DataWatch(), [], []
    for source in sources:
        try:
            read = load_prices(source, start, end, watch)
            rows = reduce(
                np.intersect1d, (reading_rows(s.detector, read.prices) for s in strategies)
            )
            markets.append(Market(read, rows[:: min(step, len(rows))], Scoring()))
        except LpplmonError as error:
            failures.append(Failure(source.name, error))
    if not markets:
        raise failures[0].error
    return markets, failures


def suited(markets: Sequence[Market], strategy: Strategy, given: Scoring | None) -> list[Market]:
    """The markets, each scored as suits its bars and the strategy's direction."""
    return [replace(m, scoring=scoring_for(strategy.detector, m.prices, given)) for m in markets]


def sign_outcomes(
    panel: Panel, strategy: Strategy, alarms: Sequence[Alarm], paths: int, workers: Workers
) -> list[list[Outcomes]]:
    """For each alarm, what came of it on each market's random-sign surrogates."""
    found = [
        SignSurrogates(market, paths, panel.seed + i, workers).run(
            strategy.detector, alarms, strategy.name
        )
        for i, market in enumerate(panel.markets if paths else ())
    ]
    return [[market[place] for market in found] for place in range(len(alarms))]


def full_record(panel: Panel, on: Sequence[Bools], signs: Sequence[Outcomes]) -> Record:
    """The panel's record, in which each market also stands beside its own surrogates."""
    skills = starmap(panel.skill, zip_longest(panel.markets, on, signs))
    record = panel.record(on, signs)
    return replace(record, skills=dict(zip(record.skills, skills, strict=True)))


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


def _curve_alarms(alarm: Alarm, scores: Sequence[Floats]) -> list[Alarm]:
    """The alarm at falling thresholds."""
    distinct = levels.levels_of(scores)
    if not len(distinct):
        return []
    tops = np.nanquantile(np.concatenate(scores), 1 - np.array(_CURVE_SHARES), method="higher")
    falling = np.unique(np.maximum(tops, distinct[0]))[::-1].tolist()
    return [levels.moved(alarm, level, distinct[0]) for level in falling]


def _curve_point(
    panel: Panel, scores: Sequence[Floats], alarm: Alarm, signs: Sequence[Outcomes]
) -> CurvePoint:
    record = replace(panel, resamples=0).record(levels.run_each(alarm, scores), signs)
    share, precision, warned = (record.figures[name] for name in CurvePoint._fields[1:4])
    chance = record.random_signs.precision if record.random_signs else None
    return CurvePoint(alarm.raise_at, share, precision, warned, chance)


def _noise_models(
    markets: Sequence[Market],
) -> tuple[list[tuple[PriceSeries, Garch]], dict[str, str]]:
    models, notes = [], {}
    for prices in (market.prices for market in markets):
        try:
            model = garch_of(prices)
        except GarchFitError as error:
            notes[prices.name] = f"{prices.name} has no GARCH surrogates: {error}."
            continue
        models.append((prices, model))
        if model.caveat:
            notes[prices.name] = f"{prices.name}: {model.caveat}"
    return models, notes


def _distinct(given: StrategyLike | Sequence[StrategyLike]) -> list[Strategy]:
    listed = [given] if isinstance(given, str) or not isinstance(given, Sequence) else given
    strategies = list(map(load_strategy, listed))
    if not strategies:
        raise InputError("no strategy was given")
    name, count = Counter(strategy.name for strategy in strategies).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} strategies are named {name!r}; give each a `name` of its own")
    return strategies
