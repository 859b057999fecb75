"""Watch: puts changes of alarm and phase in the outbox, within the transaction that stores them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from lpplmon.alarms.episodes import Episode, raised_by
from lpplmon.alarms.peaks import Scoring, is_negative
from lpplmon.alarms.phases import WARMING_UP, find_phases
from lpplmon.core.results import none_if_nan
from lpplmon.detectors.windows import last_window, reading_rows
from lpplmon.evaluation.scoring.scorecard import Scorecard, basic_scorecard
from lpplmon.monitor.config import Config
from lpplmon.monitor.notify.changes import Change, spell_at, untold
from lpplmon.monitor.notify.messages import change_message, suspect_message, where_to_look
from lpplmon.outlook.outlook import Outlook, drawdown_on, outlook_at
from lpplmon.scheduler.results import Replay
from lpplmon.scheduler.run import Asset, Run
from lpplmon.store.monitoring import outbox
from lpplmon.store.monitoring.health import AssetHealth
from lpplmon.store.monitoring.watermarks import Watermark, load_watermarks, save_watermarks
from lpplmon.store.tracks import (
    Spell,
    Track,
    alarm_trace,
    episodes_by_track,
    load_phases,
    load_records,
    save_record,
)


class Latest(NamedTuple):
    """How an asset stands at its last price. These become fields of its health."""

    data: str
    score: float | None = None
    alarm_since: np.datetime64 | None = None
    phase: str = WARMING_UP
    phase_since: np.datetime64 | None = None
    rows_needed: int = 0
    drawdown: float | None = None


class Watch:
    """The hook of one run. `latest` gathers how each asset stands at its last price."""

    def __init__(
        self, run: Run, targets: Sequence[str], config: Config, seen: Mapping[str, AssetHealth]
    ) -> None:
        self._run, self._targets, self._config, self._seen = run, targets, config, seen
        self.latest: dict[str, Latest] = {}

    def __call__(
        self, connection: Connection, assets: Sequence[Asset], tracks: Sequence[Track]
    ) -> None:
        strategy_id, ids = self._run.ids.strategy, [track.asset_id for track in tracks]
        episodes = episodes_by_track(connection, [track.id for track in tracks])
        marks = load_watermarks(connection, ids, strategy_id)
        measured = load_records(connection, ids, strategy_id)
        last_rows = [np.array([len(asset.prices) - 1]) for asset in assets]
        moved: dict[tuple[int, str], Watermark] = {}
        for asset, track, last in zip(
            assets, tracks, self._run.known(connection, assets, last_rows), strict=True
        ):
            told, own = self._warmed_up(asset, track) | marks[track.asset_id], episodes[track.id]
            spells = _spells(connection, track, asset, told)
            now = self._note(asset, own, spells, float(last.scores[0]))
            self._tell_suspects(connection, asset, told)
            for mark, targets in self._behind(told, now, asset, track).items():
                changes = untold(own, spells, mark, now.date)
                for message in self._messages(asset, track, own, changes):
                    outbox.post(connection, message, targets)
                moved |= {(track.asset_id, target): now for target in targets}
            if track.asset_id not in measured:  # the pages show it
                save_record(connection, track.id, self._measure(connection, asset).to_dict())
        save_watermarks(connection, strategy_id, moved)

    def _note(
        self, asset: Asset, episodes: Sequence[Episode], spells: Sequence[Spell], score: float
    ) -> Watermark:
        """Keep how the asset stands at its last price, and give the mark for that."""
        date, data = asset.prices.times[-1], asset.screened.data(asset.window)
        raised, (since, phase) = raised_by(episodes, date), spell_at(spells, date)
        known, drawdown = none_if_nan(score), drawdown_on(asset.screened.sound, date)
        self.latest[asset.prices.name] = Latest(data, known, raised, phase, since, 0, drawdown)
        return Watermark(date, raised is not None, phase)

    def _warmed_up(self, asset: Asset, track: Track) -> dict[str, Watermark]:
        """An asset that was watched while it warmed up is no first start: all since is news."""
        seen = self._seen.get(asset.prices.name)
        if seen and seen.rows_needed and seen.last_date and seen.last_date < track.first_date:
            return dict.fromkeys(self._targets, Watermark(seen.last_date, False, WARMING_UP))
        return {}

    def _tell_suspects(
        self, connection: Connection, asset: Asset, told: Mapping[str, Watermark]
    ) -> None:
        """Each move that is held, and each that was newly repaired. The outbox drops repeats."""
        for suspect in asset.screened.marks(asset.window):
            message = suspect_message(asset.screened, suspect, asset.window)
            outbox.post(connection, message, self._targets)
        whole = asset.stored.screened  # which, unlike the run's prices, may end on a bad print
        for suspect in whole.repairs:
            if to := [t for t in self._targets if t in told and told[t].date < suspect.known_from]:
                outbox.post(connection, suspect_message(whole, suspect, asset.window), to)

    def _messages(
        self, asset: Asset, track: Track, episodes: Sequence[Episode], changes: Sequence[Change]
    ) -> Iterator[outbox.Message]:
        """In the words that `check` would have used on each change's date, which quote no score."""
        strategy = self._run.strategy

        @cache
        def outlook(date: np.datetime64) -> Outlook:
            then = asset.screened.between(None, date)
            window = last_window(strategy.detector, then.prices)
            alarm = alarm_trace(then.prices, episodes, track.first_date)
            phases = find_phases(then, alarm, window, negative=is_negative(strategy.detector))
            return outlook_at(then, phases, strategy=strategy.name, score=None, window=window)

        for change in changes:
            then, now = outlook(change.date), outlook(asset.prices.times[-1])
            more = where_to_look(self._config, asset.prices.name, strategy.name)
            yield change_message(
                asset, strategy, change, then, now, more, last=change is changes[-1]
            )

    def _behind(
        self, marks: Mapping[str, Watermark], now: Watermark, asset: Asset, track: Track
    ) -> dict[Watermark | None, list[str]]:
        """The targets that are not up to date, grouped by what they were last told."""
        assert track.last_date is not None
        stored_to = max(track.last_date, asset.stored.prices.times[-1])
        behind = defaultdict(list)
        for target in self._targets:
            told = marks.get(target)
            # A file that was cut short takes nothing back while the store has the later prices.
            if told is None or not (told == now or now.date < told.date <= stored_to):
                behind[told].append(target)
        return behind

    def _measure(self, connection: Connection, asset: Asset) -> Scorecard:
        """From the stored readings alone. Comparisons that need more fits are left to `replay`."""
        rows = reading_rows(self._run.detector, asset.prices)
        scores = self._run.scores(connection, asset, rows)
        replay = Replay(asset.prices, self._run.strategy, 1, rows, scores, None, asset.screened)
        return basic_scorecard(replay, Scoring())


def _spells(
    connection: Connection, track: Track, asset: Asset, told: Mapping[str, Watermark]
) -> list[Spell]:
    """The spells that a message could be about. On most days the track holds the only one."""
    earliest = min([asset.prices.times[-1], *(mark.date for mark in told.values())])
    if track.phase and track.phase_since is not None and track.phase_since <= earliest:
        return [Spell(track.phase_since, track.phase)]
    return load_phases(connection, track.id)
