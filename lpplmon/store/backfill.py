"""Gives the tracks of an older store their phases, from their episodes and with no new fit."""

from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from lpplmon.alarms.peaks import is_negative
from lpplmon.store.assets import load_asset
from lpplmon.store.readings import detector_settings
from lpplmon.store.schema import assets, strategies, tracks
from lpplmon.store.tracks import Move, load_episodes, move_tracks, new_spells, read_track


def fill_phases(connection: sa.Connection) -> None:
    detectors, moves = detector_settings(connection), []
    lacking = (
        sa.select(tracks, assets.c.name, strategies.c.detector_id)
        .select_from(tracks.join(assets).join(strategies))
        .where(tracks.c.last_date.is_not(None), tracks.c.phase.is_(None))
    )
    for row in connection.execute(lacking).all():
        track, asset = read_track(row), load_asset(connection, row.name)
        if asset is None or not np.isin([row.first_date, row.last_date], asset.prices.times).all():
            continue  # it gets its phases when it next moves, and its source has those prices
        detector, times = detectors[row.detector_id], asset.prices.times
        window, negative = detector["window"], is_negative(detector)
        start = times[max(int(np.searchsorted(times, row.first_date)) - window + 1, 0)]
        seen, episodes = asset.screened.between(start, None), load_episodes(connection, track.id)
        spells = new_spells(track, row.last_date, seen, episodes, window, negative)
        track = replace(track, phase=spells[-1].phase, phase_since=spells[-1].since)
        moves.append(Move(track, (), spells))
    move_tracks(connection, moves)
