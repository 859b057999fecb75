"""Alarm state. A track is one strategy's alarm on one asset, from one first reading at one step."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from lpplmon.alarms.alarm import OFF, AlarmState
from lpplmon.alarms.episodes import Episode, in_alarm
from lpplmon.alarms.phases import CALM, LINGER, MEMORY, WARMING_UP, AlarmTrace, find_phases
from lpplmon.core.arrays import Times
from lpplmon.core.dates import SECOND, TIME, iso, utc_now
from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.screening import Screened
from lpplmon.store.database import among, execute_each, select_among, upsert
from lpplmon.store.schema import episodes, phases, records, scans, strategies, tracks

_FORGOTTEN = (MEMORY + LINGER) * SECOND
_SELECT = tracks.select().where(
    among(tracks.c.asset_id),
    tracks.c.strategy_id == sa.bindparam("strategy"),
    tracks.c.step == sa.bindparam("step"),
)
_UPDATE = tracks.update().where(tracks.c.id == sa.bindparam("track"))
_CLEAR = [
    table.delete().where(table.c.track_id == sa.bindparam("track"))
    for table in (episodes, phases, records)
]
_EPISODES = episodes.select().where(among(episodes.c.track_id)).order_by(*episodes.primary_key)
_PHASES = (
    sa.select(phases.c.since, phases.c.phase)
    .where(phases.c.track_id == sa.bindparam("track"))
    .order_by(phases.c.since)
)
_RECORDS = (
    sa.select(tracks.c.asset_id, records)
    .join(records)
    .where(
        among(tracks.c.asset_id),
        tracks.c.strategy_id == sa.bindparam("strategy"),
        tracks.c.last_date.is_not(None),
    )
    .order_by(tracks.c.step.desc(), tracks.c.first_date.desc())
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
    phase: str | None = None
    """The phase on `last_date`."""
    phase_since: np.datetime64 | None = None
    previous_date: np.datetime64 | None = None
    """What `last_date` was before the latest run that moved it."""


class Spell(NamedTuple):
    """One phase, from its first date until the next spell begins."""

    since: np.datetime64
    phase: str


class Move(NamedTuple):
    """A track as it now stands, with the episodes and spells that are new or have changed."""

    track: Track
    episodes: Sequence[Episode]
    spells: Sequence[Spell]


def read_track(row: sa.Row[Any]) -> Track:
    """A row of `tracks`. One that has been sent back to its start has no state."""
    key = row.id, row.asset_id, row.strategy_id, row.step, row.first_date
    if row.last_date is None:
        return Track(*key, previous_date=row.previous_date)
    state = AlarmState(row.alarm, row.streak)
    return Track(*key, row.last_date, state, row.phase, row.phase_since, row.previous_date)


def load_tracks(
    connection: sa.Connection, strategy_id: int, step: int, starts: Mapping[int, np.datetime64]
) -> dict[int, Track]:
    """By asset id, the stored tracks that start on the dates which `starts` gives each asset."""
    rows = select_among(connection, _SELECT, starts, strategy=strategy_id, step=step)
    return {row.asset_id: read_track(row) for row in rows if row.first_date == starts[row.asset_id]}


def open_tracks(
    connection: sa.Connection, strategy_id: int, step: int, starts: Mapping[int, np.datetime64]
) -> dict[int, Track]:
    """As `load_tracks`, but making those that are missing, and emptying those yet to start."""
    found = load_tracks(connection, strategy_id, step, starts)
    _clear(connection, [track.id for track in found.values() if track.last_date is None])
    new = {asset_id: date for asset_id, date in starts.items() if asset_id not in found}
    blank = {"strategy_id": strategy_id, "step": step, "alarm": False, "streak": 0}
    rows = [blank | {"asset_id": asset_id, "first_date": date} for asset_id, date in new.items()]
    execute_each(connection, tracks.insert(), rows)
    return found | load_tracks(connection, strategy_id, step, new)


def find_track(
    connection: sa.Connection, asset_id: int, digest: str, step: int, first_date: np.datetime64
) -> Track | None:
    """The track of the strategy with this digest, if it has been run."""
    strategy_id = connection.scalar(sa.select(strategies.c.id).filter_by(digest=digest))
    track = load_tracks(connection, strategy_id, step, {asset_id: first_date}).get(asset_id)
    return track if track and track.last_date is not None else None


def move_tracks(connection: sa.Connection, moves: Sequence[Move]) -> None:
    """Store the tracks' new states. An episode that was open is replaced by its new form."""
    changed, spells, states = [], [], []
    for track, own_episodes, own_spells in moves:
        key = {"track_id": track.id}
        changed += [key | {"raised": each.raised, "cleared": each.cleared} for each in own_episodes]
        spells += [key | each._asdict() for each in own_spells]
        states.append(
            {"track": track.id, "alarm": track.state.on, "streak": track.state.streak}
            | {"last_date": track.last_date, "previous_date": track.previous_date}
            | {"phase": track.phase, "phase_since": track.phase_since}
        )
    upsert(connection, episodes, changed)
    execute_each(connection, phases.insert(), spells)
    execute_each(connection, _UPDATE, states)


