"""Run: one strategy's pass over some sources, from their prices to stored readings."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection

from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.cadence import Cadence
from lpplmon.core.errors import LpplmonError, RunError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import Workers
from lpplmon.detectors.rolling import Part, roll_held
from lpplmon.detectors.windows import last_window, require_window, window_lengths
from lpplmon.scheduler import merging
from lpplmon.scheduler.merging import Span
from lpplmon.scheduler.restating import discard_outdated, still_true
from lpplmon.scheduler.results import Failure
from lpplmon.sources.base import DataSource, rulings_of
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.checks.rulings import Rulings
from lpplmon.sources.checks.screening import Screened
from lpplmon.store import runs
from lpplmon.store.assets import StoredAsset, is_current, load_asset, save_asset
from lpplmon.store.database import Database
from lpplmon.store.readings import (
    Provenance,
    delete_readings,
    load_readings,
    load_thinned,
    save_readings,
)
from lpplmon.strategy import Strategy

log = logging.getLogger(__name__)

# Assets go through in groups: large enough to fill batches, small enough to bound memory.
GROUP_ASSETS = 2048
GROUP_ROWS = 2_000_000


@dataclass(frozen=True)
class Asset:
    """An asset in a run: as the store has it, and the prices that this run reads."""

    stored: StoredAsset
    screened: Screened
    rulings: Rulings
    window: int
    """The rows behind its last reading."""

    @property
    def prices(self) -> PriceSeries:
        return self.screened.prices


class Run:
    """Nothing is written until some source has given usable prices."""

    def __init__(
        self,
        command: str,
        strategy: Strategy,
        database: Database,
        workers: Workers,
        watch: DataWatch | None = None,
    ) -> None:
        self.command, self.strategy, self.database, self.workers = (
            command,
            strategy,
            database,
            workers,
        )
        self.detector = strategy.detector
        self.counts = Counter(n_assets=0, n_failed=0, n_readings=0, n_fits=0)
        self._ids: runs.RunIds | None = None
        self._planned, self._watch = 0, watch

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
        if (source.incremental or span != (None, None)) and self.database.exists:
            with self.database.read() as connection:
                stored = load_asset(connection, source.name)
        try:
            if not source.incremental:
                prices = merging.fetch_reading(source, span, stored.prices if stored else None)
            elif stored and stored.origin == source.origin:
                return self._named(source, merging.fetch_update(source, stored.prices))
            else:
                prices = source.prices()
        except LpplmonError:
            raise
        except Exception as error:  # a fault in one source must not stop the others
            raise RunError(f"{source.name}: its source raised {type(error).__name__}") from error
        prices = self._named(source, prices)
        self._require_window(prices.between(*span))
        return prices

    def _require_window(self, prices: PriceSeries) -> int:
        require_window(prices, window := last_window(self.detector, prices))
        return window

    @staticmethod
    def _named(source: DataSource, prices: PriceSeries) -> PriceSeries:
        return prices if prices.name == source.name else replace(prices, name=source.name)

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
        known, restated, before = fetched, False, load_asset(connection, source.name)
        if before is not None:
            merging.check_same_asset(before, source.origin, fetched)
            merge = merging.merge_update if source.incremental else merging.merge_reading
            known, restated = merge(before.prices, fetched)
        judged = rulings_of(source).screen(known if source.incremental else fetched)
        screened = judged.between(*span)
        window = self._require_window(screened.prices)
        if self._watch:
            self._watch(judged.prices.between(*span), rulings_of(source))
        suspects, rejudged = judged.suspects, False
        if restated:
            log.warning(
                "%s: past prices have changed; the fits that used them are redone.", source.name
            )
        elif before is not None:
            suspects, rejudged = merging.merge_suspects(before.screened, judged)
        whole = Screened(known, suspects, judged.repaired)
        stored = save_asset(connection, before, whole, source.origin, restated=restated or rejudged)
        if restated or rejudged:
            discard_outdated(connection, stored)
        return Asset(stored, screened, rulings_of(source), window)

    def read(self, assets: Sequence[Asset], ends: Sequence[Ints]) -> None:
        """See that the store has a reading of today's prices at each of the assets' `ends`."""
        with self.database.write() as connection:
            missing = [self._missing(connection, *pair) for pair in zip(assets, ends, strict=True)]
        self._planned += sum(map(len, missing))
        series = [asset.screened for asset in assets]
        keep_all = self.strategy.keep == "all"
        for cadence, parts, found in roll_held(
            self.strategy.detector, series, missing, self.workers
        ):
            source = self._provenance(assets, parts, cadence)
            with self.database.write() as connection:  # a kill loses only the batches in flight
                self.check_current(connection, [assets[part.owner] for part in parts])
                save_readings(connection, self.ids.detector, found, source, keep_all=keep_all)
            count = len(found.score)
            self.counts.update(n_readings=count, n_fits=count * len(found.fits))
            self.workers.progress("Fitting", self.counts["n_readings"], self._planned)

    def scores(self, connection: Connection, asset: Asset, ends: Ints) -> Floats:
        """The stored scores at `ends`, once `read` has seen to them."""
        dates = asset.prices.times[ends]
        stored = load_readings(connection, asset.stored.id, self.ids.detector, dates)
        wanted = np.isin(stored.dates, dates)
        windows = window_lengths(self.detector, asset.prices, ends)
        expected = merging.held_fingerprints(asset.screened, ends, windows)
        if not np.array_equal(stored.fingerprints[wanted], expected):
            raise _overtaken(asset)
        return stored.scores[wanted]

    def check_current(self, connection: Connection, assets: Sequence[Asset]) -> None:
        for asset in assets:
            if not is_current(connection, asset.stored):
                raise _overtaken(asset)

    def _missing(self, connection: Connection, asset: Asset, ends: Ints) -> Ints:
        """Delete the readings at `ends` that will not do, and say which windows need reading."""
        if not len(ends):
            return ends
        key, dates = (asset.stored.id, self.ids.detector), asset.prices.times[ends]
        stored = load_readings(connection, *key, dates)
        if not len(stored.dates):
            return ends
        usable = still_true(stored, asset.screened, self.detector)
        if self.strategy.keep == "all":
            usable &= ~np.isin(stored.dates, load_thinned(connection, *key, dates))
        delete_readings(connection, *key, np.intersect1d(stored.dates[~usable], dates))
        return ends[~np.isin(dates, stored.dates[usable])]

    def _provenance(
        self, assets: Sequence[Asset], parts: Sequence[Part], cadence: Cadence
    ) -> Provenance:
        ids, times, ends, dates, closes, hashes, length = [], [], [], [], [], [], 0
        for part in parts:
            asset, rows = assets[part.owner], part.rows
            first = part.ends[0] - part.stretch.window + 1
            ids.append(np.full(len(rows), asset.stored.id))
            times.append(part.stretch.prices.times[first : part.ends[-1] + 1])
            ends.append(length + part.ends - first)
            dates.append(asset.prices.times[rows])
            closes.append(asset.prices.closes[rows])
            hashes.append(merging.stretch_fingerprints(part.stretch, part.ends))
            length += len(times[-1])
        join = np.concatenate
        return Provenance(
            join(ids), join(times), join(ends), join(dates), join(closes), join(hashes), cadence
        )


def _overtaken(asset: Asset) -> RunError:
    return RunError(
        f"{asset.prices.name}: another run stored different prices meanwhile; run again"
    )
