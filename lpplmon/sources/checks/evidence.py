"""What the rows up to a large move say of it. Nothing here looks past that row."""

from dataclasses import dataclass
from fractions import Fraction
from math import exp, log, sqrt

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.dates import DAY
from lpplmon.core.prices import PriceSeries

HISTORY = 60  # rows that show an asset's usual moves
SCALE_CHANGE = log(30)  # no calm market moves this far in a bar, whatever the volume or sequel

_RECENT = 5  # rows that show whether turmoil has already begun
_NEW, _FIRST_GUESS = 20, 0.02  # with fewer rows than this, the least daily move assumed
_QUIETEST = 0.002  # the same with more rows, as pegged and stale prices show no moves
_LONGEST_BREAK = 4  # days: nights and weekends are not missing rows
_UNUSUAL = 10  # times the usual move
_UNUSUAL_FALL = 20  # the same, to hold a fall that has not come back
_UNUSUAL_SLOW = 30  # the same on weekly or slower bars, each of which can hold a whole crash
_ORDINARY_STEP = 5  # times the usual step in money

_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 200, 250, 500])
_SMALLEST_ROUND = 3  # sound shares have halved in a day
_CROWDED, _CROWDED_TOLERANCE = (6, 7, 8, 12), 0.04  # leaves room between them for true falls
_ANY_RISE, _ANY_FALL = log(4), log(15)  # beyond these, the ratio need not be round
_UNIT_TOLERANCE = 0.2  # around 100, 1,000 and so on, which have no close rivals
_LATE_ROWS = 3  # vendors can list a split a little before the price shows it

_BURST = 3  # times the usual volume
_STEADY_TURNOVER = log(1.4)


@dataclass(frozen=True)
class Jump:
    """A move into `row`, beside the asset's usual move. Both are in log price."""

    row: int
    move: float
    usual: float
    slow: bool
    """Whether the bars are weekly or slower."""

    @property
    def size(self) -> float:
        return abs(self.move)

    @property
    def tolerance(self) -> float:
        """How far the day's true move may take a false one from its exact ratio.

        The limit grows with the size, as a true move is the less likely the larger it is.
        """
        return max(min(4 * self.usual, self.size / 18), 0.03)

    def is_near(self, ratio: float) -> bool:
        miss = abs(self.size - log(ratio))
        if self.move < 0 and ratio in _CROWDED and miss > _CROWDED_TOLERANCE:
            return False
        return miss <= self.tolerance


def measure(prices: PriceSeries, moves: Floats, row: int) -> Jump:
    """The move into `row`. `moves` holds the move into each row, less what is known to be false."""
    first = max(row - HISTORY, 1)
    days = np.diff(prices.times[first - 1 : row + 1]) / DAY
    bar = float(np.median(days))
    past = np.abs(moves[first:row])
    usual = (_FIRST_GUESS if len(past) < _NEW else _QUIETEST) * sqrt(bar)
    if len(past):
        usual = max(usual, past.mean(), past[-_RECENT:].mean())
    spanned = max(days[-1] / max(bar, _LONGEST_BREAK), 1)  # a move across a gap may be larger
    return Jump(row, float(moves[row]), float(usual * sqrt(spanned)), bar > _LONGEST_BREAK)


def is_unusual(jump: Jump, moves: Floats) -> bool:
    """Far beyond the asset's usual moves, both in proportion and in money.

    The last days of a collapse are huge in proportion only, and so are prices near zero.
    """
    if jump.size < _UNUSUAL * jump.usual:
        return False
    steps = np.abs(np.diff(levels(moves, jump.row, HISTORY)))
    return len(steps) < 2 or bool(steps[-1] > _ORDINARY_STEP * steps[:-1].mean())


def levels(moves: Floats, row: int, rows: int) -> Floats:
    """The latest prices up to `row` that the moves give, as shares of the highest."""
    path = moves[max(row - rows, 0) : row + 1].cumsum()
    return np.exp(path - path.max())


def listed_split(prices: PriceSeries, jump: Jump) -> int | None:
    """The row that lists a split which explains the move. Adjusted prices show no such move."""
    if prices.splits is None:
        return None
    for row in range(jump.row, max(jump.row - _LATE_ROWS - 1, -1), -1):
        if 0 < prices.splits[row] < np.inf:
            expected = -log(prices.splits[row])
            fits = abs(jump.move - expected) < abs(expected) / 3
            return row if fits and abs(expected) > 5 * jump.usual else None
    return None


def is_heavily_traded(prices: PriceSeries, jump: Jump) -> bool:
    """Whether volume burst as it does on news, by more than a split would explain."""
    volume = _relative_volume(prices, jump.row)
    if volume is None or volume < _BURST or jump.size >= SCALE_CHANGE:
        return False
    return prices.splits is not None or log(volume) + jump.move > log(2)


def false_ratio(prices: PriceSeries, jump: Jump) -> tuple[float, str] | None:
    """For an unusual move that is false on its face: its ratio, and its cause if it stays."""
    rise = jump.move > 0
    unit = round(jump.size / log(10))
    if 2 <= unit <= 12 and abs(jump.size - unit * log(10)) < _UNIT_TOLERANCE:
        return 10.0 ** (unit if rise else -unit), f"a change of scale by {10**unit:,}"
    needed = _UNUSUAL_SLOW if jump.slow else _UNUSUAL if rise else _UNUSUAL_FALL
    if jump.size < needed * jump.usual:
        return None
    volume = _relative_volume(prices, jump.row)
    # A split changes the number of shares traded, but not the money.
    steady = volume is not None and abs(log(volume) + jump.move) < _STEADY_TURNOVER
    split = int(_SPLITS[np.abs(np.log(_SPLITS) - jump.size).argmin()])
    if jump.is_near(split) and (split >= _SMALLEST_ROUND or steady):
        return (split if rise else 1 / split), split_name(1 / split if rise else split)
    if jump.move >= (log(2) if steady else _ANY_RISE) or -jump.move >= _ANY_FALL:
        size = min(jump.size, 700)  # the largest ratio that a float holds
        cause = f"an unadjusted split or a change of scale, by about {exp(size):.3g}"
        return exp(size if rise else -size), cause
    return None


def split_name(new_per_old: float) -> str:
    many, few = (
        Fraction(max(new_per_old, 1 / new_per_old)).limit_denominator(100).as_integer_ratio()
    )
    if new_per_old > 1:
        return f"an unadjusted {many}-for-{few} split"
    return f"an unadjusted {few}-for-{many} reverse split"


def _relative_volume(prices: PriceSeries, row: int) -> float | None:
    if prices.volumes is None or not 0 < prices.volumes[row] < np.inf:
        return None
    past = prices.volumes[max(row - 20, 0) : row]
    past = past[np.isfinite(past) & (past > 0)]
    return float(prices.volumes[row] / np.median(past)) if len(past) >= _RECENT else None
