"""Finds the mistyped tickers of a long table, which would pass for assets with a row or two."""

from collections import defaultdict
from unicodedata import normalize

import numpy as np

from lpplmon.sources.reader.columns.assets import Asset

_MOST_ROWS = 20
_TIMES_LONGER = 10
_FURTHEST_BARS = 5  # a long weekend, for daily bars
_FURTHEST_PRICE = 1.25


def mistyped(assets: dict[str, Asset]) -> dict[str, str]:
    """For each likely typo, the ticker that was meant.

    A typo is one slip away from a much longer asset, has only dates which that asset lacks, and
    has prices like that asset's. A true ticker with a short life seldom does all three.
    """
    short = [name for name, asset in assets.items() if len(asset.rows) <= _MOST_ROWS]
    if not short:
        return {}
    shortest = min(len(assets[name].rows) for name in short)
    alike = defaultdict(list)
    for name, asset in assets.items():
        if len(asset.rows) >= _TIMES_LONGER * shortest:
            for key in _slips(name):
                alike[key].append(name)
    meant = {}
    for typo in short:
        for name in sorted({name for key in _slips(typo) for name in alike.get(key, ())}):
            if len(assets[name].rows) > _MOST_ROWS and _fills_gaps(assets[typo], assets[name]):
                meant[typo] = name
                break
    return meant


def _slips(name: str) -> set[str]:
    """Two names share one of these if a letter was added, lost, changed or moved."""
    name = "".join(filter(str.isalnum, normalize("NFKC", name[:60]).casefold()))
    return {name, "".join(sorted(name)), *(name[:at] + name[at + 1 :] for at in range(len(name)))}


def _fills_gaps(short: Asset, long: Asset) -> bool:
    if len(long.rows) < _TIMES_LONGER * len(short.rows):
        return False
    (_, times, closes), (_, own_times, own_closes) = long.dated_prices(), short.dated_prices()
    if len(times) < 2 or not len(own_times) or np.isin(own_times, times).any():
        return False
    distances = np.abs(own_times[:, None] - times)
    ratios = own_closes / closes[distances.argmin(axis=1)]
    inside = (times.min() < own_times) & (own_times < times.max())
    near = distances.min(axis=1) <= _FURTHEST_BARS * np.median(np.diff(np.sort(times)))
    return bool((inside | near).all() and (np.maximum(ratios, 1 / ratios) < _FURTHEST_PRICE).all())
