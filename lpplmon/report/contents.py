"""Contents: reads what a store has for its pages."""

from collections.abc import Container, Iterable, Iterator
from itertools import groupby
from operator import attrgetter

import numpy as np
from sqlalchemy import Connection

from lpplmon.report.asset import AssetView, load_view
from lpplmon.report.overview import Unread
from lpplmon.store.assets import load_asset
from lpplmon.store.monitoring.health import load_health
from lpplmon.store.page_queries import asset_names, load_watches


class Contents:
    def __init__(self, connection: Connection, now: np.datetime64) -> None:
        self._connection, self._now = connection, now
        self._health, self._read = load_health(connection), set[str]()
        self.watches = load_watches(connection)

    def views(self, only: Container[str] | None = None) -> Iterator[list[AssetView]]:
        """Each asset's views, one for each strategy. Memory does not grow with the store."""
        for name, own in groupby(self.watches, attrgetter("asset")):
            if (only is None or name in only) and (stored := load_asset(self._connection, name)):
                rest = stored.screened, self._now, self._health.get(name)
                if views := [v for w in own if (v := load_view(self._connection, w, *rest))]:
                    self._read.add(name)
                    yield views

    def unread(self) -> Iterable[Unread]:
        """The assets for which `views` had nothing."""
        for name in sorted({*asset_names(self._connection), *self._health} - self._read):
            if state := self._health.get(name):
                group = state.group or ""
                yield Unread(name, state.last_error, state.rows_needed, state.strategy, group)
            else:
                yield Unread(name)
