"""Keeps an asset's stored prices in step with its source, and notices when the past changes."""

import logging
from typing import NamedTuple

import numpy as np

from lpplmon.arrays import Ints
from lpplmon.errors import InputError, RunError
from lpplmon.prices import PriceSeries
from lpplmon.sources.base import DataSource
from lpplmon.store.assets import StoredAsset

log = logging.getLogger(__name__)

OVERLAP_ROWS = 30
# A service's adjusted prices wobble in their last digits from one request to the next.
SERVICE_TOLERANCE = 1e-5
_ROWS_THAT_IDENTIFY = 20


class Merged(NamedTuple):
    prices: PriceSeries
    restated: bool


def fetch_update(source: DataSource, stored: PriceSeries | None) -> PriceSeries:
    """A service's latest rows, or its whole history when the stored past is in doubt."""
    if stored is None:
        return source.prices()
    recent = source.prices(stored.times[-OVERLAP_ROWS:][0])
    if not len(recent):
        return recent
    restated = merge_update(stored, recent).restated
    # Corrections older than the overlap show only in the whole history, so read it monthly.
    new_month = recent.times[-1].astype("datetime64[M]") > stored.times[-1].astype("datetime64[M]")
    if not (restated or new_month):
        return recent
    whole = source.prices()
    if len(whole) >= len(recent) and whole.times[-1] >= recent.times[-1]:
        return whole
    if restated:
        raise RunError(f"{source.name}: past prices changed, but the whole history did not arrive")
    return recent


def merge_update(stored: PriceSeries, fetched: PriceSeries) -> Merged:
    """Add a service's reply to the stored rows. A row that the reply lacks is never erased."""
    common, old, new = np.intersect1d(stored.times, fetched.times, True, return_indices=True)
    ratios = fetched.closes[new] / stored.closes[old]
    changed = np.abs(ratios - 1) > SERVICE_TOLERANCE
    added = np.ones(len(fetched), bool)
    added[new[~changed]] = False
    kept = np.ones(len(stored), bool)
    kept[old[changed]] = False
    closes = stored.closes.copy()
    if changed.any():  # after a split, rows that the service has dropped must be rescaled too
        dropped = np.setdiff1d(np.arange(len(stored)), old)
        nearest = np.searchsorted(common, stored.times[dropped])[:, None] + np.arange(-2, 3)
        nearest += np.maximum(-nearest[:, :1], 0) - np.maximum(nearest[:, -1:] - len(common) + 1, 0)
        closes[dropped] *= np.median(
            np.where(changed, ratios, 1).take(nearest, mode="clip"), axis=1
        )
    merged = PriceSeries(
        stored.name,
        np.concatenate([stored.times[kept], fetched.times[added]]),
        np.concatenate([closes[kept], fetched.closes[added]]),
    )
    inside = (fetched.times >= stored.times[0]) & (fetched.times <= stored.times[-1])
    return Merged(merged, bool((added & inside).any()))


def merge_reading(stored: PriceSeries, read: PriceSeries) -> Merged:
    """Add the rows read from a file to the stored ones. Where they differ, the file is right."""
    if _overlap(stored, read) != _overlap(read, stored):
        return Merged(read, restated=True)
    before = np.searchsorted(stored.times, read.times[0])
    after = np.searchsorted(stored.times, read.times[-1], "right")
    if (before, after) == (0, len(stored)):
        return Merged(read, restated=False)
    times = np.concatenate([stored.times[:before], read.times, stored.times[after:]])
    closes = np.concatenate([stored.closes[:before], read.closes, stored.closes[after:]])
    return Merged(PriceSeries(read.name, times, closes), restated=False)


def check_same_asset(stored: StoredAsset, origin: str | None, fetched: PriceSeries) -> None:
    """Refuse a source that has another's name. A moved or copied file is the same asset."""
    if origin is not None and origin == stored.origin:
        return
    _, old, new = np.intersect1d(stored.prices.times, fetched.times, True, return_indices=True)
    if origin == stored.origin:  # neither has an address, so shared returns must vouch for them
        alike = np.isclose(np.diff(stored.prices.log[old]), np.diff(fetched.log[new]), 0, 1e-9)
        same = len(alike) > 0 and alike.sum() >= min(_ROWS_THAT_IDENTIFY, len(alike))
    else:
        same = len(old) > 0 and np.array_equal(stored.prices.closes[old], fetched.closes[new])
    was, now = (place or "memory" for place in (stored.origin, origin))
    if not same:
        raise InputError(
            f"the store already has an asset named {fetched.name!r}, with other prices, from "
            f"{was}; give this one another name with --name"
        )
    if was != now:
        log.info("%s: now read from %s, whose prices match those from %s.", fetched.name, now, was)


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


def _overlap(prices: PriceSeries, other: PriceSeries) -> PriceSeries:
    return prices.between(other.times[0], other.times[-1])
