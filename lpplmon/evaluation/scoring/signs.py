"""Random-sign surrogates: how a rule fares on prices as volatile as an asset's, by chance alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lpplmon.alarms.alarm import Alarm
from lpplmon.core.arrays import Bools, Ints
from lpplmon.core.cache import cached_array, digest
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.base import BubbleDetector
from lpplmon.evaluation.scoring.panel import Market, Outcomes
from lpplmon.evaluation.scoring.settling import settling_scores
from lpplmon.evaluation.scoring.skill import label_readings, run_up_alarm
from lpplmon.evaluation.scoring.surrogates import as_prices
from lpplmon.model.simulate.resampling import random_sign_paths

MOST_PATHS = 1000
_PRICES_AT_ONCE = 2_000_000
_ROWS_APART, _MOST_ROWS_APART, _FEWEST_READINGS = 20, 60, 100

Judge = Callable[[list[PriceSeries], list[Ints]], Iterable[Bools]]
"""Given paths and places among the market's readings, each path's rows of flags at its places."""


@dataclass(frozen=True, eq=False)
class SignSurrogates:
    """A market's surrogates, each as long as the market and scored against its own peaks.

    Neighbouring dates say much the same, so the paths take turns and each is judged about once a
    month. The alarm's state on those dates is exactly what a full replay of the path would give.
    """

    market: Market
    paths: int
    seed: int = 0
    workers: Workers = SERIAL

    def run(self, detector: BubbleDetector, alarms: Sequence[Alarm], name: str) -> list[Outcomes]:
        """What came of each of these alarms on the detector's scores."""
        rows = self.market.rows

        def judge(paths: list[PriceSeries], places: list[Ints]) -> list[Bools]:
            scores = settling_scores(detector, alarms, paths, rows, places, workers=self.workers)
            pairs = zip(scores, places, strict=True)
            return [np.array([alarm.run(own)[0][at] for alarm in alarms]) for own, at in pairs]

        # An alarm that is slow to clear takes more readings to settle, so it is judged less often.
        apart = min(_ROWS_APART * alarms[0].confirm_clear, _MOST_ROWS_APART)
        rule = " ".join(part.key for part in (detector, *alarms))
        return self._outcomes(rule, judge, apart, f"Random-sign surrogates of {name}")

    def run_up(self, count: int) -> Outcomes:
        """What came of the run-up rule, in alarm at `count` readings of each path."""
        rows, scoring = self.market.rows, self.market.scoring
        judge = partial(map, lambda path, at: run_up_alarm(path, rows, count, scoring)[None, at])
        return self._outcomes(f"run-up {count}", judge, _ROWS_APART)[0]

    def _labels(self, path: PriceSeries, at: Ints) -> Bools:
        return np.array(label_readings(path, self.market.rows[at], self.market.scoring))

    def _outcomes(self, rule: str, judge: Judge, apart: int, label: str = "") -> list[Outcomes]:
        rows, scoring = self.market.rows, self.market.scoring
        step = rows[1] - rows[0] if len(rows) > 1 else 1
        apart = min(apart, apart * scoring.warning_rows // 120)  # on slow bars, as long in time
        stride = max(min(apart // step, len(rows) // _FEWEST_READINGS), 1)
        count = min(self.paths, MOST_PATHS)
        places = [np.arange(number % stride, len(rows), stride) for number in range(count)]
        dates = self.market.dates[np.concatenate(places)]
        before_peak, judged = self._kept("peaks", partial(map, self._labels), places, stride)
        flags = self._kept(rule, judge, places, stride, label)
        return [Outcomes(dates, on, before_peak, judged, count) for on in flags]

    def _kept(
        self, rule: str, judge: Judge, places: list[Ints], stride: int, label: str = ""
    ) -> Bools:
        """The flags of all the paths, one after another, from the cache if it has them."""
        market, prices, paths = self.market, self.market.prices, len(places)

        def compute() -> Bools:
            flags: list[Bools] = []
            size = min(max(_PRICES_AT_ONCE // len(prices), 1), 5 * self.workers.width)
            for first in range(0, paths, size):
                numbers = range(paths)[first : first + size]
                logs = random_sign_paths(prices.log, numbers, seed=self.seed)
                flags += judge(as_prices(prices.times, logs), places[first : first + size])
                if label:
                    self.workers.progress(label, len(flags), paths)
            return np.hstack(flags)

        history = digest(prices.times, prices.closes, market.rows)
        how = f"{market.scoring.model_dump_json()} {paths} {stride} {self.seed}"
        return cached_array(f"random signs {history} {how} {rule}", compute)