def restart_tracks(connection: sa.Connection, asset_id: int) -> None:
    """Send an asset's tracks back to their start, without their episodes, phases and records.

    Its scans lose their phases too, which rest on prices far older than the windows they stored.
    """
    connection.execute(scans.update().where(scans.c.asset_id == asset_id).values(phase=None))
    own = tracks.c.asset_id == asset_id
    _clear(connection, connection.scalars(sa.select(tracks.c.id).where(own)).all())
    reached = sa.func.coalesce(tracks.c.last_date, tracks.c.previous_date)
    blank = dict.fromkeys(("last_date", "phase", "phase_since")) | {"alarm": False, "streak": 0}
    connection.execute(tracks.update().where(own).values(previous_date=reached, **blank))


def _clear(connection: sa.Connection, track_ids: Sequence[int]) -> None:
    for statement in _CLEAR:
        execute_each(connection, statement, [{"track": track_id} for track_id in track_ids])


def episodes_by_track(
    connection: sa.Connection, track_ids: Collection[int]
) -> defaultdict[int, list[Episode]]:
    found = defaultdict(list)
    for track_id, raised, cleared in select_among(connection, _EPISODES, track_ids):
        found[track_id].append(Episode(raised, cleared))
    return found


def load_episodes(connection: sa.Connection, track_id: int) -> list[Episode]:
    return episodes_by_track(connection, [track_id])[track_id]


def load_phases(connection: sa.Connection, track_id: int) -> list[Spell]:
    """A track's spells, oldest first. They run from its first date through its last."""
    return [Spell(*row) for row in connection.execute(_PHASES, {"track": track_id})]


def phases_on(spells: Sequence[Spell], dates: Times) -> np.ndarray:
    """The name of the phase on each of these dates."""
    begun = np.searchsorted(np.array([spell.since for spell in spells], TIME), dates, "right")
    return np.array([WARMING_UP, *(spell.phase for spell in spells)], object)[begun]


def alarm_trace(
    prices: PriceSeries, stored: Sequence[Episode], first_date: np.datetime64
) -> AlarmTrace:
    """A track's alarm at each row of `prices`, from its episodes."""
    first = int(np.searchsorted(prices.times, first_date))
    return AlarmTrace(in_alarm(stored, prices.times), first)


def new_spells(
    track: Track,
    through: np.datetime64,
    screened: Screened,
    stored: Sequence[Episode],
    window: int,
    negative: bool,
) -> list[Spell]:
    """The spells that begin after those the track has, up to `through`."""
    if not stored:
        return [] if track.phase else [Spell(track.first_date, CALM)]
    cleared, done = stored[-1].cleared, track.last_date if track.phase else None
    quiet = cleared is not None and done is not None and done - cleared > _FORGOTTEN
    if quiet and track.phase == CALM:
        return []  # no top is left that could break
    times, alarm = screened.prices.times, alarm_trace(screened.prices, stored, track.first_date)
    start = alarm.first if done is None else int(np.searchsorted(times, done, "right"))
    found = find_phases(screened, alarm, window, start, negative=negative)
    spells = [Spell(times[row], found.at(row)) for row in found.changes if times[row] <= through]
    return spells[1:] if spells[0].phase == track.phase else spells


def save_scans(
    connection: sa.Connection,
    strategy_id: int,
    found: Iterable[tuple[int, np.datetime64, bool, str | None]],
) -> None:
    """Keep each (asset id, date, alarm, phase). A stored phase outlasts a scan that found none."""
    columns = "strategy_id", "asset_id", "date", "alarm", "phase"
    rows = [dict(zip(columns, (strategy_id, *each), strict=True)) for each in found]
    upsert(connection, scans, [row for row in rows if row["phase"]])
    upsert(connection, scans, [row for row in rows if not row.pop("phase")])


def forget_scans(connection: sa.Connection, asset_id: int, since: np.datetime64) -> None:
    connection.execute(scans.delete().where(scans.c.asset_id == asset_id, scans.c.date >= since))


def save_record(connection: sa.Connection, track_id: int, scorecard: Mapping[str, Any]) -> None:
    """Keep a track's measured record, dated now. `scorecard` must hold only JSON's types."""
    text = json.dumps(scorecard, allow_nan=False)
    upsert(
        connection, records, [{"track_id": track_id, "measured_at": utc_now(), "scorecard": text}]
    )


def load_records(
    connection: sa.Connection, asset_ids: Collection[int], strategy_id: int
) -> dict[int, dict[str, Any]]:
    """By asset id, the scorecard of the finest, longest track with one, and its `measured_at`."""
    rows = select_among(connection, _RECORDS, asset_ids, strategy=strategy_id)
    return {
        row.asset_id: json.loads(row.scorecard) | {"measured_at": iso(row.measured_at)}
        for row in rows
    }
