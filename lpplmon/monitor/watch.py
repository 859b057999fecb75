"""Watch: puts an alarm's changes in the outbox, within the transaction that stores them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from lpplmon.alarms.episodes import raised_by
from lpplmon.alarms.peaks import Scoring
from lpplmon.detectors.windows import reading_rows
from lpplmon.evaluation.scoring.scorecard import Scorecard, basic_scorecard
from lpplmon.monitor.notify.changes import Change, untold
from lpplmon.monitor.notify.messages import alarm_message, suspect_message
from lpplmon.scheduler.results import Replay
from lpplmon.scheduler.run import Asset, Run
from lpplmon.store.monitoring import outbox
from lpplmon.store.monitoring.watermarks import Watermark, load_watermarks, save_watermark
from lpplmon.store.reading_summary import load_grounds
from lpplmon.store.tracks import Track, load_episodes, load_record, save_record


class Latest(NamedTuple):
    score: float | None
    alarm_since: np.datetime64 | None
    data: str
    rows_needed: int = 0


class Watch:
    """The hook of one run. `latest` gathers how each asset stands at its last price."""

    def __init__(self, run: Run, targets: Sequence[str]) -> None:
        self._run, self._targets = run, targets
        self.latest: dict[str, Latest] = {}

    def __call__(self, connection: Connection, asset: Asset, track: Track) -> None:
        episodes, through = load_episodes(connection, track.id), asset.prices.times[-1]
        since = raised_by(episodes, through)
        (score,) = self._run.scores(connection, asset, np.array([len(asset.prices) - 1])).tolist()
        data = asset.screened.data(asset.window)
        self.latest[asset.prices.name] = Latest(None if math.isnan(score) else score, since, data)
        for suspect in asset.screened.marks(asset.window):  # the outbox drops repeats
            message = suspect_message(asset.screened, suspect, asset.window)
            outbox.post(connection, message, self._targets)

        now = Watermark(through, since is not None)
        behind = self._behind(load_watermarks(connection, track), now, asset, track)
        record = self._record(connection, asset, track)
        for told, targets in behind.items():
            for change in untold(episodes, told, through):
                grounds = load_grounds(
                    connection, track.asset_id, self._run.ids.detector, change.date
                )
                message = alarm_message(
                    asset, self._run.strategy, change, grounds, record, Change(*now)
                )
                outbox.post(connection, message, targets)
            save_watermark(connection, track, targets, now)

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

    def _record(self, connection: Connection, asset: Asset, track: Track) -> dict[str, Any]:
        """The stored record, measured now if there is none."""
        key = track.asset_id, track.strategy_id
        if (record := load_record(connection, *key)) is None:
            save_record(connection, track.id, self._measure(connection, asset).to_dict())
            record = load_record(connection, *key)
        assert record is not None
        return record

    def _measure(self, connection: Connection, asset: Asset) -> Scorecard:
        """From the stored readings alone. Comparisons that need more fits are left to `replay`."""
        rows = reading_rows(self._run.detector, asset.prices)
        scores = self._run.scores(connection, asset, rows)
        replay = Replay(asset.prices, self._run.strategy, 1, rows, scores, None, asset.screened)
        return basic_scorecard(replay, Scoring())
