"""The judge of suspect moves. It reads the rows in order, so no verdict rests on later prices."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from math import log

import numpy as np

from lpplmon.core.arrays import Bools
from lpplmon.core.dates import TIME
from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks import evidence
from lpplmon.sources.checks.evidence import HISTORY, SCALE_CHANGE, Jump
from lpplmon.sources.checks.near_zero import climbs, spell_near_zero
from lpplmon.sources.checks.suspects import Remedy, Suspect

_LARGE = log(1.25)  # smaller moves are looked at only where a split is listed
_SMALLEST_BAD_PRINT = log(1.4)  # smaller crashes have truly been undone in a day
_SMALL_SPLITS, _LOOKS_LIKE = np.log([1.5, 2]), 0.06  # only warned of: true moves reach them
_LONGEST_BLOCK = 250  # rows, where its ratio is one that a true crash could undo
_SETTLING = 5  # rows in which a jump can still come back, or prove true


@dataclass(frozen=True)
class Findings:
    suspects: tuple[Suspect, ...] = ()
    """Every verdict ever held, in date order."""

    jumps: tuple[int, ...] = ()
    """Rows reached by a move that may be a split, but may as well be true."""

    spikes: tuple[int, ...] = ()
    """Rows that start a spike too small to hold."""


def find_suspects(
    prices: PriceSeries, accept: Collection[np.datetime64] = ()
) -> tuple[Suspect, ...]:
    """Every verdict ever held, in date order. `accept` has the days or times of true moves."""
    return examine(prices, accept).suspects


def examine(prices: PriceSeries, accept: Collection[np.datetime64] = ()) -> Findings:
    """The moves to hold, and those only to warn of."""
    large = np.zeros(len(prices), bool)
    large[1:] = np.abs(prices.log[1:] - prices.log[:-1]) >= _LARGE
    if prices.splits is not None:
        large[1:] |= prices.splits[1:] > 0
    if not large.any():
        return Findings()
    return _Judge(prices, accept).read(large)


@dataclass(eq=False)
class _Case:
    """An unusual jump whose next few rows are still to be heard."""

    jump: Jump
    real: bool = False
    """The user or the volume vouches for it."""

    ratio: float = 1.0
    cause: str = ""
    verdict: int | None = None
    """Its place among the verdicts, while it is held."""


class _Judge:
    def __init__(self, prices: PriceSeries, accept: Collection[np.datetime64]) -> None:
        self._prices = prices
        self._accept = set(np.array(list(accept), TIME).tolist())
        self._moves = np.diff(prices.log, prepend=prices.log[0])  # less what is held, so far
        self._verdicts: list[Suspect] = []
        self._open: list[_Case] = []
        self._edge: _Case | None = None  # the latest change of level, which a block would undo
        self._spell: tuple[int, int, int | None] | None = None  # its day, last row and verdict
        self._used_split: int | None = None
        self._jumps: set[int] = set()
        self._spikes: list[int] = []

    def read(self, large: Bools) -> Findings:
        climbing = climbs(self._prices, large)
        settling = np.convolve(large, np.ones(_SETTLING + 1, bool))[: len(large)]
        for row in np.flatnonzero(settling | climbing).tolist():
            self._open = [case for case in self._open if row - case.jump.row <= _SETTLING]
            if not self._came_back(row):
                earlier = list(self._open)
                if large[row]:
                    self._hear(row)
                for case in earlier:
                    self._review(case, row)
            if climbing[row]:
                self._look_near_zero(row)
        suspects = sorted(self._verdicts, key=lambda one: (one.date, one.known_from))
        return Findings(tuple(suspects), tuple(sorted(self._jumps)), tuple(self._spikes))

    def _hear(self, row: int) -> None:
        """Judge a large move on its own day."""
        prices = self._prices
        jump = evidence.measure(prices, self._moves, row)
        listed = evidence.listed_split(prices, jump)
        if prices.splits is not None and listed not in (None, self._used_split):
            self._used_split, split = listed, float(prices.splits[listed])
            if not self._is_accepted(row):
                self._hold(row, row, row, evidence.split_name(split), "rescale", 1 / split)
                self._moves[row] += log(split)
            return
        if jump.size < _LARGE or not evidence.is_unusual(jump, self._moves):
            return
        case = _Case(jump, self._is_accepted(row) or evidence.is_heavily_traded(prices, jump))
        self._open.append(case)
        if case.real:
            return
        if found := self._end_of_block(jump) or evidence.false_ratio(prices, jump):
            case.ratio, case.cause = found
            step = f"{prices.closes[row]:.6g} after {prices.closes[row - 1]:.6g}"
            cause = f"a bad print ({step}) or, if the price stays there, {case.cause}"
            case.verdict = self._hold(row, row, row, cause, "drop")
            self._moves[row] -= log(case.ratio)
        elif jump.size > log(2.5) or np.abs(_SMALL_SPLITS - jump.size).min() < _LOOKS_LIKE:
            self._jumps.add(row)

    def _end_of_block(self, jump: Jump) -> tuple[float, str] | None:
        edge = self._edge
        if edge is None or edge.verdict is None or edge.jump.size < log(2.5):
            return None
        if jump.size < SCALE_CHANGE and jump.row - edge.jump.row > _LONGEST_BLOCK:
            return None
        if abs(jump.move + log(edge.ratio)) > 1.5 * jump.tolerance:
            return None
        size = max(edge.ratio, 1 / edge.ratio)
        return 1 / edge.ratio, f"a change of scale by {size:,.6g}, back to the earlier one"

    def _came_back(self, row: int) -> bool:
        """If this row undoes an open jump, close its case: the rows between were bad prints."""
        logs, closes = self._prices.log, self._prices.closes
        for place, case in enumerate(self._open):
            start, size = case.jump.row, case.jump.size
            back = abs(logs[row] - logs[start - 1]) < size / 6
            if not back or np.abs(logs[start:row] - logs[start - 1]).min() < size * 2 / 3:
                continue
            real = case.real or self._is_accepted(row)
            if not real and size >= SCALE_CHANGE and case is self._edge is self._open[-1]:
                self._open.remove(case)  # a short block, whose rows are worth keeping
                return False
            for closed in self._open[place:]:
                self._release(closed, row)
                self._jumps.discard(closed.jump.row)
            del self._open[place:]
            if real:
                return True
            if size < _SMALLEST_BAD_PRINT:
                self._spikes.append(start)
                return True
            self._end_prints_within(start, row)
            what = "a bad print" if row == start + 1 else f"{row - start} bad prints"
            around = f"between {closes[start - 1]:.6g} and {closes[row]:.6g}"
            self._hold(start, row - 1, row, f"{what} ({closes[start]:.6g} {around})", "drop")
            self._moves[start : row + 1] = (logs[row] - logs[start - 1]) / (row + 1 - start)
            return True
        return False

    def _end_prints_within(self, start: int, today: int) -> None:
        """A run of bad prints replaces the verdicts on shorter runs inside it."""
        since = self._prices.times[start]
        for place in reversed(range(len(self._verdicts))):
            one = self._verdicts[place]
            if one.known_from <= since:
                return
            if one.remedy == "drop" and one.date > since and one.known_until is None:
                self._end(place, today)

    def _review(self, case: _Case, row: int) -> None:
        """A held jump that has not come back is a change of level, unless turmoil follows it."""
        if case.verdict is None:
            return
        jump = case.jump
        since = np.abs(self._moves[jump.row + 1 : row + 1])
        calm = max(jump.usual, 0.01) * (2 * len(since) + 5)
        if jump.size < SCALE_CHANGE and since.sum() > calm:
            self._release(case, row)
            self._jumps.add(jump.row)
        elif row == jump.row + 1:
            self._end(case.verdict, row)
            case.verdict = self._hold(jump.row, jump.row, row, case.cause, "rescale", case.ratio)
            self._edge = case

    def _look_near_zero(self, row: int) -> None:
        found = spell_near_zero(self._prices, self._moves, row)
        if found is None:
            return
        day, last = found
        if self._spell is not None and day - self._spell[1] < HISTORY:
            day, known_last, verdict = self._spell  # a spell keeps its day, so it can be accepted
            if last <= known_last:
                return
            self._end(verdict, row)
        cause = "prices near zero, as when dividends are subtracted"
        verdict = None if self._is_accepted(day) else self._hold(day, last, row, cause, "none")
        self._spell = day, last, verdict

    def _hold(
        self, first: int, last: int, today: int, cause: str, remedy: Remedy, ratio: float = 1.0
    ) -> int:
        times = self._prices.times
        verdict = Suspect(
            times[first], times[last], cause, times[today], None, remedy, float(ratio)
        )
        self._verdicts.append(verdict)
        return len(self._verdicts) - 1

    def _end(self, verdict: int | None, today: int) -> None:
        if verdict is not None:
            until = self._prices.times[today]
            self._verdicts[verdict] = replace(self._verdicts[verdict], known_until=until)

    def _release(self, case: _Case, today: int) -> None:
        self._end(case.verdict, today)
        case.verdict, self._moves[case.jump.row] = None, case.jump.move

    def _is_accepted(self, row: int) -> bool:
        time = self._prices.times[row]
        day = time.astype("datetime64[D]").astype(TIME)
        return time.item() in self._accept or day.item() in self._accept
