"""`score`, `replay` and `scan`: the scheduler's work in one call, with nothing to set up."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from lpplmon.core.dates import DateLike
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.rolling import read_series
from lpplmon.detectors.windows import reading_rows
from lpplmon.scheduler.results import Replay, Scan
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.sources.loading import load_prices
from lpplmon.sources.lookup import SourceLike
from lpplmon.store.database import MEMORY
from lpplmon.store.fitstore import FitStore
from lpplmon.strategy import StrategyLike, load_strategy


def score(
    source: SourceLike,
    strategy: StrategyLike = "default",
    *,
    step: int = 1,
    start: DateLike | None = None,
    end: DateLike | None = None,
    store: FitStore | str | Path | None = None,
    workers: Workers = SERIAL,
) -> pd.DataFrame:
    """One asset's scores by date: the columns `score`, `alarm`, and each part of the score.

    Args:
        source: The prices: a Series, a DataFrame, a path, a name like "yahoo:NVDA" or a source.
        strategy: A strategy's name or file, a detector or a `Strategy`.
        step: The rows from one score to the next, counted from the first full window.
        start: The first date to read. The first score comes one window later.
        end: The last date to read.
        store: A store, or its path or URL, in which to keep and reuse the fits.
        workers: The threads or cluster to compute on.
    """
    found = replay(source, strategy, step=step, start=start, end=end, store=store, workers=workers)
    columns = {"score": found.scores, "alarm": found.alarm}
    details = {f"detail_{k}" if k in columns else k: v for k, v in found.details.items()}
    return pd.DataFrame(columns | details, pd.DatetimeIndex(found.dates, name="date"))


def replay(
    source: SourceLike,
    strategy: StrategyLike = "default",
    *,
    step: int = 1,
    start: DateLike | None = None,
    end: DateLike | None = None,
    store: FitStore | str | Path | None = None,
    workers: Workers = SERIAL,
) -> Replay:
    """Walk through one asset's history, judging each date by the prices up to it.

    Args:
        source: The prices: a Series, a DataFrame, a path, a name like "yahoo:NVDA" or a source.
        strategy: A strategy's name or file, a detector or a `Strategy`.
        step: The rows from one score to the next, counted from the first full window.
        start: The first date to read. The first score comes one window later.
        end: The last date to read.
        store: A store, or its path or URL, in which to keep and reuse the fits.
        workers: The threads or cluster to compute on.
    """
    if store is not None:
        with _scheduler(source, strategy, store, workers) as scheduler:
            return scheduler.replay(start, end, step=step)
    chosen, screened = load_strategy(strategy), load_prices(source, start, end)
    rows = reading_rows(chosen.detector, screened.prices, step)
    ((scores, details),) = read_series(chosen.detector, [screened], [rows], workers)
    return Replay(screened.prices, chosen, step, rows, scores, None, screened, details)


def scan(
    source: SourceLike,
    strategy: StrategyLike = "default",
    *,
    as_of: DateLike | None = None,
    start: DateLike | None = None,
    phases: bool | None = None,
    store: FitStore | str | Path | None = None,
    workers: Workers = SERIAL,
) -> Scan:
    """Rank assets by their latest score, with each one's alarm and phase.

    Args:
        source: The assets' prices: a DataFrame, a file, a folder, a source or a list of those.
        strategy: A strategy's name or file, a detector or a `Strategy`.
        as_of: The date to judge. A month or a year means its end.
        start: The first date to read.
        phases: True finds every phase, however long that takes, and False finds none. None
            leaves out those that would be slow to find.
        store: A store, or its path or URL, in which to keep and reuse the fits.
        workers: The threads or cluster to compute on.
    """
    with _scheduler(source, strategy, MEMORY if store is None else store, workers) as scheduler:
        return scheduler.scan(as_of, start=start, phases=phases)


@contextmanager
def _scheduler(
    source: SourceLike, strategy: StrategyLike, store: FitStore | str | Path, workers: Workers
) -> Iterator[Scheduler]:
    scheduler = Scheduler(source, strategy, store=store, workers=workers)
    try:
        yield scheduler
    finally:
        if scheduler.store is not store:
            scheduler.store.close()
