"""Scheduler: takes sources through a detector and an alarm into a store."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.episodes import find_episodes
from lpplmon.core.arrays import Ints
from lpplmon.core.dates import DateLike, parse_span
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.windows import reading_rows
from lpplmon.scheduler.results import Failure, Replay, Scan, Standing
from lpplmon.scheduler.run import Asset, Run
from lpplmon.sources.base import DataSource
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.lookup import SourceLike, distinct_sources
from lpplmon.store.database import MEMORY
from lpplmon.store.fitstore import FitStore
from lpplmon.store.tracks import Track, load_record, move_track, open_since, open_track, save_scans
from lpplmon.strategy import Strategy, StrategyLike, load_strategy

MAX_STEP = 1_000_000

TrackHook = Callable[[Connection, Asset, Track], None]
"""Called for each asset within the transaction that stores its alarm, moved or not."""


class Scheduler:
    """Rolls windows through one source or a list of them, computing only what the store lacks.

    Give a detector and an alarm, or a Strategy in the detector's place. With no store, nothing
    is saved.
    """

    def __init__(
        self,
        source: SourceLike | Sequence[SourceLike],
        detector: StrategyLike,
        alarm: Alarm | None = None,
        store: FitStore | None = None,
        *,
        workers: Workers = SERIAL,
    ) -> None:
        strategy = load_strategy(detector)
        self.strategy = strategy if alarm is None else Strategy(**dict(strategy) | {"alarm": alarm})
        self.sources = distinct_sources(source)
        self.store = store or FitStore(MEMORY)
        self.workers = workers

    def replay(
        self, start: DateLike | None = None, end: DateLike | None = None, *, step: int = 1
    ) -> Replay:
        """Walk one asset's prices from `start` to `end`, reading every `step` rows."""
        if len(self.sources) > 1:
            raise InputError(f"replay takes one asset, not {len(self.sources)}; use replay_each")
        (outcome,) = self.replay_each(start, end, step=step)
        if isinstance(outcome, Failure):
            raise outcome.error
        return outcome

    def replay_each(
        self, start: DateLike | None = None, end: DateLike | None = None, *, step: int = 1
    ) -> Iterator[Replay | Failure]:
        """Replay every asset. One that cannot be read is a Failure, and the rest go on."""
        run = self._run("replay", DataWatch())
        for outcome in advance(run, self.sources, start, end, step, recheck=True):
            if isinstance(outcome, Failure):
                yield outcome
                continue
            asset, track = outcome
            ends = reading_rows(run.detector, asset.prices, step)
            with run.database.read() as connection:
                scores = run.scores(connection, asset, ends)
            whole = track.last_date == asset.prices.times[ends[-1]]
            track_id = track.id if whole else None
            yield Replay(asset.prices, self.strategy, step, ends, scores, track_id, asset.screened)

    def scan(self, as_of: DateLike | None = None, *, start: DateLike | None = None) -> Scan:
        """Rank the assets by their last reading up to `as_of`. Alarms are as a replay finds."""
        run = self._run("scan", DataWatch(self.strategy.detector.window))
        standings, failures = [], []
        for assets, failed in run.groups(
            self.sources, parse_span(start, as_of, ("start", "as-of"))
        ):
            standings += _standings(run, assets)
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
    require_at_least(1, step=step)
    if step > MAX_STEP:
        raise InputError(f"step must be at most {MAX_STEP:,}, not {step:,}")

    def pending(connection: Connection, asset: Asset) -> tuple[Track, Ints]:
        ends, times = reading_rows(run.detector, asset.prices, step), asset.prices.times
        track = open_track(connection, asset.stored.id, run.ids.strategy, step, times[ends[0]])
        return track, ends if track.last_date is None else ends[times[ends] > track.last_date]

    for assets, failures in run.groups(sources, parse_span(start, end)):
        yield from failures
        if not assets:
            continue
        wanted = [reading_rows(run.detector, asset.prices, step) for asset in assets]
        if not recheck:
            with run.database.write() as connection:
                new = [len(pending(connection, asset)[1]) for asset in assets]
            wanted = [ends[-max(count, 1) :] for ends, count in zip(wanted, new, strict=True)]
        run.read(assets, wanted)
        moved = []
        with run.database.write() as connection:
            run.check_current(connection, assets)
            for asset in assets:  # read again, since another run may have moved the track
                track = _take_in(run, connection, asset, *pending(connection, asset))
                if hook:
                    hook(connection, asset, track)
                moved.append((asset, track))
        yield from moved


def _take_in(run: Run, connection: Connection, asset: Asset, track: Track, ends: Ints) -> Track:
    if not len(ends):
        return track
    dates = asset.prices.times[ends]
    scores = asset.screened.for_alarm(ends, run.scores(connection, asset, ends))
    on, state = run.strategy.alarm.run(scores, track.state)
    moved = replace(track, last_date=dates[-1], state=state)
    move_track(connection, track, moved, find_episodes(dates, on, open_since(connection, track)))
    return moved


def _standings(run: Run, assets: Sequence[Asset]) -> list[Standing]:
    """Read back from each asset's last date until older scores could not change its alarm."""
    alarm, standings = run.strategy.alarm, []
    depth = min(alarm.confirm_raise, alarm.confirm_clear)
    while assets:
        ends = [reading_rows(run.detector, asset.prices)[-depth:] for asset in assets]
        run.read(assets, ends)
        unsettled, found = [], []
        with run.database.write() as connection:
            for asset, rows in zip(assets, ends, strict=True):
                scores, prices = run.scores(connection, asset, rows), asset.prices
                from_start = rows[0] == reading_rows(run.detector, prices)[0]
                taken = asset.screened.for_alarm(rows, scores)
                on = alarm.run(taken)[1].on if from_start else alarm.settled(taken)
                if on is None:
                    unsettled.append(asset)
                    continue
                date, close = prices.times[-1], float(prices.closes[-1])
                record = load_record(connection, asset.stored.id, run.ids.strategy) if on else None
                score, data = float(scores[-1]), asset.screened.data(asset.window)
                standings.append(Standing(prices.name, date, score, on, close, record, data))
                found.append((asset.stored.id, date, on))
            save_scans(connection, run.ids.strategy, found)
        assets, depth = unsettled, max(2 * depth, alarm.confirm_clear)
    return standings
