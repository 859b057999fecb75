"""Cuts price series into batches of windows, and has a detector read them."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpplmon.core.arrays import Floats, Ints, Times
from lpplmon.core.cadence import Cadence, cadences
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.base import BubbleDetector, Readings, Windows
from lpplmon.detectors.runup import RunUpDetector
from lpplmon.model.lppl.fitter import BLOCK
from lpplmon.sources.checks.screening import Screened, Stretch

BATCH_WINDOWS = 1024
BATCH_PRICES = 2_000_000
_RUN_UP_ROWS = RunUpDetector.model_fields["window"].default


class Piece(NamedTuple):
    """Windows of one series: its place in the list rolled, and the rows at which they end."""

    series: int
    ends: Ints


class Batch(NamedTuple):
    """Windows of one cadence. Its readings follow the pieces in order."""

    cadence: Cadence
    pieces: list[Piece]


class Part(NamedTuple):
    """Windows of one screened series: its place in the list, and their ends in one stretch."""

    owner: int
    stretch: Stretch
    ends: Ints

    @property
    def rows(self) -> Ints:
        """The rows that the windows stand for, in the prices as given."""
        return self.stretch.rows[np.searchsorted(self.stretch.ends, self.ends)]


@dataclass(frozen=True)
class _Task:
    """A batch as it travels to a worker: overlapping windows share their prices."""

    detector: BubbleDetector
    year: int
    log_prices: Floats
    starts: Ints
    dates: Times


class TooFewRows(InputError):
    """A history that is shorter than a detector's window."""

    def __init__(self, message: str, prices: PriceSeries | None = None, window: int = 0) -> None:
        super().__init__(message)
        self.prices, self.window = prices, window


def require_window(prices: PriceSeries, window: int) -> None:
    try:
        prices.require_rows(window)
    except InputError as error:
        shorter = len(prices) >= _RUN_UP_ROWS
        remedy = "--strategy runup" if shorter else "a strategy file with a shorter `window`"
        message = f"{error}. Give a longer history, or use {remedy}"
        raise TooFewRows(message if len(prices) else str(error), prices, window) from None


def window_ends(prices: PriceSeries, window: int, step: int = 1) -> Ints:
    """The rows that are read: the end of the first full window, and every `step` rows on."""
    require_at_least(1, step=step)
    require_window(prices, window)
    return np.arange(window - 1, len(prices), min(step, len(prices)))


def roll(
    detector: BubbleDetector,
    series: Sequence[PriceSeries],
    ends: Sequence[Ints],
    workers: Workers = SERIAL,
) -> Iterator[tuple[Batch, Readings]]:
    """Read the windows that end at each series' `ends`, batching across series."""
    total = sum(map(len, ends))
    share = BLOCK * -(-total // (BLOCK * workers.width))  # so that a small job uses every worker
    size = max(1, min(BATCH_WINDOWS, BATCH_PRICES // detector.window, share))
    sent: deque[Batch] = deque()

    def tasks() -> Iterator[_Task]:
        for batch in _batches(series, ends, detector.window, size):
            sent.append(batch)
            yield _task(detector, series, batch)

    for readings in workers.map(_read, tasks()):
        yield sent.popleft(), readings


def roll_held(
    detector: BubbleDetector,
    series: Sequence[Screened],
    rows: Sequence[Ints],
    workers: Workers = SERIAL,
) -> Iterator[tuple[Cadence, list[Part], Readings]]:
    """Read each series' `rows`, with the moves that were suspect on each date held."""
    owned = [
        (owner, stretch)
        for owner, (each, wanted) in enumerate(zip(series, rows, strict=True))
        for stretch in each.stretches(wanted, detector.window)
    ]
    prices, ends = [each.prices for _, each in owned], [each.ends for _, each in owned]
    for batch, readings in roll(detector, prices, ends, workers):
        parts = [Part(*owned[piece.series], piece.ends) for piece in batch.pieces]
        if not all(part.stretch.scored for part in parts):
            scored = np.concatenate([np.full(len(p.ends), p.stretch.scored) for p in parts])
            score = np.where(scored, readings.score, np.nan)
            readings = replace(readings, score=score, verdict=scored & readings.verdicts)
        yield batch.cadence, parts, readings


def score_series(
    detector: BubbleDetector,
    series: Sequence[PriceSeries | Screened],
    *,
    step: int = 1,
    ends: Sequence[Ints] | None = None,
    workers: Workers = SERIAL,
    label: str = "Fitting",
) -> list[Floats]:
    """Each series' scores at its `window_ends`, or at the given `ends`, with nothing stored.

    These are the scores that an alarm takes in. Only a Screened series has its suspect moves held.
    """
    screened = [each if isinstance(each, Screened) else Screened(each) for each in series]
    ends = ends or [window_ends(each.prices, detector.window, step) for each in screened]
    scores = [np.empty(len(rows)) for rows in ends]
    done, total = 0, sum(map(len, ends))
    for _, parts, readings in roll_held(detector, screened, ends, workers):
        places = np.cumsum([len(part.rows) for part in parts])[:-1]
        for part, found in zip(parts, np.split(readings.score, places), strict=True):
            scores[part.owner][np.searchsorted(ends[part.owner], part.rows)] = found
        workers.progress(label, done := done + len(readings.score), total)
    return list(map(Screened.for_alarm, screened, ends, scores))


def _batches(
    series: Sequence[PriceSeries], ends: Sequence[Ints], window: int, size: int
) -> Iterator[Batch]:
    waiting: dict[Cadence, list[Piece]] = defaultdict(list)
    filled: dict[Cadence, int] = defaultdict(int)
    for owner, (prices, wanted) in enumerate(zip(series, ends, strict=True)):
        for cadence, rows in cadences(prices.times, wanted, window).items():
            while len(rows):
                taken, rows = rows[: size - filled[cadence]], rows[size - filled[cadence] :]
                waiting[cadence].append(Piece(owner, taken))
                filled[cadence] = (filled[cadence] + len(taken)) % size
                if not filled[cadence]:
                    yield Batch(cadence, waiting.pop(cadence))
    yield from (Batch(*rest) for rest in waiting.items())


def _task(detector: BubbleDetector, series: Sequence[PriceSeries], batch: Batch) -> _Task:
    stretches, starts, dates, length = [], [], [], 0
    for owner, ends in batch.pieces:
        stretches.append(series[owner].log[ends[0] - detector.window + 1 : ends[-1] + 1])
        starts.append(length + ends - ends[0])
        dates.append(series[owner].times[ends])
        length += len(stretches[-1])
    return _Task(detector, batch.cadence.year, *map(np.concatenate, (stretches, starts, dates)))


def _read(task: _Task) -> Readings:
    log_prices = sliding_window_view(task.log_prices, task.detector.window)[task.starts]
    readings = task.detector.read(Windows(log_prices, task.dates, task.year))
    if not isinstance(readings, Readings) or np.shape(readings.score) != task.starts.shape:
        name = type(task.detector).__name__
        raise InputError(f"{name}.read must return Readings with one score for each window")
    # An infinite score is stored as none, so it must count as none from the start.
    score = np.asarray(readings.score, np.float64)
    return replace(readings, score=np.where(np.isfinite(score), score, np.nan))
