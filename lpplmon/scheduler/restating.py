"""Removes from the store what came from an asset's old prices, under every strategy."""

import numpy as np
from sqlalchemy import Connection

from lpplmon.core.arrays import Bools
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.windows import window_lengths
from lpplmon.scheduler.merging import held_fingerprints
from lpplmon.sources.checks.screening import Screened
from lpplmon.store.assets import StoredAsset
from lpplmon.store.readings import (
    ALL_TIME,
    StoredReadings,
    delete_readings,
    detector_settings,
    load_readings,
)
from lpplmon.store.tracks import forget_scanned_phases, forget_scans, restart_tracks


def discard_outdated(connection: Connection, asset: StoredAsset) -> None:
    """Readings whose windows are as they were stay, and the alarms are made again from them."""
    restart_tracks(connection, asset.id)
    forget_scanned_phases(connection, asset.id)
    for detector_id, settings in detector_settings(connection).items():
        for stored in load_readings(connection, detector_id, {asset.id: ALL_TIME}).values():
            outdated = stored.dates[~still_true(stored, asset.screened, settings["window"])]
            delete_readings(connection, detector_id, {asset.id: outdated})
            if len(outdated):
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
