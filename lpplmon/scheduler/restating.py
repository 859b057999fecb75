"""Removes from the store what came from an asset's old prices, under every strategy."""

import numpy as np
from sqlalchemy import Connection

from lpplmon.core.arrays import Bools
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.windows import window_lengths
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


def still_true(stored: StoredReadings, screened: Screened, rule: BubbleDetector | int) -> Bools:
    """Whether each reading was made from the window that its date has now.

    A stored detector is known only by its longest window. A reading of fewer rows counts as untrue.
    """
    prices = screened.prices
    rows = np.searchsorted(prices.times, stored.dates).clip(max=len(prices) - 1)
    sizes = (
        np.full(len(rows), rule) if isinstance(rule, int) else window_lengths(rule, prices, rows)
    )
    true = (prices.times[rows] == stored.dates) & (rows >= sizes - 1)
    true[true] = stored.fingerprints[true] == held_fingerprints(screened, rows[true], sizes[true])
    return true
