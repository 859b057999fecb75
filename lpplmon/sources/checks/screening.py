"""Screened prices: as given, with the verdicts by which each date is judged."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lpplmon.core.arrays import Bools, Floats, Ints
from lpplmon.core.dates import SECOND, TIME, iso
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import wrap
from lpplmon.core.spelling import full_listing, setting
from lpplmon.sources.checks.suspects import Suspect, corrected, known_on

OK = "ok"
_MOST_ASSETS_LISTED = 20


class Stretch(NamedTuple):
    """Dates in a row that share one correction."""

    prices: PriceSeries
    """As corrected on those dates."""
    ends: Ints
    """Where their windows end in `prices`."""
    rows: Ints
    """The dates' own rows, in the prices as given."""
    window: int
    """The rows in each window."""
    scored: bool = True
    """False where no correction could be worked out, so that no score may be given."""


@dataclass(frozen=True)
class Screened:
    """A suspect move is held: each date is judged without the moves that were suspect on it."""

    prices: PriceSeries
    suspects: tuple[Suspect, ...] = ()
    repaired: bool = False
    """True if the user has agreed to the corrections, which ends their mark."""

    def between(self, start: np.datetime64 | None, end: np.datetime64 | None) -> "Screened":
        """The rows from `start` to `end`. Once repaired, they never end on a bad print."""
        cut = replace(self, prices=self.prices.between(start, end))
        if not (self.repaired and len(cut.prices) and len(cut.sound)):
            return cut
        return replace(self, prices=cut.prices.between(None, cut.sound.times[-1]))

    @cached_property
    def standing(self) -> tuple[Suspect, ...]:
        """The verdicts that hold on the last date."""
        if not len(self.prices):
            return ()
        first, last = self.prices.times[[0, -1]]
        return tuple(each for each in known_on(self.suspects, last) if each.last >= first)

    @cached_property
    def sound(self) -> PriceSeries:
        """The prices as corrected on the last date."""
        return corrected(self.prices, self.standing)

    @cached_property
    def aligned(self) -> PriceSeries:
        """`sound`, with the close before each bad print in its place, so that rows still match.

        It uses hindsight, and so serves to score and draw a history but never to judge a date.
        """
        if len(self.sound) == len(self.prices):
            return self.sound
        before = np.searchsorted(self.sound.times, self.prices.times, "right") - 1
        return PriceSeries(self.prices.name, self.prices.times, self.sound.closes[before.clip(0)])

    @property
    def repairs(self) -> tuple[Suspect, ...]:
        """The corrections that the user has agreed to."""
        return tuple(each for each in self.standing if self.repaired and each.remedy != "none")

    def marks(self, window: int) -> tuple[Suspect, ...]:
        """The moves in the last `window` rows that still wait for the user's word."""
        first = self.prices.times[-window:][:1]
        recent = (each for each in self.standing if each.last >= first[0])
        return tuple(each for each in recent if not self.repaired or each.remedy == "none")

    def data(self, window: int) -> str:
        """`ok`, or each suspect date in the last `window` rows with its likely cause."""
        return "; ".join(self.describe(each, window) for each in self.marks(window)) or OK

    def describe(self, suspect: Suspect, window: int) -> str:
        text = f"{iso(suspect.date)}: {suspect.cause}"
        if suspect.remedy != "none":
            row, closes = np.searchsorted(self.prices.times, suspect.date), self.prices.closes
            return f"{text}, a move of {closes[row] / closes[row - 1] - 1:+,.0%}" if row else text
        ahead = np.searchsorted(self.prices.times, suspect.last) + window - len(self.prices) + 1
        until = self.prices[-window:].cadence.after(self.prices.times[-1], float(ahead))
        return f"{text} (no score until about {iso(until.flat[0])})"

    def for_alarm(self, rows: Ints, scores: Floats) -> Floats:
        """A bad print repeats the score before it, which must not count twice towards an alarm."""
        return np.where(self._bad_prints(rows), np.nan, scores) if self.suspects else scores

    def as_known(self, start: int) -> Iterator[tuple[int, PriceSeries]]:
        """From row `start`, each period with one set of verdicts: its first row and `aligned`."""
        changes = np.union1d(*self._spans[2:]) if self.suspects else np.array([], np.int64)
        bounds = [start, *changes[(changes > start) & (changes < len(self.prices))].tolist()]
        for first, end in zip(bounds, [*bounds[1:], len(self.prices)], strict=True):
            whole = end == len(self.prices)
            yield first, (self if whole else replace(self, prices=self.prices[:end])).aligned

    def beyond_repair(self, window: int) -> Bools:
        """Whether each row's window holds prices for which no correction is known."""
        flagged = np.zeros(len(self.prices), bool)
        for suspect, _, last, known_from, known_until in self._with_rows():
            if suspect.remedy == "none":
                flagged[known_from : min(last + window, known_until)] = True
        return flagged

    def stretches(self, rows: Ints, windows: Ints | int) -> Iterator[Stretch]:
        """The windows, of sizes `windows`, that stand for these rising rows, in their order."""
        sizes = np.broadcast_to(windows, rows.shape)
        cuts = [0, *(np.flatnonzero(sizes[1:] != sizes[:-1]) + 1).tolist(), len(rows)]
        for first, end in pairwise(cuts) if len(rows) else ():
            yield from self._stretches(rows[first:end], int(sizes[first]))

    def _stretches(self, rows: Ints, window: int) -> Iterator[Stretch]:
        if not self.suspects:
            yield Stretch(self.prices, rows, rows, window)
            return
        first, last, known_from, known_until = self._spans
        period = np.searchsorted(np.union1d(known_from, known_until), rows, "right")
        apart = (np.diff(period) > 0) | self._bad_prints(rows[1:])
        dropped = np.array([each.remedy == "drop" for each in self.suspects]) * (last - first + 1)
        for group in np.split(rows, np.flatnonzero(apart) + 1):
            known = (known_from <= group[0]) & (group[0] < known_until)
            start, further = group[0], group[0] - window + 1
            while further < start:  # each row that is dropped takes the window one further back
                start, near = further, np.flatnonzero(known & (last >= further))
                further = group[0] - window + 1 - dropped[near].sum()
            yield from self._corrected(group, window, max(start, 0), near)

    def _corrected(self, rows: Ints, window: int, start: int, near: Ints) -> Iterator[Stretch]:
        suspects = [self.suspects[place] for place in near]
        prices = corrected(self.prices[start : rows[-1] + 1], suspects)
        ends = np.searchsorted(prices.times, self.prices.times[rows], "right") - 1
        hopeless = [
            self._spans[1][place] for place in near if self.suspects[place].remedy == "none"
        ]
        scored = (ends >= window - 1) & (rows - window >= max(hopeless, default=-1))
        if not scored.all():
            yield Stretch(self.prices, rows[~scored], rows[~scored], window, scored=False)
        if scored.any():
            yield Stretch(prices, ends[scored], rows[scored], window)

    def _bad_prints(self, rows: Ints) -> Bools:
        """Whether each row was taken for a bad print on its own date."""
        flagged = np.zeros(len(self.prices), bool)
        for suspect, first, last, known_from, known_until in self._with_rows():
            if suspect.remedy == "drop":
                flagged[max(first, known_from) : min(last + 1, known_until)] = True
        return flagged[rows]

    def _with_rows(self) -> Iterator[tuple[Suspect, int, int, int, int]]:
        return zip(self.suspects, *self._spans, strict=True) if self.suspects else iter(())

    @cached_property
    def _spans(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Each verdict's dates, as rows. numpy sorts a missing date after every other."""

        def rows(dates: Iterable[np.datetime64 | None]) -> Ints:
            return np.searchsorted(self.prices.times, np.array([*dates], TIME))

        return (
            rows(each.date for each in self.suspects),
            rows(each.last + SECOND for each in self.suspects) - 1,
            rows(each.known_from for each in self.suspects),
            rows(each.known_until for each in self.suspects),
        )


def data_cell(data: str | None) -> str:
    """An asset's `data`, short enough for a table."""
    return "-" if data is None else OK if data == OK else "SUSPECT"


def data_notes(data: Mapping[str, str | None], remedy: str | None = None) -> list[str]:
    """The paragraphs that follow a table in which some assets' `data` is suspect."""
    lines = [wrap(f"{asset}, {text}.") for asset, text in data.items() if text not in (OK, None)]
    if (more := len(lines) - _MOST_ASSETS_LISTED) > 0:
        lines[_MOST_ASSETS_LISTED:] = [f"And {more:,} more; {full_listing()} lists them all."]
    remedy = remedy or (
        "A suspect move is held, which means that the asset is judged as if it had not happened. "
        f"If the move is real, give its date to {setting('accept', ...)}; if it is false, correct "
        f"the prices or use {setting('repair', True)}."
    )
    return ["\n".join([*lines, wrap(remedy)])] if lines else []
