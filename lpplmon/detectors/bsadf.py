"""The backward sup ADF test of Phillips, Shi & Yu (2015), as a detector."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from lpplmon.core.arrays import Floats
from lpplmon.core.cache import cached_array
from lpplmon.detectors.base import BubbleDetector, Readings, Windows
from lpplmon.detectors.seeding import window_seed
from lpplmon.model.lppl.box import MAX_ROWS
from lpplmon.model.unit_root.explosive import (
    ExplosiveSettings,
    bootstrap_walks,
    largest,
    random_walks,
    rolling_bsadf,
    upper_quantiles,
)

_PRICES_AT_ONCE = 2_000_000
MAX_REGRESSIONS = 10**11


class BSADFDetector(BubbleDetector, ExplosiveSettings):
    """Scores the backward sup ADF statistic minus its critical value, from the window alone.

    Above 0, prices are rising or falling explosively (Phillips, Shi & Yu 2015).
    """

    kind: ClassVar[str] = "bsadf"

    window: int = Field(750, ge=4, le=MAX_ROWS)
    """Rows in the longest regression."""

    @model_validator(mode="after")
    def _is_feasible(self) -> Self:
        self.shortest(self.window)
        if self.window * self.span * self.paths > MAX_REGRESSIONS:
            raise ValueError(f"window × span × paths may be at most {MAX_REGRESSIONS:.0e}")
        return self

    def read(self, windows: Windows) -> Readings:
        windows = windows.last(self.window)
        bsadf = self._bsadf(windows.log_prices)[:, 0]
        if self.critical == "simulated":
            critical = np.full(len(windows), _simulated(self))
        else:
            critical = np.array([self._bootstrapped(windows, i) for i in range(len(windows))])
        return Readings(bsadf - critical, details={"bsadf": bsadf, "critical": critical})

    def describe(self) -> str:
        return (
            f"The largest ADF statistic over the last {self.shortest(self.window)} to "
            f"{self.window} rows, minus its {self.level * 100:g}% critical value. "
            "Above 0, prices are rising or falling explosively."
        )

    def _bsadf(self, paths: Floats) -> Floats:
        return rolling_bsadf(paths, self.window, self.shortest(self.window), self.lags)

    def _bootstrapped(self, windows: Windows, index: int) -> Floats:
        random = np.random.default_rng(window_seed(windows, index, self.seed))
        own = windows.log_prices[index]
        return self._critical(partial(bootstrap_walks, own, self.lags, random=random))

    def _critical(self, draw: Callable[[int, int], Floats]) -> Floats:
        """The `level` quantile of the highest of `span` readings, on paths from `draw`."""
        rows = self.window + self.span - 1
        size = _PRICES_AT_ONCE // rows
        counts = [min(size, self.paths - first) for first in range(0, self.paths, size)]
        highest = [largest(self._bsadf(draw(count, rows))) for count in counts]
        return upper_quantiles(np.concatenate(highest), self.level)


@lru_cache(maxsize=64)  # also spares every batch the simulation where the disk is read-only
def _simulated(detector: BSADFDetector) -> Floats:
    draw = partial(random_walks, random=np.random.default_rng(detector.seed))
    return cached_array(detector.key, lambda: detector._critical(draw))
