"""Monitor: one update of every asset, from prices to delivered messages."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from lpplmon.alarms.phases import BUBBLE, BURSTING
from lpplmon.core.dates import iso, utc_now
from lpplmon.core.errors import LpplmonError, RunError
from lpplmon.core.results import Result
from lpplmon.core.spelling import as_key, spelled
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.windows import TooFewRows
from lpplmon.monitor.checkup import ROWS_OF_CADENCE, Checkup, Sighting, notices
from lpplmon.monitor.config import Config
from lpplmon.monitor.notify.delivery import deliver
from lpplmon.monitor.notify.messages import compose, health_message
from lpplmon.monitor.notify.targets import LogTarget, Target, open_targets
from lpplmon.monitor.roster import Member, call_roster
from lpplmon.monitor.status import asset_notes, phase_notes
from lpplmon.monitor.stopping import Stopper
from lpplmon.monitor.watch import Latest, Watch
from lpplmon.scheduler.results import Failure
from lpplmon.scheduler.run import Asset, Run
from lpplmon.scheduler.scheduler import advance
from lpplmon.sources.base import DataSource, rulings_of
from lpplmon.sources.checks.quality import data_warnings
from lpplmon.store.assets import load_asset, save_groups
from lpplmon.store.fitstore import FitStore
from lpplmon.store.monitoring import outbox
from lpplmon.store.monitoring.health import AssetHealth, forget_health, load_health, save_health

log = logging.getLogger(__name__)

# A new asset's whole history is scored while the store is locked, so few go in at a time.
NEW_ASSETS_AT_ONCE = 25


@dataclass(frozen=True)
class Update(Result):
    """What one update of a monitor did."""

    assets: Mapping[str, AssetHealth]
    """The state of each asset that it checked, by name."""
    messages: tuple[outbox.Message, ...]
    """The new messages, each in full, even if the targets got them in a digest."""
    failed_targets: Mapping[str, str]
    """Why each target that failed did so. Its messages wait for the next update."""
    store_error: str | None = None
    """Why the store could not be written, if it could not."""
    report_error: str | None = None
    """Why the pages could not be written, if they could not."""

    @property
    def problems(self) -> list[str]:
        """One line for each thing that failed. Stale prices are news, and not a failure."""
        errors = {name: health.last_error for name, health in self.assets.items()}
        errors |= {"report": self.report_error} if self.report_error else {}
        named = [*errors.items(), *self.failed_targets.items()]
        lines = [e if e.startswith(f"{name}:") else f"{name}: {e}" for name, e in named if e]
        return [*lines, self.store_error] if self.store_error else lines

    def summary(self) -> str:
        """The counts, then the assets that are bursting, in a bubble, warming up or suspect."""
        states = self.assets.values()
        counts = (
            f"Assets checked: {len(states):,}. "
            f"Bursting: {sum(health.phase == BURSTING for health in states):,}. "
            f"In a bubble: {sum(health.phase == BUBBLE for health in states):,}. "
            f"In alarm: {sum(health.alarm_since is not None for health in states):,}. "
            f"Stale: {sum(health.stale for health in states):,}. "
            f"Failing: {sum(health.failures > 0 for health in states):,}. "
            f"New messages: {len(self.messages):,}."
        )
        return "\n\n".join([counts, *phase_notes(self.assets), *asset_notes(self.assets)])

    def to_frame(self) -> pd.DataFrame:
        """A row for each asset that was checked, with its phase, alarm and any error."""
        return pd.DataFrame({"asset": name} | asdict(h) for name, h in self.assets.items())


class Monitor:
    """Watches the assets that a monitor file lists, and sends its messages.

    Args:
        file: The path of the monitor file, such as the one that `lpplmon init` writes.
        store: A store to use in place of the file's `db`.
        workers: The threads or cluster that fit the windows.
    """

    def __init__(
        self, file: str | Path, store: FitStore | None = None, *, workers: Workers = SERIAL
    ) -> None:
        self.config = Config(file)
        self.store = store or self.config.store()
        self.workers = workers
        self.name = self.config.monitor_name(self.store.database)
        self.delay = np.timedelta64(60 * self.config.delay_minutes, "s")
        self.stopper = Stopper()
        self._log = LogTarget(self.name)
        # The log comes last, so that one on a full disk keeps no message from the others.
        self._targets: list[Target] = [*open_targets(self.config), self._log]
        self._keys = [target.key for target in self._targets]
        self._roster: dict[str, Member] = {}  # kept, so that an unchanged file is not parsed again

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.store.close()

    def update(self, skip: Collection[str] = ()) -> Update:
        """Bring each asset but those in `skip` up to date, and send whatever is waiting.

        What fails is listed in the result's `problems`, and stops nothing else.

        Args:
            skip: The names of assets to leave as they are.
        """
        checked: dict[str, AssetHealth] = {}
        logged, failed_targets, store_error = [], {}, None
        try:
            checked = self._check(skip)
        except RunError as error:
            store_error = str(error)
        try:
            for target, message, fault in deliver(self.store.database, self._targets, self.stopper):
                if fault:
                    failed_targets[target.label] = f"{fault}; its messages will be tried again"
                elif target is self._log:
                    logged.append(message)
        except RunError as error:
            store_error = store_error or str(error)
        report_error = self._write_report() if checked else None
        return Update(checked, tuple(logged), failed_targets, store_error, report_error)

    def announce(self, kind: str, title: str, text: str) -> dict[str, str | None]:
        """Send one message now, without the store, and return each target's error or None.

        Args:
            kind: What it is about. `raised` is sent as a warning, and `failing` as a failure.
            title: Its title.
            text: Its text.
        """
        now = utc_now()
        message = compose(kind, title, [text], identity=(self.name, iso(now)), date=now)
        return {target.label: target.send(message) for target in self._targets[:-1]}

    @spelled(as_key)
    def _check(self, skip: Collection[str]) -> dict[str, AssetHealth]:
        database, now = self.store.database, utc_now()
        with database.write() as connection:
            outbox.register_targets(connection, self.name, {t.key: t.label for t in self._targets})
            known = load_health(connection, self.name)
        roster = self._roster = call_roster(self.config, known)
        found = dict(self._advance([m for name, m in roster.items() if name not in skip], known))
        checkup, entries = Checkup(self.name, now, self.delay), {e.key for e in self.config.entries}
        with database.write() as connection:
            known = load_health(connection, self.name)  # a second monitor may have been quicker
            checked = {
                name: checkup.judge(member, found[name], known.get(name))
                for name, member in roster.items()
                if name in found
            }
            gone = {name: health for name, health in known.items() if name not in roster}
            save_health(connection, checked)
            had_one = {name for name, health in known.items() if health.group}
            groups = {n: h.group for n, h in checked.items() if h.group or n in had_one}
            save_groups(connection, groups)
            forget_health(connection, self.name, gone)
            dropped = {n: h for n, h in gone.items() if h.entry in entries and h.last_price}
            for kind, assets in (notices(known, checked) | {"dropped": dropped}).items():
                if assets:
                    outbox.post(connection, health_message(kind, assets, now), self._keys)
        return checked

    def _advance(
        self, members: Sequence[Member], known: Mapping[str, AssetHealth]
    ) -> Iterator[tuple[str, Sighting | str]]:
        """Each asset's name, with what was found or why nothing was. One run for each strategy."""
        groups: dict[tuple[str, date | None], list[Member]] = defaultdict(list)
        for member in members:
            groups[member.entry.table.strategy, member.entry.table.start].append(member)
        ready = {name: h.strategy for name, h in known.items() if not h.rows_needed}
        for (_, start), group in groups.items():
            strategy, sources = group[0].entry.strategy, [member.source for member in group]
            old = [source for source in sources if ready.get(source.name) == strategy.name]
            new = [source for source in sources if ready.get(source.name) != strategy.name]
            firsts = range(0, len(new), NEW_ASSETS_AT_ONCE)
            run = Run("monitor", strategy, self.store.database, self.workers)
            for batch in filter(None, [old, *(new[i : i + NEW_ASSETS_AT_ONCE] for i in firsts)]):
                yield from self._advance_batch(run, batch, start, known)

    def _advance_batch(
        self,
        run: Run,
        sources: Sequence[DataSource],
        start: date | None,
        known: Mapping[str, AssetHealth],
    ) -> Iterator[tuple[str, Sighting | str]]:
        watch = Watch(run, self._keys, self.config, known)
        left = {each.name: each for each in sources}
        try:
            for outcome in advance(run, sources, start, hook=watch):
                if isinstance(outcome, Failure):
                    yield outcome.asset, self._unread(left.pop(outcome.asset), outcome.error, start)
                    continue
                prices = outcome[0].prices
                del left[prices.name]
                _warn_of_bad_data(outcome[0], known.get(prices.name))
                yield prices.name, Sighting(prices[-ROWS_OF_CADENCE:], watch.latest[prices.name])
        except RunError:
            raise
        except Exception as error:  # a user's detector may fail on one asset's prices: find which
            for name, source in left.items():
                if len(sources) > 1:
                    yield from self._advance_batch(run, [source], start, known)
                else:
                    yield name, f"strategy {run.strategy.name} failed: {_described(error)}"

    def _unread(
        self, source: DataSource, error: LpplmonError, start: date | None
    ) -> Sighting | str:
        """A short history is warming up, unless the store shows that it used to be long enough."""
        if not (isinstance(error, TooFewRows) and error.prices):
            return str(error)
        with self.store.database.read() as connection:
            stored = load_asset(connection, source.name)
        if stored and (had := len(stored.prices.between(start))) >= error.window:
            return f"too few rows: {len(error.prices):,}, though the source used to have {had:,}"
        data = rulings_of(source).screen(error.prices).data(error.window)
        latest = Latest(
            data, phase_since=error.prices.times[0], rows_needed=error.window - len(error.prices)
        )
        return Sighting(error.prices[-ROWS_OF_CADENCE:], latest)

    def _write_report(self) -> str | None:
        if self.config.report is None:
            return None
        try:
            from lpplmon.report.site import write_site

            write_site(self.store, self.config.report)
        except Exception as error:  # the pages can be made again, and the monitor must go on
            return _described(error)
        return None


def _described(error: Exception) -> str:
    return str(error) if isinstance(error, LpplmonError) else f"{type(error).__name__}: {error}"


def _warn_of_bad_data(asset: Asset, before: AssetHealth | None) -> None:
    """Log what the rows since the last check bring. A move that is held has a message instead."""
    prices, seen_to = asset.prices, before.last_date if before else None
    old = 0 if seen_to is None else int(np.searchsorted(prices.times, seen_to, "right"))
    if old == len(prices):
        return
    recent = min(old, ROWS_OF_CADENCE)
    warnings = data_warnings(prices, asset.rulings, recent + len(prices) - old, held=False)
    told = data_warnings(prices[:old], asset.rulings, recent, held=False) if warnings else []
    for warning in warnings:
        if warning not in told:
            log.warning("%s", warning)
