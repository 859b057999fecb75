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
_MONTH = 28 * DAY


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
            group = member.group or before.group
            health = replace(health, last_error=found, failures=before.failures + 1, group=group)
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
            bar, unset = cadence.bar * SECOND, "stale_after" not in table.model_fields_set
            # A weekly or monthly bar may be dated at its start, so the next takes two to come.
            # Monthly statistics, such as house prices, are published up to two months later still.
            allowed = bar * (0 if bar <= DAY else 4 if unset and bar >= _MONTH else 2)
            usual_lag = source.publication_delay if unset else 0
            overdue = session_after(calendar, last + allowed, table.stale_after + usual_lag)
            stale_at = overdue.close + self.delay
        return replace(
            health,
            last_error=None,
            failures=0,
            stale_at=stale_at,
            last_date=last,
            last_price=float(found.recent.closes[-1]),
            previous_date=health.previous_date if last == health.last_date else health.last_date,
            group=member.group,
            strategy=member.entry.strategy.name,
            calendar=calendar,
            **found.latest._asdict(),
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
