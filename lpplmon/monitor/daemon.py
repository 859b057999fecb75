"""The clock: updates each asset after its market's close, for as long as the process lives."""

import logging
from collections.abc import Mapping
from datetime import UTC
from threading import Event

import numpy as np
from apscheduler.schedulers.background import BackgroundScheduler

from lpplmon.core.dates import iso, utc_now
from lpplmon.core.errors import InputError, LpplmonError
from lpplmon.monitor.calendars import last_closed, next_to_close
from lpplmon.monitor.checkup import FAILURES_TO_TELL
from lpplmon.monitor.monitor import Monitor
from lpplmon.store.monitoring.health import AssetHealth

log = logging.getLogger(__name__)

MINUTE = np.timedelta64(60, "s")
SOURCE_RETRY = 15 * MINUTE, 240 * MINUTE
"""The first and the longest wait for prices that are late or failing."""
OWN_RETRY = MINUTE, 30 * MINUTE
"""The same for a target or the store."""
_CLOCK_CHECK_SECONDS = 1  # also bounds the wait of a signal that lands just before a sleep


def next_check(health: AssetHealth, delay: np.timedelta64) -> np.datetime64:
    """After the next close, or sooner while the last close's price is wanting."""
    checked = health.checked_at
    regular = next_to_close(health.calendar, checked - delay).close + delay
    if health.failures:
        return min(regular, checked + _doubled(health.failures, *SOURCE_RETRY))
    last = last_closed(health.calendar, checked - delay)
    if (
        health.stale_at is not None
        and health.last_date is not None
        and health.last_date < last.date
    ):
        late_by = checked - last.close - delay  # waiting as long again doubles the waits
        return min(regular, checked + min(max(late_by, SOURCE_RETRY[0]), SOURCE_RETRY[1]))
    return regular


class Daemon:
    """What is due is worked out afresh at each waking, so no missed run needs making up."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._due: dict[str, np.datetime64] = {}
        self._retries = self._breakdowns = 0

    def run(self) -> None:
        """Until SIGTERM or Ctrl-C. Only a bad file or store at the start ends it sooner."""
        scheduler, woken = BackgroundScheduler(timezone=UTC), Event()
        stopper = self._monitor.stopper
        if note := self._monitor.config.strategy_note:
            log.info("%s", note)
        scheduler.start()
        try:
            # The work stays on this thread, where a signal can cut short a hung request.
            with stopper.listening():
                starting = True
                while True:
                    moment, starting = self._work(starting), False
                    log.info("Next check at %s UTC.", iso(moment))
                    woken.clear()
                    at = f"{moment}Z"
                    scheduler.add_job(woken.set, "date", run_date=at, misfire_grace_time=None)
                    stopper.check()
                    while not woken.wait(_CLOCK_CHECK_SECONDS):
                        stopper.check()
                        scheduler.wakeup()  # its timer stands still while the machine sleeps
        finally:
            scheduler.shutdown()
        log.info("Stopped.")

    def _work(self, starting: bool) -> np.datetime64:
        """Update what is due, and say when to wake next."""
        now = utc_now()
        skip = {name for name, due in self._due.items() if due > now}
        try:
            update = self._monitor.update(skip)
        except Exception as error:
            if starting and isinstance(error, InputError):
                raise
            # Another error's text is not ours, and could hold a secret.
            reason = str(error) if isinstance(error, LpplmonError) else type(error).__name__
            log.error("%s", reason)
            return self._plan(skip, {}, reason, retry=True)
        if update.assets:
            log.info("%s UTC: %s", iso(now), update.summary())
        for problem in update.problems:
            log.error("%s", problem)
        retry = bool(update.failed_targets or update.store_error)
        return self._plan(skip, update.assets, update.store_error, retry=retry)

    def _plan(
        self, skip: set[str], checked: Mapping[str, AssetHealth], error: str | None, *, retry: bool
    ) -> np.datetime64:
        self._due = {name: self._due[name] for name in skip} | {
            name: next_check(health, self._monitor.delay) for name, health in checked.items()
        }
        self._retries = self._retries + 1 if retry else 0
        self._breakdowns = self._breakdowns + 1 if error else 0
        if self._breakdowns == FAILURES_TO_TELL:  # the outbox is out of reach too
            self._monitor.announce("failing", "lpplmon: the monitor cannot update", str(error))
        moments = list(self._due.values())
        if retry or not moments:
            moments.append(utc_now() + _doubled(max(self._retries, 1), *OWN_RETRY))
        return min(moments)


def _doubled(tries: int, first: np.timedelta64, longest: np.timedelta64) -> np.timedelta64:
    return min(first * (1 << min(tries - 1, 10)), longest)
