"""Tells by their fingerprints which readings came from an asset's old prices, and removes them."""

import numpy as np
from sqlalchemy import Connection

from lpplmon.core.arrays import Bools, Ints
from lpplmon.core.prices import PriceSeries
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.windows import window_lengths
from lpplmon.sources.checks.screening import Screened, Stretch
from lpplmon.store.assets import StoredAsset
from lpplmon.store.readings import (
    ALL_TIME,
    StoredReadings,
    delete_readings,
    detector_settings,
    load_readings,
)
from lpplmon.store.tracks import forget_scans, restart_tracks


def discard_outdated(connection: Connection, asset: StoredAsset) -> None:
    """Readings whose windows are as they were stay, and the alarms are made again from them."""
    restart_tracks(connection, asset.id)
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
    if true.any():
        now = [stretch_fingerprints(s, s.ends) for s in screened.stretches(rows[true], sizes[true])]
        true[true] = stored.fingerprints[true] == np.concatenate(now)
    return true


def stretch_fingerprints(stretch: Stretch, ends: Ints) -> Ints:
    hashes = fingerprints(stretch.prices, ends, stretch.window)
    return hashes if stretch.scored else ~hashes


def fingerprints(prices: PriceSeries, ends: Ints, window: int) -> Ints:
    """For each window, a 64-bit hash of its timestamps and closes."""
    if not len(ends):
        return ends
    first = ends.min() - window + 1
    rows = slice(first, ends.max() + 1)
    hashes = _mix(prices.times[rows].view(np.uint64) ^ _mix(prices.closes[rows].view(np.uint64)))
    running = np.concatenate([np.zeros(1, np.uint64), hashes.cumsum()])
    return (running[ends - first + 1] - running[ends - first + 1 - window]).view(np.int64)


def _mix(bits: np.ndarray) -> np.ndarray:
    """SplitMix64's finaliser. Stores depend on it, so it must never change."""
    for shift, odd in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(odd)
    return bits ^ (bits >> np.uint64(31))
