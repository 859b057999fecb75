"""BubbleDetector, the extension point for scores, and what passes in and out of it."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field

from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.settings import Component
from lpplmon.model.lppl.box import MAX_ROWS
from lpplmon.model.lppl.fits import Fits


@dataclass(frozen=True, eq=False)
class Windows:
    """A batch of windows, perhaps of several assets. Each ends at the date to be judged."""

    log_prices: Floats
    """One window to a row, oldest price first."""
    dates: Times
    """The date on which each window ends."""
    year: int = 252
    """Rows in a year."""

    def __len__(self) -> int:
        return len(self.log_prices)

    def last(self, rows: int) -> "Windows":
        """The same dates, with only the latest `rows` rows of each window."""
        return Windows(self.log_prices[:, -rows:], self.dates, self.year)


@dataclass(frozen=True, eq=False)
class JudgedFits:
    """One fit for each window of a batch, and for each condition, the fits that break it."""

    label: str
    """Tells apart the fits of one length behind one reading."""
    fits: Fits
    """The fits as columns, as `fit_windows` gives them."""
    failed: Mapping[str, Bools]
    """For each condition's name, whether each fit breaks it."""

    @property
    def qualified(self) -> Bools:
        """Whether each fit succeeded and breaks no condition."""
        return ~np.logical_or.reduce([~self.fits.ok, *self.failed.values()])

    @property
    def rejected(self) -> dict[str, Bools]:
        """`failed`, with a failed fit counted under "fit" and under no condition."""
        ok = self.fits.ok
        return {"fit": ~ok} | {name: broken & ok for name, broken in self.failed.items()}


@dataclass(frozen=True, eq=False)
class Readings:
    """A detector's findings: every array has one entry for each window."""

    score: Floats
    """Higher is more like a bubble. NaN means "cannot tell", and leaves an alarm as it is."""
    verdict: Bools | None = None
    """The detector's own yes or no; by default, whether the score is above zero."""
    fits: tuple[JudgedFits, ...] = ()
    """The LPPL fits behind the scores, which the store keeps."""
    details: Mapping[str, Floats] = field(default_factory=dict)
    """Named parts of the score, stored beside it."""

    @property
    def verdicts(self) -> Bools:
        """`verdict`, with its default filled in."""
        return self.score > 0 if self.verdict is None else self.verdict

    @property
    def rejections(self) -> dict[str, Ints]:
        """For each condition, how many of a reading's fits broke it."""
        counts: dict[str, Ints] = {}
        for judged in self.fits:
            for name, broken in judged.rejected.items():
                counts[name] = counts.get(name, 0) + broken.astype(np.int64)
        return counts


class BubbleDetector(Component):
    """Scores windows of prices. A subclass declares its settings as fields and implements `read`.

    A window's reading must depend on that window alone, not on the rest of its batch.
    """

    window: int = Field(750, ge=2, le=MAX_ROWS)
    """Rows of history that a reading needs."""

    @abstractmethod
    def read(self, windows: Windows) -> Readings:
        """Judge each window. May be called from several threads at once."""

    def window_for(self, year: int) -> int:
        """Rows that a reading needs on weekly or slower bars, which come `year` to a year.

        By default it is `window`. Override it for a window that follows the calendar: return
        `window` for a `year` of 252 or more, and otherwise from 36 to `window`.
        """
        return self.window

    def describe(self) -> str:
        """What the score means, in a sentence for a reader of reports."""
        return f"The score of {type(self).__name__} on the last {self.window} rows."
