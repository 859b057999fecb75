"""Run: one strategy's pass over some sources, from their prices to stored readings."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from lpplmon.core.arrays import Bools, Floats, Ints
from lpplmon.core.cadence import Cadence
from lpplmon.core.errors import LpplmonError, RunError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import Workers
from lpplmon.detectors.rolling import Part, roll_held
from lpplmon.detectors.windows import last_window, require_window
from lpplmon.scheduler import merging
from lpplmon.scheduler.merging import Span
from lpplmon.scheduler.restating import discard_outdated, still_true, stretch_fingerprints
from lpplmon.scheduler.results import Failure
from lpplmon.sources.base import DataSource, rulings_of
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.checks.rulings import Rulings
from lpplmon.sources.checks.screening import Screened
from lpplmon.store import runs
from lpplmon.store.assets import (
    Revision,
    StoredAsset,
    first_outdated,
    load_assets,
    save_assets,
    save_groups,
)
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
_LOOKED_UP_AT_ONCE = 100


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


class Known(NamedTuple):
    """What the store has at some rows. A score may be present and still be NaN."""

    scores: Floats
    present: Bools

    def take(self, places: Ints) -> "Known":
        return Known(self.scores[places], self.present[places])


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
        self.command, self.strategy, self.detector = command, strategy, strategy.detector
        self.database, self.workers = database, workers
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
        for number, (source, stored) in enumerate(self._with_stored(sources, span), 1):
            try:
                fetched.append((source, self._fetch(source, span, stored)))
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

    def _with_stored(
        self, sources: Sequence[DataSource], span: Span
    ) -> Iterator[tuple[DataSource, StoredAsset | None]]:
        """Each source, with what the store has of it where that decides which rows to ask for."""
        for first in range(0, len(sources), _LOOKED_UP_AT_ONCE):
            some, stored = sources[first : first + _LOOKED_UP_AT_ONCE], {}
            names = [source.name for source in some if source.incremental or span != (None, None)]
            if names and self.database.exists:
                with self.database.read() as connection:
                    stored = load_assets(connection, names)
            yield from ((source, stored.get(source.name)) for source in some)

    def _fetch(self, source: DataSource, span: Span, stored: StoredAsset | None) -> PriceSeries:
        update = source.incremental and stored and stored.origin == source.origin
        known = stored.prices if stored else None
        try:
            if not source.incremental:
                prices = merging.fetch_reading(source, span, known)
            else:
                prices = merging.fetch_update(source, known if update else None)
        except LpplmonError:
            raise
        except Exception as error:  # a fault in one source must not stop the others
            raise RunError(f"{source.name}: its source raised {type(error).__name__}") from error
        prices = prices if prices.name == source.name else replace(prices, name=source.name)
        if not update:
            self._require_window(prices.between(*span))
        return prices

    def _require_window(self, prices: PriceSeries) -> None:
        require_window(prices, last_window(self.detector, prices))

    def _admit(
        self, fetched: list[tuple[DataSource, PriceSeries]], span: Span, failures: list[Failure]
    ) -> list[Asset]:
        revisions, seen = {}, {}
        with self.database.write() as connection:
            before = load_assets(connection, [source.name for source, _ in fetched])
            for source, prices in fetched:
                name = source.name
                try:
                    revision, screened = self._revise(source, prices, span, before.get(name))
                except LpplmonError as error:
                    failures.append(Failure(name, error))
                    continue
                revisions[name], seen[name] = revision, (screened, rulings_of(source))
            stored = save_assets(connection, revisions)
            save_groups(
                connection, {s.name: s.group for s, _ in fetched if s.group and s.name in seen}
            )
            for name, revision in revisions.items():
                if revision.restated:
                    discard_outdated(connection, stored[name])
            if stored and self._ids is None:
                self._ids = runs.start_run(connection, self.command, self.strategy)
        return [
            Asset(stored[name], screened, rulings, last_window(self.detector, screened.prices))
            for name, (screened, rulings) in seen.items()
        ]

    def _revise(
        self, source: DataSource, fetched: PriceSeries, span: Span, before: StoredAsset | None
    ) -> tuple[Revision, Screened]:
        """The history to store, and the part of it that this run reads."""
        known, restated = fetched, False
        if before is not None:
            merging.check_same_asset(before, source.origin, fetched)
            merge = merging.merge_update if source.incremental else merging.merge_reading
            known, restated = merge(before.prices, fetched)
        judged = rulings_of(source).screen(known if source.incremental else fetched)
        screened = judged.between(*span)
        self._require_window(screened.prices)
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
        return Revision(before, whole, source.origin, restated or rejudged), screened

    def read(self, assets: Sequence[Asset], ends: Sequence[Ints]) -> list[Floats]:
        """Each asset's scores at its `ends`. What the store lacks is computed and stored."""
        with self.database.write() as connection:
            known = self.known(connection, assets, ends, renew=True)
        missing = [rows[~each.present] for rows, each in zip(ends, known, strict=True)]
        self._planned += sum(map(len, missing))
        series = [asset.screened for asset in assets]
        keep_all = self.strategy.keep == "all"
        for cadence, parts, found in roll_held(self.detector, series, missing, self.workers):
            source = self._provenance(assets, parts, cadence)
            with self.database.write() as connection:  # a kill loses only the batches in flight
                self.check_current(connection, [assets[part.owner] for part in parts])
                save_readings(connection, self.ids.detector, found, source, keep_all=keep_all)
            count = 0
            for part in parts:
                own = found.score[count : (count := count + len(part.ends))]
                known[part.owner].scores[ends[part.owner].searchsorted(part.rows)] = own
            self.counts.update(n_readings=count, n_fits=count * len(found.fits))
            self.workers.progress("Fitting", self.counts["n_readings"], self._planned)
        return [each.scores for each in known]

    def known(
        self,
        connection: Connection,
        assets: Sequence[Asset],
        ends: Sequence[Ints],
        *,
        renew: bool = False,
    ) -> list[Known]:
        """The stored scores at each asset's `ends` that were made from today's prices.

        `renew` deletes the other readings there, and those that lack fits which are now wanted.
        """
        detector, found, outdated = self.ids.detector, [], {}
        spans = {a.stored.id: a.prices.times[rows] for a, rows in zip(assets, ends, strict=True)}
        stored, thinned = load_readings(connection, detector, spans), {}
        if renew and self.strategy.keep == "all":
            thinned = load_thinned(connection, detector, {key: spans[key] for key in stored})
        for asset, (key, dates) in zip(assets, spans.items(), strict=True):
            found.append(Known(np.full(len(dates), np.nan), np.zeros(len(dates), bool)))
            if old := stored.get(key):
                places = dates.searchsorted(old.dates)
                wanted = dates[places] == old.dates
                usable = wanted & still_true(old, asset.screened, self.detector)
                if key in thinned:
                    usable &= ~np.isin(old.dates, thinned[key])
                found[-1].scores[places[usable]] = old.scores[usable]
                found[-1].present[places[usable]] = True
                outdated[key] = old.dates[wanted & ~usable]
        if renew:
            delete_readings(connection, detector, outdated)
        return found

    def scores(self, connection: Connection, asset: Asset, ends: Ints) -> Floats:
        """The stored scores at `ends`, once `read` has seen to them."""
        (known,) = self.known(connection, [asset], [ends])
        if not known.present.all():
            raise _overtaken(asset.stored)
        return known.scores

    def check_current(self, connection: Connection, assets: Sequence[Asset]) -> None:
        if outdated := first_outdated(connection, [asset.stored for asset in assets]):
            raise _overtaken(outdated)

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
            hashes.append(stretch_fingerprints(part.stretch, part.ends))
            length += len(times[-1])
        join = np.concatenate
        return Provenance(
            join(ids), join(times), join(ends), join(dates), join(closes), join(hashes), cadence
        )


def _overtaken(asset: StoredAsset) -> RunError:
    return RunError(
        f"{asset.prices.name}: another run stored different prices meanwhile; run again"
    )
