"""Scheduler: takes sources through a detector and an alarm into a store."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.episodes import Episode, find_episodes
from lpplmon.alarms.peaks import is_negative
from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.dates import DateLike, parse_span
from lpplmon.core.errors import InputError, require_count
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.windows import reading_rows
from lpplmon.scheduler.results import Failure, Replay, Scan
from lpplmon.scheduler.run import Asset, Run
from lpplmon.scheduler.scanning import find_standings
from lpplmon.sources.base import DataSource
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.lookup import SourceLike, distinct_sources
from lpplmon.store.database import MEMORY
from lpplmon.store.fitstore import FitStore
from lpplmon.store.readings import load_details
from lpplmon.store.tracks import (
    Move,
    Track,
    episodes_by_track,
    load_tracks,
    move_tracks,
    new_spells,
    open_tracks,
)
from lpplmon.strategy import Strategy, StrategyLike, load_strategy

MAX_STEP = 1_000_000

TrackHook = Callable[[Connection, Sequence[Asset], Sequence[Track]], None]
"""Called for each group of assets within the transaction that stores their tracks, moved or not."""


class Scheduler:
    """Runs a strategy through the prices of one asset or many, computing only what the store lacks.

    Args:
        source: The prices: a Series, a DataFrame, a path, a source, or a list of those.
        detector: A detector, a `Strategy`, or a strategy's name or file.
        alarm: An alarm to use in place of the strategy's own.
        store: The store, or its path or URL. With none, results are kept in memory only.
        workers: The threads or cluster to compute on.
    """

    def __init__(
        self,
        source: SourceLike,
        detector: StrategyLike,
        alarm: Alarm | None = None,
        store: FitStore | str | Path | None = None,
        *,
        workers: Workers = SERIAL,
    ) -> None:
        strategy = load_strategy(detector)
        self.strategy = strategy if alarm is None else Strategy(**dict(strategy) | {"alarm": alarm})
        self.sources = distinct_sources(source)
        location = MEMORY if store is None else store
        self.store = location if isinstance(location, FitStore) else FitStore(location)
        self.workers = workers

    def replay(
        self, start: DateLike | None = None, end: DateLike | None = None, *, step: int = 1
    ) -> Replay:
        """Walk through one asset's history, judging each date by the prices up to it.

        Args:
            start: The first date to read. The first score comes one window later.
            end: The last date to read.
            step: The rows from one score to the next, counted from the first full window.
        """
        if len(self.sources) > 1:
            raise InputError(
                f"replay takes one asset, not {len(self.sources)}; use Scheduler.replay_each"
            )
        (outcome,) = self.replay_each(start, end, step=step)
        if isinstance(outcome, Failure):
            raise outcome.error
        return outcome

    def replay_each(
        self, start: DateLike | None = None, end: DateLike | None = None, *, step: int = 1
    ) -> Iterator[Replay | Failure]:
        """Replay every asset. One that cannot be read gives a `Failure`, and the rest go on.

        Args:
            start: The first date to read. The first score comes one window later.
            end: The last date to read.
            step: The rows from one score to the next, counted from the first full window.
        """
        run = self._run("replay", DataWatch())
        for outcome in advance(run, self.sources, start, end, step, recheck=True):
            if isinstance(outcome, Failure):
                yield outcome
                continue
            asset, track = outcome
            prices, rows = asset.prices, reading_rows(run.detector, asset.prices, step)
            dates = prices.times[rows]
            with run.database.read() as connection:
                scores = run.scores(connection, asset, rows)
                details = load_details(connection, asset.stored.id, run.ids.detector, dates)
            track_id = track.id if track.last_date == dates[-1] else None
            yield Replay(
                prices, self.strategy, step, rows, scores, track_id, asset.screened, details
            )

    def scan(
        self,
        as_of: DateLike | None = None,
        *,
        start: DateLike | None = None,
        phases: bool | None = None,
    ) -> Scan:
        """Rank the assets by their latest score. Alarms and phases are those a replay would find.

        Args:
            as_of: The date to judge. A month or a year means its end.
            start: The first date to read.
            phases: True finds every phase, however long that takes, and False finds none. None
                leaves out those that would be slow to find.
        """
        run = self._run("scan", DataWatch(self.strategy.detector.window))
        standings, failures = [], []
        span = parse_span(start, as_of, ("start", "as_of"))
        for assets, failed in run.groups(self.sources, span):
            standings += find_standings(run, assets, phases, len(self.sources)) if assets else []
            failures += failed
        standings.sort(key=lambda s: (math.inf if math.isnan(s.score) else -s.score, s.asset))
        return Scan(self.strategy, tuple(standings), tuple(failures))

    def _run(self, command: str, watch: DataWatch) -> Run:
        return Run(command, self.strategy, self.store.database, self.workers, watch)


def advance(
    run: Run,
    sources: Sequence[DataSource],
    start: DateLike | None = None,
    end: DateLike | None = None,
    step: int = 1,
    hook: TrackHook | None = None,
    *,
    recheck: bool = False,
) -> Iterator[tuple[Asset, Track] | Failure]:
    """Bring each asset's track up to its last price: the one loop of replay and monitor.

    A track goes on from its stored state, so a day's update costs one reading. `recheck` sees
    to the readings behind that state as well, and not only to the latest.
    """
    require_count("step", step, 1, MAX_STEP)
    for assets, failures in run.groups(sources, parse_span(start, end)):
        yield from failures
        if assets:
            yield from zip(assets, _advance_group(run, assets, step, hook, recheck), strict=True)


def _advance_group(
    run: Run, assets: Sequence[Asset], step: int, hook: TrackHook | None, recheck: bool
) -> list[Track]:
    ends = [reading_rows(run.detector, asset.prices, step) for asset in assets]
    starts = {a.stored.id: a.prices.times[rows[0]] for a, rows in zip(assets, ends, strict=True)}
    if not recheck:
        with run.database.read() as connection:
            tracks = load_tracks(connection, run.ids.strategy, step, starts)
        ends = [
            rows[min(_taken_in(tracks.get(asset.stored.id), asset, rows), len(rows) - 1) :]
            for asset, rows in zip(assets, ends, strict=True)
        ]
    scores = run.read(assets, ends)
    with run.database.write() as connection:
        run.check_current(connection, assets)
        tracks = open_tracks(connection, run.ids.strategy, step, starts)  # others may have moved
        episodes, moves = episodes_by_track(connection, [t.id for t in tracks.values()]), []
        for asset, rows, own in zip(assets, ends, scores, strict=True):
            track = tracks[asset.stored.id]
            if (done := _taken_in(track, asset, rows)) < len(rows):
                moves.append(_move(run, asset, track, episodes[track.id], rows[done:], own[done:]))
                tracks[asset.stored.id] = moves[-1].track
        move_tracks(connection, moves)
        moved = [tracks[asset.stored.id] for asset in assets]
        if hook:
            hook(connection, assets, moved)
    return moved


def _taken_in(track: Track | None, asset: Asset, rows: Ints) -> int:
    """How many of the readings at `rows` the track has already passed."""
    if track is None or track.last_date is None:
        return 0
    return int(asset.prices.times[rows].searchsorted(track.last_date, "right"))


def _move(
    run: Run, asset: Asset, track: Track, past: list[Episode], rows: Ints, scores: Floats
) -> Move:
    """Take new scores into a track whose episodes so far are `past`."""
    dates = asset.prices.times[rows]
    on, state = run.strategy.alarm.run(asset.screened.for_alarm(rows, scores), track.state)
    episodes = find_episodes(dates, on, past.pop().raised if track.state.on else None)
    history, negative = [*past, *episodes], is_negative(run.detector)
    spells = new_spells(track, dates[-1], asset.screened, history, asset.window, negative)
    since, phase = spells[-1] if spells else (track.phase_since, track.phase)
    previous = track.previous_date if track.last_date is None else track.last_date
    moved = replace(track, last_date=dates[-1], previous_date=previous, state=state)
    return Move(replace(moved, phase=phase, phase_since=since), episodes, spells)
