"""Alarm state. A track is one strategy's alarm on one asset, from one first reading at one step."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from lpplmon.alarms.alarm import OFF, AlarmState
from lpplmon.alarms.episodes import Episode
from lpplmon.core.dates import iso, utc_now
from lpplmon.store.database import insert_row, upsert
from lpplmon.store.schema import episodes, records, scans, strategies, tracks

_KEY = ("asset_id", "strategy_id", "step", "first_date")
_SELECT = sa.select(tracks).where(*(tracks.c[name] == sa.bindparam(name) for name in _KEY))
_UPDATE = tracks.update().where(tracks.c.id == sa.bindparam("track"))
_OF_TRACK = episodes.c.track_id == sa.bindparam("track")
_EPISODES = sa.select(episodes.c.raised, episodes.c.cleared).where(_OF_TRACK).order_by("raised")
_OPEN = _OF_TRACK & episodes.c.cleared.is_(None)
_OPEN_SINCE, _DELETE_OPEN = (
    sa.select(episodes.c.raised).where(_OPEN),
    episodes.delete().where(_OPEN),
)
_RECORD = (
    sa.select(records)
    .join(tracks)
    .where(
        tracks.c.asset_id == sa.bindparam("asset"),
        tracks.c.strategy_id == sa.bindparam("strategy"),
        tracks.c.last_date.is_not(None),
    )
    .order_by(tracks.c.step, tracks.c.first_date)
    .limit(1)
)


@dataclass(frozen=True)
class Track:
    id: int
    asset_id: int
    strategy_id: int
    step: int
    first_date: np.datetime64
    last_date: np.datetime64 | None = None
    """The last reading taken in. None before the first, and after prices are restated."""
    state: AlarmState = OFF


def open_track(
    connection: sa.Connection, asset_id: int, strategy_id: int, step: int, first_date: np.datetime64
) -> Track:
    key = asset_id, strategy_id, step, first_date
    values = dict(zip(_KEY, key, strict=True))
    row = connection.execute(_SELECT, values).first()
    if row is None:
        return Track(insert_row(connection, tracks, values | {"alarm": False, "streak": 0}), *key)
    if row.last_date is None:
        return Track(row.id, *key)
    return Track(row.id, *key, row.last_date, AlarmState(row.alarm, row.streak))


def find_track(
    connection: sa.Connection, asset_id: int, digest: str, step: int, first_date: np.datetime64
) -> Track | None:
    """The track of the strategy with this digest, if it has been run."""
    strategy_id = connection.scalar(sa.select(strategies.c.id).filter_by(digest=digest))
    key = asset_id, strategy_id, step, first_date
    row = connection.execute(_SELECT, dict(zip(_KEY, key, strict=True))).first()
    return None if row is None or row.last_date is None else open_track(connection, *key)


def restart_tracks(connection: sa.Connection, asset_id: int) -> None:
    """Send an asset's tracks back to their start, without the episodes and records they had."""
    own = tracks.c.asset_id == asset_id
    for table in (episodes, records):
        connection.execute(
            table.delete().where(table.c.track_id.in_(sa.select(tracks.c.id).where(own)))
        )
    connection.execute(tracks.update().where(own), {"last_date": None, "alarm": False, "streak": 0})


def open_since(connection: sa.Connection, track: Track) -> np.datetime64 | None:
    """When the alarm that is on now was raised."""
    return connection.scalar(_OPEN_SINCE, {"track": track.id}) if track.state.on else None


def load_episodes(connection: sa.Connection, track_id: int) -> list[Episode]:
    return [Episode(*row) for row in connection.execute(_EPISODES, {"track": track_id})]


def move_track(
    connection: sa.Connection, before: Track, after: Track, latest: Sequence[Episode]
) -> None:
    """Store a track's new state. `latest` takes over from the episode that was open, if any."""
    key = {"track": before.id}
    if before.last_date is None:
        connection.execute(episodes.delete().where(_OF_TRACK), key)
        connection.execute(records.delete().where(records.c.track_id == before.id))
    elif before.state.on:
        connection.execute(_DELETE_OPEN, key)
    if latest:
        rows = [{"track_id": before.id, "raised": e.raised, "cleared": e.cleared} for e in latest]
        connection.execute(episodes.insert(), rows)
    state = {"last_date": after.last_date, "alarm": after.state.on, "streak": after.state.streak}
    connection.execute(_UPDATE, key | state)


def save_scans(
    connection: sa.Connection, strategy_id: int, found: Sequence[tuple[int, np.datetime64, bool]]
) -> None:
    """Keep the alarm that a scan found for each (asset id, date, alarm)."""
    rows = [
        {"asset_id": a, "strategy_id": strategy_id, "date": d, "alarm": on} for a, d, on in found
    ]
    upsert(connection, scans, rows)


def forget_scans(connection: sa.Connection, asset_id: int, since: np.datetime64) -> None:
    connection.execute(scans.delete().where(scans.c.asset_id == asset_id, scans.c.date >= since))


def save_record(connection: sa.Connection, track_id: int, scorecard: Mapping[str, Any]) -> None:
    """Keep a track's measured record, dated now. `scorecard` must hold only JSON's types."""
    text = json.dumps(scorecard, allow_nan=False)
    upsert(
        connection, records, [{"track_id": track_id, "measured_at": utc_now(), "scorecard": text}]
    )


def load_record(
    connection: sa.Connection, asset_id: int, strategy_id: int
) -> dict[str, Any] | None:
    """The scorecard of the finest, longest track that has one, with its `measured_at`."""
    row = connection.execute(_RECORD, {"asset": asset_id, "strategy": strategy_id}).first()
    return (
        None if row is None else json.loads(row.scorecard) | {"measured_at": iso(row.measured_at)}
    )
