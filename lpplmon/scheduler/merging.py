"""Keeps an asset's stored prices in step with its source, and notices when the past changes."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError, RunError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.sources.base import DataSource
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.checks.suspects import Suspect
from lpplmon.store.assets import StoredAsset

log = logging.getLogger(__name__)

OVERLAP_ROWS = 30
# A service's adjusted prices wobble in their last digits from one request to the next.
SERVICE_TOLERANCE = 1e-5
_ROUNDED_MOVE = 0.02  # rounding adjusted prices to cents changes a day's move by about this share

Span = tuple[np.datetime64 | None, np.datetime64 | None]


class Merged(NamedTuple):
    prices: PriceSeries
    restated: bool


def fetch_reading(source: DataSource, span: Span, stored: PriceSeries | None) -> PriceSeries:
    """A file's rows in `span`, and as many more as the store has: any of them may have changed."""
    start, end = span
    if stored is None or span == (None, None):
        return source.prices(start, end)
    try:
        return source.prices(
            None if start is None else min(start, stored.times[0]),
            None if end is None else max(end, stored.times[-1]),
        )
    except InputError as fault:  # it may lie outside the span
        read = source.prices(start, end)
        if len(read) and merge_reading(stored, read).restated:
            raise InputError(
                f"{source.name}: past prices have changed, so all the stored dates must be read "
                f"again, which failed: {fault}"
            ) from None
        return read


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
    if _extends(read, stored):
        return Merged(read, restated=False)
    if _overlap(stored, read) != _overlap(read, stored):
        return Merged(read, restated=True)
    before = np.searchsorted(stored.times, read.times[0])
    after = np.searchsorted(stored.times, read.times[-1], "right")
    times = np.concatenate([stored.times[:before], read.times, stored.times[after:]])
    closes = np.concatenate([stored.closes[:before], read.closes, stored.closes[after:]])
    return Merged(PriceSeries(read.name, times, closes), restated=False)


def merge_suspects(stored: Screened, judged: Screened) -> tuple[tuple[Suspect, ...], bool]:
    """The verdicts on the whole history, and whether any date is now judged differently.

    Those outside the rows just judged stand, since the store lacks a file's volumes and splits.
    """
    if not (stored.suspects or judged.suspects):
        return (), False
    first, last = judged.prices.times[[0, -1]]
    shared_last = min(last, stored.prices.times[-1])

    def as_known(suspects: tuple[Suspect, ...]) -> set[Suspect]:
        return {
            _as_on(each, shared_last)
            for each in suspects
            if first < each.date and each.known_from <= shared_last
        }

    changed = as_known(stored.suspects) != as_known(judged.suspects)
    if last < stored.prices.times[-1] and not changed:
        return stored.suspects, False
    outside = [each for each in stored.suspects if each.date <= first or each.date > last]
    return tuple(sorted({*outside, *judged.suspects}, key=_order)), changed


def _as_on(suspect: Suspect, date: np.datetime64) -> Suspect:
    withdrawn = suspect.known_until is not None and suspect.known_until <= date
    return suspect if withdrawn else replace(suspect, known_until=None)


def _order(suspect: Suspect) -> tuple[np.datetime64, np.datetime64]:
    return suspect.date, suspect.known_from


def check_same_asset(stored: StoredAsset, origin: str | None, fetched: PriceSeries) -> None:
    """Refuse a source that has another's name. A moved or copied file is the same asset."""
    if origin == stored.origin and (origin is not None or _extends(fetched, stored.prices)):
        return
    _, old, new = np.intersect1d(stored.prices.times, fetched.times, True, return_indices=True)
    if origin == stored.origin:  # neither has an address, so shared returns must vouch for them
        same = _moves_alike(stored.prices.log[old], fetched.log[new])
    else:
        same = len(old) > 0 and np.array_equal(stored.prices.closes[old], fetched.closes[new])
    was, now = (place or "memory" for place in (stored.origin, origin))
    if not same:
        raise InputError(
            f"the store already has an asset named {fetched.name!r}, with other prices, from "
            f"{was}; open this one under another name, with {setting('name', ...)}"
        )
    if was != now:
        log.info("%s: now read from %s, whose prices match those from %s.", fetched.name, now, was)


def _moves_alike(one: Floats, other: Floats) -> bool:
    """Whether most moves are shared. A day on which neither moved vouches for nothing."""
    moves = np.diff([one, other])
    ours, theirs = moves[:, moves.any(axis=0)]
    if not len(ours):
        return len(one) > 1 and one[0] == other[0]
    return bool(np.isclose(ours, theirs, _ROUNDED_MOVE, 1e-9).mean() > 0.5)


def _extends(later: PriceSeries, earlier: PriceSeries) -> bool:
    """Whether one history is the other with rows added: the usual case, and quick to see."""
    return later[: len(earlier)] == earlier


def _overlap(prices: PriceSeries, other: PriceSeries) -> PriceSeries:
    return prices.between(other.times[0], other.times[-1])
