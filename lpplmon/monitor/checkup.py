"""Judges each asset's health after an update, and says which changes of it to tell."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lpplmon.core.dates import DAY, SECOND
from lpplmon.core.prices import PriceSeries
from lpplmon.monitor.calendars import EVERY_DAY, WEEKDAYS, session_after
from lpplmon.monitor.roster import Member
from lpplmon.monitor.watch import Latest
from lpplmon.store.monitoring.health import AssetHealth

FAILURES_TO_TELL = 3
"""Fewer in a row are usually a passing fault."""

ROWS_OF_CADENCE = 250


class Sighting(NamedTuple):
    """What a successful update found."""

    recent: PriceSeries
    latest: Latest


@dataclass(frozen=True)
class Checkup:
    monitor: str
    now: np.datetime64
    delay: np.timedelta64

    def judge(
        self, member: Member, found: Sighting | str, before: AssetHealth | None
    ) -> AssetHealth:
        """`found` is an error's message if the update failed. What was known then stands."""
        before = before or AssetHealth(
            last_error=None, failures=0, stale=False, checked_at=self.now
        )
        health = replace(
            before,
            monitor=self.monitor,
            entry=member.entry.key,
            calendar=member.entry.table.calendar or before.calendar,
            checked_at=self.now,
        )
        if isinstance(found, str):
            health = replace(health, last_error=found, failures=before.failures + 1)
        else:
            health = self._seen(member, found, health)
        health = replace(health, stale=health.overdue(self.now))
        recovered = _troubled(before) and not _troubled(health)
        return replace(health, recoveries=before.recoveries + recovered)

    def _seen(self, member: Member, found: Sighting, health: AssetHealth) -> AssetHealth:
        table, cadence, last = member.entry.table, found.recent.cadence, found.recent.times[-1]
        calendar = table.calendar or (EVERY_DAY if cadence.seven_day else WEEKDAYS)
        source, stale_at = member.source, None
        if table.stale_after and not str(source.origin).startswith("sample:"):
            # A weekly or monthly bar may be dated at its start, so the next takes two to come.
            allowed = 2 * cadence.bar * SECOND if cadence.bar * SECOND > DAY else 0 * SECOND
            usual_lag = 0 if "stale_after" in table.model_fields_set else source.publication_delay
            overdue = session_after(calendar, last + allowed, table.stale_after + usual_lag)
            stale_at = overdue.close + self.delay
        return replace(
            health,
            last_error=None,
            failures=0,
            stale_at=stale_at,
            last_date=last,
            last_price=float(found.recent.closes[-1]),
            score=found.latest.score,
            alarm_since=found.latest.alarm_since,
            data=found.latest.data,
            rows_needed=found.latest.rows_needed,
            strategy=member.entry.strategy.name,
            calendar=calendar,
        )


def notices(
    before: Mapping[str, AssetHealth], after: Mapping[str, AssetHealth]
) -> dict[str, dict[str, AssetHealth]]:
    """The assets to tell of, by kind of message. Each trouble is told once, when it starts."""
    found: dict[str, dict[str, AssetHealth]] = defaultdict(dict)
    for name, health in after.items():
        old = before.get(name)
        if health.failures == FAILURES_TO_TELL:
            found["failing"][name] = health
        elif health.stale and health.failures < FAILURES_TO_TELL and not (old and old.stale):
            found["stale"][name] = health
        elif old and health.recoveries > old.recoveries:
            found["recovered"][name] = health
    return found


def _troubled(health: AssetHealth) -> bool:
    return health.stale or health.failures >= FAILURES_TO_TELL
