"""Contents: reads what a store has for its pages."""

from collections.abc import Container, Iterable, Iterator
from itertools import groupby
from operator import attrgetter

import numpy as np
from sqlalchemy import Connection

from lpplmon.alarms.phases import LINGER
from lpplmon.core.dates import SECOND
from lpplmon.detectors.adaptive import AdaptiveDetector
from lpplmon.detectors.windows import last_window
from lpplmon.report.asset import AssetView, Freshness, shelf_life
from lpplmon.report.overview import Unread
from lpplmon.scheduler.figures import MOST_ROWS
from lpplmon.sources.checks.screening import Screened
from lpplmon.store import page_queries as pages
from lpplmon.store.assets import load_asset
from lpplmon.store.monitoring.health import AssetHealth, load_health
from lpplmon.store.readings import load_details
from lpplmon.store.tracks import Spell, alarm_trace, load_episodes, load_records

MOST_FITS = 40_000


class Contents:
    def __init__(self, connection: Connection, now: np.datetime64) -> None:
        self._connection, self._now = connection, now
        self._health, self._read = load_health(connection), set[str]()
        self.watches = pages.load_watches(connection)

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
        for name in sorted({*pages.asset_names(self._connection), *self._health} - self._read):
            if state := self._health.get(name):
                group = state.group or ""
                yield Unread(name, state.last_error, state.rows_needed, state.strategy, group)
            else:
                yield Unread(name)


def load_view(
    connection: Connection,
    watch: pages.Watch,
    screened: Screened,
    now: np.datetime64,
    health: AssetHealth | None = None,
) -> AssetView | None:
    """None while the latest reading awaits redoing, after its prices were restated."""
    prices, reading = screened.prices, pages.load_reading(connection, watch)
    asset_id, strategy = watch.asset_id, watch.strategy
    if reading is None or watch.date not in prices.times:
        return None
    since = prices.times[prices.times <= watch.date][-MOST_ROWS:][0]
    detector = strategy.definition["detector"]
    window, trace, scanned = detector["window"], None, list[Spell]()
    if detector["type"] == AdaptiveDetector.kind:
        window = last_window(AdaptiveDetector(window=window), prices)
    if span := next((span for span in watch.spans if span.last == watch.date), None):
        trace = alarm_trace(prices, load_episodes(connection, span.track_id), span.first)
        previous = span.previous
        if previous is None and health and health.last_date == watch.date:
            previous = health.previous_date  # a monitor may have watched it warm up
    else:
        gap = max(LINGER * SECOND, shelf_life(prices))  # a whole bubble could fit in a longer one
        scanned, previous = pages.load_scanned(connection, watch, gap)
    history, details = pages.load_history(connection, watch, since), None
    if "negative" in reading.details:
        details = load_details(connection, asset_id, strategy.detector_id, history.dates)
    return AssetView(
        screened,
        strategy.definition,
        strategy.meaning,
        window,
        step=max((span.step for span in watch.spans), default=1),
        history=history,
        trace=trace,
        record=load_records(connection, [asset_id], strategy.id).get(asset_id),
        freshness=Freshness.of(prices, watch.date, now, health),
        details=details,
        reading=reading,
        latest_fits=pages.load_latest_fits(connection, watch),
        past_fits=pages.load_qualified_fits(connection, watch, since, MOST_FITS),
        scanned=scanned,
        group=watch.group,
        previous=previous,
    )
