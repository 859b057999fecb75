"""What the report pages read. Each query is bounded by what a page draws."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from lpplmon.alarms.episodes import in_alarm
from lpplmon.analysis.diagnosis.figures import QualifiedFit
from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.dates import SECOND, TIME
from lpplmon.model.lppl.curve import Curve
from lpplmon.store.schema import assets, detectors, fits, readings, runs, scans, strategies, tracks
from lpplmon.store.tracks import Spell, load_episodes, load_phases


@dataclass(frozen=True)
class StoredStrategy:
    id: int
    detector_id: int
    name: str
    meaning: str
    """What the score means, in words."""
    definition: Mapping[str, Any]
    """Plain data: the classes that it names are not loaded."""


class Span(NamedTuple):
    """The dates that one track covers."""

    track_id: int
    step: int
    first: np.datetime64
    last: np.datetime64
    previous: np.datetime64 | None
    """What `last` was before the latest update."""


@dataclass(frozen=True)
class Watch:
    """One strategy on one asset, however it was run: replayed, monitored or scanned."""

    asset: str
    asset_id: int
    group: str
    strategy: StoredStrategy
    date: np.datetime64
    """Of the latest reading whose alarm is known."""
    spans: tuple[Span, ...]
    """The finest and longest first."""


class History(NamedTuple):
    dates: Times
    scores: Floats
    alarm: Bools


class Reading(NamedTuple):
    n_fits: int
    n_qualified: int
    rejections: dict[str, int]
    details: dict[str, float | None]


class QualifiedFits(NamedTuple):
    """Columns, oldest first."""

    ends: Times
    rows: Ints
    tc: Times
    whole: bool
    """False if older ones were left out."""


def asset_names(connection: sa.Connection) -> list[str]:
    return list(connection.scalars(sa.select(assets.c.name).order_by(assets.c.name)))


def load_watches(connection: sa.Connection) -> list[Watch]:
    """Every asset under every strategy that has judged it, by name.

    Of two versions of a strategy with one name, the one that reaches the later date is kept, or
    else the one that ran last.
    """
    spans: defaultdict[tuple[int, int], list[Span]] = defaultdict(list)
    dates: defaultdict[tuple[int, int], list[np.datetime64]] = defaultdict(list)
    moved = sa.select(tracks).where(tracks.c.last_date.is_not(None))
    for row in connection.execute(moved.order_by(tracks.c.step, tracks.c.first_date)):
        key = row.asset_id, row.strategy_id
        spans[key].append(Span(row.id, row.step, row.first_date, row.last_date, row.previous_date))
        dates[key].append(row.last_date)
    pair = scans.c.asset_id, scans.c.strategy_id
    for asset_id, strategy_id, date in connection.execute(
        sa.select(*pair, sa.func.max(scans.c.date)).group_by(*pair)
    ):
        dates[asset_id, strategy_id].append(date)

    named = sa.select(assets.c.id, assets.c.name, assets.c.group)
    names = {asset_id: (name, group or "") for asset_id, name, group in connection.execute(named)}
    known = _strategies(connection)
    order = {strategy_id: place for place, strategy_id in enumerate(known)}
    kept = {}
    for key in sorted(dates, key=lambda key: (max(dates[key]), order[key[1]])):
        (asset, group), strategy = names[key[0]], known[key[1]]
        kept[asset, strategy.name] = Watch(
            asset, key[0], group, strategy, max(dates[key]), tuple(spans[key])
        )
    return [kept[key] for key in sorted(kept)]


def _strategies(connection: sa.Connection) -> dict[int, StoredStrategy]:
    """By id, the one that ran last at the end."""
    last_run = sa.select(sa.func.max(runs.c.id)).where(runs.c.strategy_id == strategies.c.id)
    query = sa.select(strategies, detectors.c.meaning).join(detectors)
    return {
        row.id: StoredStrategy(
            row.id, row.detector_id, row.name, row.meaning, json.loads(row.definition)
        )
        for row in connection.execute(query.order_by(last_run.scalar_subquery()))
    }


def load_history(connection: sa.Connection, watch: Watch, since: np.datetime64) -> History:
    """The readings whose alarm is known, as `reading_history` has them but several times faster."""
    query = sa.select(_text(readings.c.date), readings.c.score).where(
        _of(readings, watch), readings.c.date.between(since, watch.date)
    )
    dates, scores = _columns(connection, query.order_by(readings.c.date), TIME, np.float64)
    scanned = _scans(watch, _text(scans.c.date), scans.c.alarm).where(scans.c.date >= since)
    scan_dates, scan_alarms = _columns(connection, scanned, TIME, np.bool_)
    known, alarm = np.isin(dates, scan_dates), np.isin(dates, scan_dates[scan_alarms])
    for span in reversed(watch.spans):  # so that the finest and longest has the last word
        covered = (dates >= span.first) & (dates <= span.last)
        alarm[covered] = in_alarm(load_episodes(connection, span.track_id), dates[covered])
        known |= covered
    return History(dates[known], scores[known], alarm[known])


def load_scanned(
    connection: sa.Connection, watch: Watch, longest_gap: np.timedelta64
) -> tuple[list[Spell], np.datetime64 | None]:
    """Where a scan gave the latest reading: the spells of phase, and the date judged before it.

    Scans carry on from the latest track. There are no spells if the last scan found no phase.
    Between two phases found more than `longest_gap` apart lies a spell with an empty name.
    """
    found: list[Any] = [*connection.execute(_scans(watch, scans.c.date, scans.c.phase))]
    spells, dates, judged = [], [scan.date for scan in found[:-1]], None
    if span := max(watch.spans, key=lambda span: span.last, default=None):
        spells, judged = load_phases(connection, span.track_id), span.last
        found = [scan for scan in found if scan.date > span.last]
        dates.append(span.last)
    for date, phase in (scan for scan in found if scan.phase):
        if judged is not None and date - judged > longest_gap:
            spells.append(Spell(judged + SECOND, ""))
        if not (spells and spells[-1].phase == phase):
            spells.append(Spell(date, phase))
        judged = date
    return spells if found[-1].phase else [], max(dates, default=None)


def load_reading(connection: sa.Connection, watch: Watch) -> Reading | None:
    """What lies behind the latest score. None if it was deleted, to be redone on new prices."""
    query = sa.select(readings).where(_of(readings, watch), readings.c.date == watch.date)
    if (row := connection.execute(query).first()) is None:
        return None
    return Reading(row.n_fits, row.n_qualified, json.loads(row.rejections), json.loads(row.details))


def load_latest_fits(connection: sa.Connection, watch: Watch) -> list[QualifiedFit]:
    """The stored fits that qualified at the latest reading, shortest first."""
    curve = [fits.c[field.name.lower()] for field in fields(Curve)]
    query = sa.select(fits.c.n_rows, fits.c.label, fits.c.tc, *curve).where(
        _of(fits, watch), fits.c.end_date == watch.date, fits.c.qualified
    )
    rows = connection.execute(query.order_by(fits.c.n_rows, fits.c.label))
    return [QualifiedFit(n, label, tc, Curve(*values)) for n, label, tc, *values in rows]


def load_qualified_fits(
    connection: sa.Connection, watch: Watch, since: np.datetime64, most: int
) -> QualifiedFits:
    """The latest `most` fits that qualified, less any date that this limit would cut in two."""
    query = sa.select(_text(fits.c.end_date), fits.c.n_rows, _text(fits.c.tc)).where(
        _of(fits, watch), fits.c.end_date.between(since, watch.date), fits.c.qualified
    )
    latest = query.order_by(fits.c.end_date.desc()).limit(most + 1)
    ends, rows, tc = (column[::-1] for column in _columns(connection, latest, TIME, np.int64, TIME))
    whole = len(ends) <= most
    kept = slice(0 if whole else np.searchsorted(ends, ends[0], "right"), None)
    return QualifiedFits(ends[kept], rows[kept], tc[kept], whole)


def _scans(watch: Watch, *columns: sa.ColumnElement[Any]) -> sa.Select[Any]:
    own = scans.c.asset_id == watch.asset_id, scans.c.strategy_id == watch.strategy.id
    return sa.select(*columns).where(*own).order_by(scans.c.date)


def _of(table: sa.Table, watch: Watch) -> sa.ColumnElement[bool]:
    detector_id = watch.strategy.detector_id
    return (table.c.asset_id == watch.asset_id) & (table.c.detector_id == detector_id)


def _text(column: sa.Column[Any]) -> sa.ColumnElement[str]:
    """Dates as text, which numpy parses a column at a time."""
    return sa.cast(column, sa.Text).label(f"{column.name}_text")


def _columns(connection: sa.Connection, query: sa.Executable, *types: Any) -> list[np.ndarray]:
    rows = connection.execute(query).all()
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    return [np.array(column, kind) for column, kind in zip(columns, types, strict=True)]
