"""Which assets changed phase: since the last update, and in the last week."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lpplmon.alarms.phases import BUBBLE, BURSTING, CALM
from lpplmon.core.dates import DAY
from lpplmon.report.rows import Row

_WEEK = 7 * DAY
# By the phase before and the phase now, worst news first. None stands for any other.
_NEWS = {
    (None, BURSTING): "Began bursting",
    (None, BUBBLE): "Entered a bubble",
    (BURSTING, BUBBLE): "Recovered, and is in a bubble again",
    (BURSTING, CALM): "No longer bursting",
    (BUBBLE, CALM): "Left its bubble without a break",
}

News = dict[str, list[Row]]
"""Assets under the words for what happened to them."""


class Changes(NamedTuple):
    until: np.datetime64
    """The newest reading's date. The week ends there, so that old prices have a week too."""
    update: News | None
    """None if no asset has an earlier update to compare with."""
    week: News
    """Less what `update` holds."""


def find_changes(rows: Sequence[Row]) -> Changes:
    until = max(row.date for row in rows)
    compared = [row for row in rows if row.previous is not None and row.expires >= until]
    latest = {row for row in compared if row.changed_after(row.previous)}
    week = (row for row in rows if row.changed_after(until - _WEEK) and row not in latest)
    return Changes(until, _news(latest) if compared else None, _news(week))


def _news(rows: Iterable[Row]) -> News:
    found: News = {words: [] for words in _NEWS.values()}
    for row in sorted(rows, key=lambda row: (row.rank, row.strategy)):
        if words := _NEWS.get((row.before, row.phase or "")) or _NEWS.get((None, row.phase or "")):
            found[words].append(row)
    return {words: assets for words, assets in found.items() if assets}
