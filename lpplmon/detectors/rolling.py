"""Cuts price series into batches of windows, and has a detector read them."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.cadence import Cadence, cadences
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.adaptive import AdaptiveDetector, StretchAlone
from lpplmon.detectors.base import BubbleDetector, Readings, Windows
from lpplmon.detectors.windows import reading_rows, window_lengths
from lpplmon.model.lppl.fitter import BLOCK
from lpplmon.sources.checks.screening import Screened, Stretch

BATCH_WINDOWS = 1024
BATCH_PRICES = 2_000_000

Doubt = Callable[[Floats, Floats], Bools]
"""Given the least and the most that a series' scores could be, which must be known exactly."""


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


class Columns(NamedTuple):
    """One series' readings, in the order of its rows."""

    scores: Floats
    details: dict[str, Floats]


@dataclass(frozen=True)
class _Task:
    """A batch as it travels to a worker: overlapping windows share their prices."""

    detector: BubbleDetector
    window: int
    year: int
    log_prices: Floats
    starts: Ints
    dates: Times


def roll(
    detector: BubbleDetector,
    series: Sequence[PriceSeries],
    ends: Sequence[Ints],
    workers: Workers = SERIAL,
    window: int | None = None,
) -> Iterator[tuple[Batch, Readings]]:
    """Read the windows that end at each series' `ends`, batching across series."""
    window, total = window or detector.window, sum(map(len, ends))
    share = BLOCK * -(-total // (BLOCK * workers.width))  # so that a small job uses every worker
    size = max(1, min(BATCH_WINDOWS, BATCH_PRICES // window, share))
    sent: deque[Batch] = deque()

    def tasks() -> Iterator[_Task]:
        for batch in _batches(series, ends, window, size):
            sent.append(batch)
            yield _task(detector, window, series, batch)

    for readings in workers.map(_read, tasks()):
        yield sent.popleft(), readings


def roll_held(
    detector: BubbleDetector,
    series: Sequence[Screened],
    rows: Sequence[Ints],
    workers: Workers = SERIAL,
) -> Iterator[tuple[Cadence, list[Part], Readings]]:
    """Read each series' `rows`, with the moves that were suspect on each date held."""
    by_window: dict[int, list[tuple[int, Stretch]]] = defaultdict(list)
    for owner, (each, wanted) in enumerate(zip(series, rows, strict=True)):
        for stretch in each.stretches(wanted, window_lengths(detector, each.prices, wanted)):
            by_window[stretch.window].append((owner, stretch))
    for window, owned in by_window.items():
        prices, ends = [each.prices for _, each in owned], [each.ends for _, each in owned]
        for batch, readings in roll(detector, prices, ends, workers, window):
            parts = [Part(*owned[piece.series], piece.ends) for piece in batch.pieces]
            yield batch.cadence, parts, _without_unscored(readings, parts)


def _without_unscored(readings: Readings, parts: Sequence[Part]) -> Readings:
    if all(part.stretch.scored for part in parts):
        return readings
    scored = np.concatenate([np.full(len(part.ends), part.stretch.scored) for part in parts])
    score = np.where(scored, readings.score, np.nan)
    return replace(readings, score=score, verdict=scored & readings.verdicts)


def read_series(
    detector: BubbleDetector,
    series: Sequence[Screened],
    rows: Sequence[Ints],
    workers: Workers = SERIAL,
    label: str | None = "Fitting",
) -> list[Columns]:
    """Each series' scores and their details at its `rows`, with nothing stored."""
    found = [Columns(np.empty(len(wanted)), {}) for wanted in rows]
    done, total = 0, sum(map(len, rows))
    for _, parts, readings in roll_held(detector, series, rows, workers):
        end = 0
        for part in parts:
            own, taken = found[part.owner], slice(end, end := end + len(part.ends))
            places = np.searchsorted(rows[part.owner], part.rows)
            own.scores[places] = readings.score[taken]
            for name, values in readings.details.items():
                if name not in own.details:
                    own.details[name] = np.full(len(own.scores), np.nan)
                own.details[name][places] = values[taken] if part.stretch.scored else np.nan
        if label:
            workers.progress(label, done := done + end, total)
    return found


def score_series(
    detector: BubbleDetector,
    series: Sequence[PriceSeries | Screened],
    step: int = 1,
    *,
    ends: Sequence[Ints] | None = None,
    workers: Workers = SERIAL,
    label: str | None = "Fitting",
    thresholds: Sequence[float] | Doubt | None = None,
) -> list[Floats]:
    """The scores that an alarm takes in, at each series' `reading_rows` or at the given `ends`.

    Only a Screened series has its suspect moves held. Given `thresholds`, a score need only lie on
    the right side of each, which spares `adaptive` most of its fits.
    """
    screened = [each if isinstance(each, Screened) else Screened(each) for each in series]
    ends = ends or [reading_rows(detector, each.prices, step) for each in screened]

    def read(rule: BubbleDetector, rows: Sequence[Ints]) -> list[Floats]:
        found = read_series(rule, screened, rows, workers, label)
        return list(map(Screened.for_alarm, screened, rows, (each.scores for each in found)))

    if thresholds is None or type(detector) is not AdaptiveDetector:
        return read(detector, ends)
    in_doubt = thresholds if callable(thresholds) else partial(_straddle, np.sort(thresholds))
    scores = read(StretchAlone(window=detector.window), ends)
    places = [np.flatnonzero(in_doubt(low, low + detector.bonus)) for low in scores]
    exact = read(detector, [rows[at] for rows, at in zip(ends, places, strict=True)])
    for own, at, found in zip(scores, places, exact, strict=True):
        own[at] = found
    return scores


def _straddle(thresholds: Floats, low: Floats, high: Floats) -> Bools:
    return np.searchsorted(thresholds, low, "right") != np.searchsorted(thresholds, high, "right")


def _batches(
    series: Sequence[PriceSeries], ends: Sequence[Ints], window: int, size: int
) -> Iterator[Batch]:
    waiting: dict[Cadence, list[Piece]] = defaultdict(list)
    filled: dict[Cadence, int] = defaultdict(int)
    seen, by_cadence = None, {}
    for owner, (prices, wanted) in enumerate(zip(series, ends, strict=True)):
        if not len(wanted):
            continue
        # A market's assets share their dates, so the last answer often holds again.
        dates = wanted.tobytes(), prices.times[wanted[0] - window + 1 : wanted[-1] + 1].tobytes()
        if dates != seen:
            seen, by_cadence = dates, cadences(prices.times, wanted, window)
        for cadence, rows in by_cadence.items():
            while len(rows):
                taken, rows = rows[: size - filled[cadence]], rows[size - filled[cadence] :]
                waiting[cadence].append(Piece(owner, taken))
                filled[cadence] = (filled[cadence] + len(taken)) % size
                if not filled[cadence]:
                    yield Batch(cadence, waiting.pop(cadence))
    yield from (Batch(*rest) for rest in waiting.items())


def _task(
    detector: BubbleDetector, window: int, series: Sequence[PriceSeries], batch: Batch
) -> _Task:
    stretches, starts, dates, length = [], [], [], 0
    for owner, ends in batch.pieces:
        stretches.append(series[owner].log[ends[0] - window + 1 : ends[-1] + 1])
        starts.append(length + ends - ends[0])
        dates.append(series[owner].times[ends])
        length += len(stretches[-1])
    return _Task(
        detector, window, batch.cadence.year, *map(np.concatenate, (stretches, starts, dates))
    )


def _read(task: _Task) -> Readings:
    log_prices = sliding_window_view(task.log_prices, task.window)[task.starts]
    readings = task.detector.read(Windows(log_prices, task.dates, task.year))
    if not isinstance(readings, Readings) or np.shape(readings.score) != task.starts.shape:
        name = type(task.detector).__name__
        raise InputError(f"{name}.read must return Readings with one score for each window")
    # An infinite score is stored as none, so it must count as none from the start.
    score = np.asarray(readings.score, np.float64)
    return replace(readings, score=np.where(np.isfinite(score), score, np.nan))
