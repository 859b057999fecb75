"""check: is this a bubble, is it bursting, and what are the odds?"""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpplmon.alarms.latest import alarm_scores
from lpplmon.alarms.peaks import is_negative
from lpplmon.alarms.phases import PHASES, WARMING_UP, AlarmTrace, find_phases
from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.dates import DateLike, iso, parse_span
from lpplmon.core.errors import InputError, LpplmonError, require_at_least
from lpplmon.core.workers import SERIAL, Workers, no_progress
from lpplmon.detectors.rolling import read_series
from lpplmon.detectors.windows import TooFewRows, last_window, reading_rows
from lpplmon.outlook.outlook import Outlook, Rule, outlooks
from lpplmon.outlook.result import Check
from lpplmon.outlook.signals import read_signals
from lpplmon.scheduler.results import Failure
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.loading import load_prices
from lpplmon.sources.lookup import SourceLike, distinct_sources
from lpplmon.strategy import Strategy, StrategyLike, load_strategy

log = logging.getLogger(__name__)

_LONGEST_PAUSE = np.timedelta64(14, "D")
GROUP_ROWS = 500_000
"""Assets go through in groups: large enough to fill batches, small enough to bound memory."""


def check(
    source: SourceLike,
    strategy: StrategyLike = "adaptive",
    *,
    as_of: DateLike | None = None,
    since: DateLike | None = None,
    step: int = 1,
    start: DateLike | None = None,
    workers: Workers = SERIAL,
) -> Check:
    """Say whether each asset is in a bubble or bursting, and give the chance of a fall.

    Nothing is stored.

    Args:
        source: The prices of one asset or of several.
        strategy: The strategy whose alarm sets the phase. The chances do not depend on it.
        as_of: The date to judge; later prices are not read. A year or a month means its end.
        since: Judge every date from this one on, and not only the last.
        step: With `since`, judge one date in every this many rows.
        start: Read no price before this date.
        workers: The threads or cluster to compute on.
    """
    require_at_least(1, step=step)
    span, first = (
        parse_span(start, as_of, ("start", "as_of")),
        parse_span(since, as_of, ("since", "as_of"))[0],
    )
    chosen, sources = load_strategy(strategy), distinct_sources(source)
    alone, watch = len(sources) == 1, DataWatch(chosen.detector.window)
    job = _Job(
        chosen, first, step, workers if alone else replace(workers, progress=no_progress), alone
    )
    found: list[Outlook] = []
    failures, group, rows = [], [], 0
    for number, each in enumerate(sources, 1):
        try:
            group.append(_with_dates(load_prices(each, *span, watch), span[1], first))
            rows += len(group[-1].prices)
        except LpplmonError as error:
            if alone:
                raise
            failures.append(Failure(each.name, error))
        if number == len(sources) or rows >= GROUP_ROWS:
            found += job.outlooks(group)
            group, rows = [], 0
            if not alone:
                workers.progress("Checking assets", number, len(sources))
    found.sort(key=_worst_first if first is None else lambda each: (each.date, each.asset))
    return Check(tuple(found), tuple(failures))


def _with_dates(
    screened: Screened, as_of: np.datetime64 | None, since: np.datetime64 | None
) -> Screened:
    prices = screened.prices
    if not len(prices):
        until = "" if as_of is None else f" up to {iso(as_of.astype('datetime64[D]'))}"
        raise InputError(f"{prices.name}: there are no prices{until}")
    if since is not None and since > prices.times[-1]:
        raise InputError(
            f"{prices.name}: there are no prices since {iso(since)}; "
            f"the last is of {iso(prices.times[-1])}"
        )
    if as_of is not None and len(prices) > 1:
        usual = np.median(np.diff(prices.times[-10:]))
        if as_of - prices.times[-1] > max(2 * usual, _LONGEST_PAUSE):
            log.warning("%s: the prices end early, on %s.", prices.name, iso(prices.times[-1]))
    return screened


def _worst_first(outlook: Outlook) -> tuple[int, float, float, str]:
    score = -math.inf if outlook.score is None else outlook.score
    return -PHASES.index(outlook.phase), -(outlook.fall_chance or 0), -score, outlook.asset


@dataclass(frozen=True)
class _Job:
    strategy: Strategy
    since: np.datetime64 | None
    step: int
    workers: Workers
    described: bool

    def outlooks(self, series: Sequence[Screened]) -> Iterator[Outlook]:
        detector, alarm = self.strategy.detector, self.strategy.alarm
        read, judged = list(map(self._reading_rows, series)), list(map(self._judged_rows, series))
        taken = alarm_scores(detector, alarm, series, read, self.workers)
        scores = self._scores(series, read, judged)
        signals = read_signals(series, judged, self.workers)
        negative, raise_at = is_negative(detector), alarm.raise_at
        for place, screened in enumerate(series):
            prices, window = screened.prices, last_window(detector, screened.prices)
            trace = AlarmTrace.of(len(prices), read[place], alarm.run(taken[place])[0])
            phases = find_phases(screened, trace, window, negative=negative)
            rule = Rule(self.strategy.name, window, raise_at)
            columns = judged[place], scores[place], signals[place]
            for outlook in outlooks(screened, phases, rule, *columns, described=self.described):
                if outlook.phase == WARMING_UP:  # by the bars that had been seen by then
                    had = prices.between(None, outlook.date)
                    outlook = replace(outlook, rows_needed=last_window(detector, had) - len(had))
                yield outlook

    def _reading_rows(self, screened: Screened) -> Ints:
        try:
            return reading_rows(self.strategy.detector, screened.prices)
        except TooFewRows:
            return np.arange(0)

    def _judged_rows(self, screened: Screened) -> Ints:
        times = screened.prices.times
        first = len(times) - 1 if self.since is None else np.searchsorted(times, self.since)
        return np.arange(first, len(times), min(self.step, len(times)))

    def _scores(
        self, series: Sequence[Screened], read: list[Ints], judged: list[Ints]
    ) -> list[Floats]:
        """The exact score at each judged row, and NaN while warming up."""
        ready = [np.isin(wanted, rows) for wanted, rows in zip(judged, read, strict=True)]
        rows = [wanted[which] for wanted, which in zip(judged, ready, strict=True)]
        scores = [np.full(len(wanted), np.nan) for wanted in judged]
        for own, which, found in zip(
            scores,
            ready,
            read_series(self.strategy.detector, series, rows, self.workers),
            strict=True,
        ):
            own[which] = found.scores
        return scores
