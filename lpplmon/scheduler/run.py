"""Run: one strategy's pass over some sources, from their prices to stored readings."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from lpplmon.arrays import Floats, Ints
from lpplmon.errors import LpplmonError, RunError
from lpplmon.prices import PriceSeries
from lpplmon.scheduler import history
from lpplmon.scheduler.results import Failure
from lpplmon.scheduler.rolling import Batch, roll
from lpplmon.sources.base import DataSource
from lpplmon.store import runs
from lpplmon.store.assets import StoredAsset, is_current, load_asset, save_asset
from lpplmon.store.database import Database
from lpplmon.store.readings import Provenance, delete_readings, load_readings, save_readings
from lpplmon.strategy import Strategy
from lpplmon.workers import Workers

log = logging.getLogger(__name__)

# Assets go through in groups: large enough to fill batches, small enough to bound memory.
GROUP_ASSETS = 2048
GROUP_ROWS = 2_000_000

Span = tuple[np.datetime64 | None, np.datetime64 | None]


@dataclass(frozen=True)
class Asset:
    """An asset in a run: as the store has it, and the prices that this run reads."""

    stored: StoredAsset
    prices: PriceSeries


class Run:
    """Nothing is written until some source has given usable prices."""

    def __init__(
        self, command: str, strategy: Strategy, database: Database, workers: Workers
    ) -> None:
        self.command, self.strategy, self.database, self.workers = (
            command,
            strategy,
            database,
            workers,
        )
        self.window = strategy.detector.window
        self.counts = Counter(n_assets=0, n_failed=0, n_readings=0, n_fits=0)
        self._ids: runs.RunIds | None = None
        self._planned = 0

    @property
    def ids(self) -> runs.RunIds:
        assert self._ids is not None, "no asset has been admitted"
        return self._ids

    def groups(
        self, sources: Sequence[DataSource], span: Span
    ) -> Iterator[tuple[list[Asset], list[Failure]]]:
        """Read and store the sources' prices, a group at a time. Ends the run after the last."""
        fetched: list[tuple[DataSource, PriceSeries]] = []
        failures, rows = [], 0
        for number, source in enumerate(sources, 1):
            try:
                fetched.append((source, self._fetch(source, span)))
                rows += len(fetched[-1][1])
            except LpplmonError as error:
                failures.append(Failure(source.name, error))
            if len(sources) > 1:
                self.workers.progress("Reading prices", number, len(sources))
            if number == len(sources) or len(fetched) >= GROUP_ASSETS or rows >= GROUP_ROWS:
                assets = self._admit(fetched, span, failures) if fetched else []
                self.counts.update(n_assets=len(assets), n_failed=len(failures))
                yield assets, failures
                fetched, failures, rows = [], [], 0
        if self._ids is not None:
            with self.database.write() as connection:
                runs.finish_run(connection, self.ids.run, **self.counts)

    def _fetch(self, source: DataSource, span: Span) -> PriceSeries:
        stored = None
        if source.incremental and self.database.exists:
            with self.database.read() as connection:
                stored = load_asset(connection, source.name)
        try:
            if not source.incremental:
                prices = source.prices(*span)
            elif stored and stored.origin == source.origin:
                return self._named(source, history.fetch_update(source, stored.prices))
            else:
                prices = source.prices()
        except LpplmonError:
            raise
        except Exception as error:  # a fault in one source must not stop the others
            raise RunError(f"{source.name}: its source raised {type(error).__name__}") from error
        prices = self._named(source, prices)
        prices.between(*span).require_rows(self.window)
        return prices

    @staticmethod
    def _named(source: DataSource, prices: PriceSeries) -> PriceSeries:
        return (
            prices
            if prices.name == source.name
            else PriceSeries(source.name, prices.times, prices.closes)
        )

    def _admit(
        self, fetched: list[tuple[DataSource, PriceSeries]], span: Span, failures: list[Failure]
    ) -> list[Asset]:
        assets = []
        with self.database.write() as connection:
            for source, prices in fetched:
                try:
                    assets.append(self._store_prices(connection, source, prices, span))
                except LpplmonError as error:
                    failures.append(Failure(source.name, error))
            if assets and self._ids is None:
                self._ids = runs.start_run(connection, self.command, self.strategy)
        return assets

    def _store_prices(
        self, connection: Connection, source: DataSource, fetched: PriceSeries, span: Span
    ) -> Asset:
        origin, known, restated = source.origin, fetched, False
        before = load_asset(connection, source.name)
        if before is not None:
            history.check_same_asset(before, origin, fetched)
            merge = history.merge_update if source.incremental else history.merge_reading
            known, restated = merge(before.prices, fetched)
        prices = (known if source.incremental else fetched).between(*span)
        prices.require_rows(self.window)
        if restated:
            log.warning(
                "%s: past prices have changed; the fits that used them are redone.", source.name
            )
        return Asset(save_asset(connection, before, known, origin, restated=restated), prices)

    def read(self, assets: Sequence[Asset], ends: Sequence[Ints]) -> None:
        """See that the store has a reading of today's prices at each of the assets' `ends`."""
        with self.database.write() as connection:
            missing = [self._missing(connection, *pair) for pair in zip(assets, ends, strict=True)]
        self._planned += sum(map(len, missing))
        series = [asset.prices for asset in assets]
        keep_all = self.strategy.keep == "all"
        for batch, found in roll(self.strategy.detector, series, missing, self.workers):
            source = self._provenance(assets, batch)
            with self.database.write() as connection:  # a kill loses only the batches in flight
                self.check_current(connection, [assets[piece.series] for piece in batch.pieces])
                save_readings(connection, self.ids.detector, found, source, keep_all=keep_all)
            count = len(found.score)
            self.counts.update(n_readings=count, n_fits=count * len(found.fits))
            self.workers.progress("Fitting", self.counts["n_readings"], self._planned)

    def scores(self, connection: Connection, asset: Asset, ends: Ints) -> Floats:
        """The stored scores at `ends`, once `read` has seen to them."""
        dates = asset.prices.times[ends]
        stored = load_readings(connection, asset.stored.id, self.ids.detector, dates)
        wanted = np.isin(stored.dates, dates)
        expected = history.fingerprints(asset.prices, ends, self.window)
        if not np.array_equal(stored.fingerprints[wanted], expected):
            raise _overtaken(asset)
        return stored.scores[wanted]

    def check_current(self, connection: Connection, assets: Sequence[Asset]) -> None:
        for asset in assets:
            if not is_current(connection, asset.stored):
                raise _overtaken(asset)

    def _missing(self, connection: Connection, asset: Asset, ends: Ints) -> Ints:
        """Delete the readings whose prices have changed, and say which windows need reading."""
        if not len(ends):
            return ends
        key, times = (asset.stored.id, self.ids.detector), asset.prices.times
        stored = load_readings(connection, *key, times[[ends[0], -1]])
        if not len(stored.dates):
            return ends
        rows = np.searchsorted(times, stored.dates)
        sound = stored.fingerprints == history.fingerprints(asset.prices, rows, self.window)
        delete_readings(connection, *key, stored.dates[~sound])
        # A changed reading is redone even if it falls between this run's steps.
        redone = rows[~sound & (times[rows] == stored.dates)]
        return np.setdiff1d(np.concatenate([ends, redone]), rows[sound])

    def _provenance(self, assets: Sequence[Asset], batch: Batch) -> Provenance:
        ids, times, ends, closes, hashes, length = [], [], [], [], [], 0
        for owner, rows in batch.pieces:
            prices, first = assets[owner].prices, rows[0] - self.window + 1
            ids.append(np.full(len(rows), assets[owner].stored.id))
            times.append(prices.times[first : rows[-1] + 1])
            ends.append(length + rows - first)
            closes.append(prices.closes[rows])
            hashes.append(history.fingerprints(prices, rows, self.window))
            length += len(times[-1])
        join = np.concatenate
        return Provenance(
            join(ids), join(times), join(ends), join(closes), join(hashes), batch.cadence
        )


def _overtaken(asset: Asset) -> RunError:
    return RunError(
        f"{asset.prices.name}: another run stored different prices meanwhile; run again"
    )
