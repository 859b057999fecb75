"""Removes from the store what came from an asset's old prices, under every strategy."""

import numpy as np
from sqlalchemy import Connection

from lpplmon.core.arrays import Bools
from lpplmon.scheduler.merging import held_fingerprints
from lpplmon.sources.checks.screening import Screened
from lpplmon.store.assets import StoredAsset
from lpplmon.store.readings import StoredReadings, delete_readings, detector_windows, load_readings
from lpplmon.store.tracks import forget_scans, restart_tracks


def discard_outdated(connection: Connection, asset: StoredAsset) -> None:
    """Readings whose windows are as they were stay, and the alarms are made again from them."""
    restart_tracks(connection, asset.id)
    for detector_id, window in detector_windows(connection).items():
        stored = load_readings(connection, asset.id, detector_id)
        outdated = stored.dates[~still_true(stored, asset.screened, window)]
        if len(outdated):
            delete_readings(connection, asset.id, detector_id, outdated)
            forget_scans(connection, asset.id, outdated[0])


def still_true(stored: StoredReadings, screened: Screened, window: int) -> Bools:
    """Whether each reading was made from the window that its date has now."""
    times = screened.prices.times
    rows = np.searchsorted(times, stored.dates).clip(max=len(times) - 1)
    true = (times[rows] == stored.dates) & (rows >= window - 1)
    true[true] = stored.fingerprints[true] == held_fingerprints(screened, rows[true], window)
    return true
