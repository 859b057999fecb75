"""The assets that a file's entries hold today. A file or folder may gain and lose some."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from lpplmon.core.dates import utc_now
from lpplmon.core.errors import InputError, LpplmonError
from lpplmon.core.prices import PriceSeries
from lpplmon.monitor.calendars import WEEKDAYS, next_to_close
from lpplmon.monitor.config import Config, Entry
from lpplmon.sources.base import DataSource, Filtered
from lpplmon.store.monitoring.health import AssetHealth


@dataclass(frozen=True)
class Member:
    entry: Entry
    source: DataSource

    @property
    def group(self) -> str | None:
        return self.entry.table.group or self.source.group


class _Unreadable(DataSource):
    """Stands for an asset whose entry cannot be opened, so that it fails like any other."""

    def __init__(self, name: str, error: LpplmonError) -> None:
        self.name, self._kind, self._reason = name, type(error), str(error)

    def prices(
        self, start: np.datetime64 | None = None, end: np.datetime64 | None = None
    ) -> PriceSeries:
        raise self._kind(self._reason)


def _closed_bars(calendar: str, prices: PriceSeries) -> PriceSeries:
    """Without the daily bars of sessions that have yet to close."""
    unfinished, latest = next_to_close(calendar, utc_now()).date, prices.times[-2:]
    if (latest < unfinished).all() or (latest != latest.astype("datetime64[D]")).any():
        return prices
    return prices[: np.searchsorted(prices.times, unfinished)]


def call_roster(config: Config, known: Mapping[str, AssetHealth]) -> dict[str, Member]:
    """By name. An entry that cannot be opened stands for the assets that it last held."""
    held = defaultdict(list)
    for name, health in known.items():
        held[health.entry].append(name)
    roster: dict[str, Member] = {}
    sizes: Counter[Entry] = Counter()
    for entry in config.entries:
        sources = _open(entry, held[entry.key] or [entry.name])
        sizes[entry] = sum(not isinstance(source, _Unreadable) for source in sources)
        for source in sources:
            if first := roster.get(source.name):
                clash = f"[[assets]] {first.entry.number} has an asset named {source.name!r} too"
                if first.entry is not entry and sizes[first.entry] == sizes[entry] == 1:
                    with config.blaming(f"[[assets]] {entry.number}"):
                        raise InputError(f'{clash}; give one of them name = "..."')
                # One name too many in a file of hundreds must not stop the rest.
                source = _Unreadable(f"{source.name} in {entry.table.source}", InputError(clash))
            roster[source.name] = Member(entry, source)
    return roster


def _open(entry: Entry, names: list[str]) -> list[DataSource]:
    try:
        sources = entry.open()
    except LpplmonError as error:
        return [_Unreadable(name, error) for name in names]
    calendar = entry.table.calendar
    if calendar in (None, WEEKDAYS):  # with no known close, the source is taken at its word
        return sources
    return [Filtered(source, partial(_closed_bars, str(calendar))) for source in sources]
