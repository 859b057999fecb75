"""Readings and the fits behind them, moved as columns: this is the store's hot path."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.cadence import Cadence
from lpplmon.core.dates import TIME
from lpplmon.detectors.base import JudgedFits, Readings
from lpplmon.model.lppl.fits import FAILURES, VALUES
from lpplmon.store.database import among, execute_each, select_among
from lpplmon.store.schema import detectors, fits, readings, thinned, time_texts

Columns = dict[str, list[Any]]

ALL_TIME = np.array(["0001-01-01", "9999-12-31"], TIME)


def _in_span(table: sa.Table, *columns: sa.Column[Any]) -> sa.Select[Any]:
    return (
        sa.select(table.c.asset_id, sa.cast(table.c.date, sa.Text), *columns)
        .where(among(table.c.asset_id), table.c.detector_id == sa.bindparam("detector"))
        .where(table.c.date.between(sa.bindparam("first"), sa.bindparam("last")))
        .order_by(table.c.asset_id, table.c.date)
    )


_SELECT, _THINNED = _in_span(readings, readings.c.score, readings.c.fingerprint), _in_span(thinned)
_DETAILS = _in_span(readings, readings.c.details)
_DELETES = [
    table.delete().where(
        table.c.asset_id == sa.bindparam("asset"),
        table.c.detector_id == sa.bindparam("detector"),
        date == sa.bindparam("day"),
    )
    for table, date in (
        (fits, fits.c.end_date),
        (thinned, thinned.c.date),
        (readings, readings.c.date),
    )
]


class StoredReadings(NamedTuple):
    dates: Times
    scores: Floats
    fingerprints: Ints


@dataclass(frozen=True)
class Provenance:
    """Which asset and prices each window of a batch came from."""

    asset_ids: Ints
    times: Times
    """The timestamps of all the windows' rows, end to end or overlapping."""
    ends: Ints
    """Each window's last row in `times`."""
    dates: Times
    """The date that each window stands for, which is later than its end after a bad print."""
    closes: Floats
    fingerprints: Ints
    cadence: Cadence


def load_readings(
    connection: sa.Connection, detector_id: int, spans: Mapping[int, Times]
) -> dict[int, StoredReadings]:
    """By asset id, the readings from the first to the last date of its span, if it has any."""
    found = _by_asset(connection, _SELECT, detector_id, spans, np.float64, np.int64)
    return {asset_id: StoredReadings(*columns) for asset_id, columns in found}


def load_thinned(
    connection: sa.Connection, detector_id: int, spans: Mapping[int, Times]
) -> dict[int, Times]:
    """Likewise the dates whose rejected fits were never stored. Pruned ones are not among them."""
    return {key: dates for key, (dates,) in _by_asset(connection, _THINNED, detector_id, spans)}


def load_details(
    connection: sa.Connection, asset_id: int, detector_id: int, dates: Times
) -> dict[str, Floats]:
    """The named parts of the scores on these dates, all of which must have a reading."""
    ((_, (stored, texts)),) = _by_asset(
        connection, _DETAILS, detector_id, {asset_id: dates}, object
    )
    rows = json.loads(f"[{','.join(texts[np.isin(stored, dates)])}]")
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name) for row in rows], np.float64) for name in names}


def _by_asset(
    connection: sa.Connection,
    query: sa.Executable,
    detector_id: int,
    spans: Mapping[int, Times],
    *types: Any,
) -> Iterator[tuple[int, list[np.ndarray]]]:
    """Each asset's dates and other columns. Assets that share a span share a statement."""
    sharing = defaultdict(list)
    for asset_id, dates in spans.items():
        sharing[dates[0], dates[-1]].append(asset_id)
    for (first, last), ids in sharing.items():
        if rows := select_among(
            connection, query, ids, detector=detector_id, first=first, last=last
        ):
            kinds: list[Any] = [np.int64, TIME, *types]
            typed = zip(zip(*rows, strict=True), kinds, strict=True)
            owners, *columns = (np.array(values, kind) for values, kind in typed)
            cuts = [0, *(np.flatnonzero(np.diff(owners)) + 1).tolist(), len(rows)]
            for low, high in pairwise(cuts):
                yield int(owners[low]), [column[low:high] for column in columns]


def detector_settings(connection: sa.Connection) -> dict[int, dict[str, Any]]:
    """Each stored detector's settings, by its id. The classes that they name are not loaded."""
    rows = connection.execute(sa.select(detectors.c.id, detectors.c.definition))
    return {row.id: json.loads(row.definition) for row in rows}


def delete_readings(
    connection: sa.Connection, detector_id: int, dates: Mapping[int, Times]
) -> None:
    """Remove the readings of these dates, by asset id, with their fits."""
    keys = [{"asset": a, "detector": detector_id, "day": d} for a in dates for d in dates[a]]
    for statement in _DELETES:
        execute_each(connection, statement, keys)


def save_readings(
    connection: sa.Connection,
    detector_id: int,
    found: Readings,
    source: Provenance,
    *,
    keep_all: bool,
) -> None:
    count = len(found.score)
    dates = np.array(time_texts(source.dates), object)
    qualified = [judged.qualified for judged in found.fits]
    n_qualified = sum(qualified, np.zeros(count, np.int64))
    _insert(
        connection,
        readings,
        {
            "asset_id": source.asset_ids.tolist(),
            "detector_id": [detector_id] * count,
            "date": dates.tolist(),
            "close": source.closes.tolist(),
            "score": _numbers(found.score),
            "verdict": np.asarray(found.verdicts, bool).tolist(),
            "n_fits": [len(found.fits)] * count,
            "n_qualified": n_qualified.tolist(),
            "rejections": _json_rows({k: v.tolist() for k, v in found.rejections.items()}, count),
            "details": _json_rows({k: _numbers(v) for k, v in found.details.items()}, count),
            "fingerprint": source.fingerprints.tolist(),
        },
    )
    for judged, passed in zip(found.fits, qualified, strict=True):
        kept = np.arange(count) if keep_all else np.flatnonzero(passed)
        if len(kept):
            key = {"detector_id": [detector_id] * len(kept), "end_date": dates[kept].tolist()}
            _insert(connection, fits, key | _fit_columns(judged, passed, kept, source))
    if not keep_all and len(short := np.flatnonzero(n_qualified < len(found.fits))):
        key = {"detector_id": [detector_id] * len(short), "date": dates[short].tolist()}
        _insert(connection, thinned, key | {"asset_id": source.asset_ids[short].tolist()})


def _fit_columns(judged: JudgedFits, qualified: Bools, kept: Ints, source: Provenance) -> Columns:
    chosen, ends = judged.fits.take(kept), source.ends[kept]
    rejected = judged.rejected
    broken = list(zip(*(flags[kept].tolist() for flags in rejected.values()), strict=True))
    names = {flags: ",".join(compress(rejected, flags)) for flags in set(broken)}
    return {
        "asset_id": source.asset_ids[kept].tolist(),
        "n_rows": [int(chosen.rows)] * len(kept),
        "label": [judged.label] * len(kept),
        "start_date": time_texts(source.times[ends - chosen.rows + 1]),
        "tc": time_texts(source.cadence.after(source.times[ends], chosen.horizon)),
        **{name.lower(): _numbers(getattr(chosen, name)) for name in VALUES},
        "qualified": qualified[kept].tolist(),
        "failed_conditions": [names[flags] for flags in broken],
        "failure": [FAILURES[code] for code in chosen.failure.tolist()],
    }


def _numbers(values: Floats) -> list[float | None]:
    """PostgreSQL would keep a NaN, and count it as greater than any number."""
    values = np.asarray(values, np.float64)
    numbers = values.tolist()
    for row in np.flatnonzero(~np.isfinite(values)):
        numbers[row] = None
    return numbers


def _json_rows(columns: Mapping[str, list[Any]], count: int) -> list[str]:
    rows = list(zip(*columns.values(), strict=True)) if columns else [()] * count
    texts = {row: json.dumps(dict(zip(columns, row, strict=True))) for row in set(rows)}
    return [texts[row] for row in rows]


def _insert(connection: sa.Connection, table: sa.Table, columns: Columns) -> None:
    """Plain tuples go straight to the driver: SQLAlchemy's work on a row costs half a fit."""
    marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(columns))
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({', '.join(columns)}) VALUES ({marks}) ON CONFLICT DO NOTHING",
        list(zip(*columns.values(), strict=True)),
    )
