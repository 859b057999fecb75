"""Reads the views of `storage/views.sql` into DataFrames."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from lpplmon.core.dates import TIME, DateLike, parse_span
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.core.settings import suggest
from lpplmon.model.lppl.fits import VALUES
from lpplmon.store.schema import Timestamp, assets, detectors, strategies

CHUNK_ROWS = 20_000

Convert = Callable[[Sequence[Any]], Any]


def _typed(dtype: Any) -> Convert:
    return lambda values: (
        pd.array(values, dtype) if isinstance(dtype, str) else np.array(values, dtype)
    )


def _parsed(parse: Callable[[str], Any]) -> Convert:
    return lambda texts: pd.Series([t if t is None else parse(t) for t in texts], dtype=object)


TEXT, TIMES, FLOAT, INT, BOOL = map(_typed, ("str", TIME, np.float64, np.int64, np.bool_))
JSON, NAMES = _parsed(json.loads), _parsed(lambda text: text.split(",") if text else [])

# `end` and `rows` are SQL keywords, and SQL ignores case.
_IN_SQL = {"start": "start_date", "end": "end_date", "rows": "n_rows", "A": "a", "B": "b", "C": "c"}


@dataclass(frozen=True)
class View:
    name: str
    columns: dict[str, Convert]
    """As the DataFrame names them."""
    order: tuple[str, ...]
    """The first of these is the date that `since` and `until` apply to."""
    qualified: str | None = None
    ended: str | None = None
    """For rows that last a while, the column of their end. They count until then."""


FITS = View(
    "fit_history",
    {"asset": TEXT, "start": TIMES, "end": TIMES, "rows": INT, "tc": TIMES}
    | dict.fromkeys(VALUES, FLOAT)
    | {"qualified": BOOL, "failed_conditions": NAMES}
    | dict.fromkeys(("failure", "label", "detector"), TEXT),
    ("end", "detector", "rows", "label"),
    "qualified",
)
READINGS = View(
    "reading_history",
    {"asset": TEXT, "date": TIMES, "score": FLOAT, "alarm": _typed("boolean"), "verdict": BOOL}
    | {"close": FLOAT, "n_fits": INT, "n_qualified": INT, "rejections": JSON, "details": JSON}
    | {"strategy": TEXT, "detector": TEXT, "phase": TEXT},
    ("date", "strategy_id"),
    "verdict",
)
_TRACK = {"strategy": TEXT, "step": INT, "first_date": TIMES}
ALARMS = View(
    "alarm_history",
    {"asset": TEXT, "raised": TIMES, "cleared": TIMES} | _TRACK,
    ("raised", "track_id"),
    ended="cleared",
)
PHASES = View(
    "phase_history",
    {"asset": TEXT, "phase": TEXT, "since": TIMES, "ended": TIMES} | _TRACK,
    ("since", "track_id"),
    ended="ended",
)
TRACKS = View(
    "track_history",
    {"asset": TEXT, "strategy": TEXT, "step": INT, "first_date": TIMES, "last_date": TIMES}
    | {"alarm": BOOL, "measured_at": TIMES, "scorecard": JSON}
    | {"phase": TEXT, "phase_since": TIMES},
    ("first_date", "track_id"),
)
RUNS = View(
    "run_history",
    {"id": INT, "command": TEXT, "strategy": TEXT}
    | {"started": TIMES, "finished": TIMES, "status": TEXT}
    | dict.fromkeys(("n_assets", "n_failed", "n_readings", "n_fits"), INT)
    | {"version": TEXT},
    ("started", "id"),
)


@dataclass(frozen=True, kw_only=True)
class Filter:
    asset: str | None = None
    strategy: str | None = None
    since: DateLike | None = None
    until: DateLike | None = None
    qualified: bool | None = None
    last: int | None = None
    """Only this many rows, the latest."""


def chunks(connection: sa.Connection, view: View, wanted: Filter) -> Iterator[pd.DataFrame]:
    """The matching rows by asset and date, in at least one DataFrame of bounded size."""
    order = [_column(name) for name in view.order]
    query = (
        sa.select(*map(_column, view.columns))
        .select_from(sa.table(view.name))
        .where(*_conditions(connection, view, wanted))
    )
    by_asset = [_column("asset")] if "asset" in view.columns else []
    if wanted.last is not None:
        require_at_least(1, last=wanted.last)
        latest = query.order_by(*(column.desc() for column in order + by_asset)).limit(wanted.last)
        yield _frame(view, connection.execute(latest).all()[::-1])
        return
    result = connection.execute(
        query.order_by(*by_asset, *order).execution_options(stream_results=True)
    )
    yield _frame(view, result.fetchmany(CHUNK_ROWS))
    while rows := result.fetchmany(CHUNK_ROWS):
        yield _frame(view, rows)


def tc_drift(connection: sa.Connection, wanted: Filter) -> pd.DataFrame:
    kept = ["asset", "end", "rows", "label", "detector", "tc", "horizon", "qualified"]
    fits = pd.concat(chunk[kept] for chunk in chunks(connection, FITS, wanted))
    fits = fits.dropna(subset="tc").reset_index(drop=True)
    moves = fits.groupby(["asset", "detector", "label", "rows"])[["tc", "end"]].diff()
    days = moves / pd.Timedelta(days=1)
    return fits.assign(moved_days=days["tc"], drift=days["tc"] / days["end"])


def _column(name: str, kind: Any = None) -> sa.ColumnClause[Any]:
    return sa.column(_IN_SQL.get(name, name), kind)


def _conditions(
    connection: sa.Connection, view: View, wanted: Filter
) -> Iterator[sa.ColumnElement[bool]]:
    kind = view.name.removesuffix("_history") + "s"
    if wanted.asset is not None:
        if "asset" not in view.columns:
            raise InputError(f"{kind} cannot be filtered by asset")
        yield _column("asset") == wanted.asset
    if wanted.strategy is not None and "strategy" in view.columns:
        yield _column("strategy") == wanted.strategy
    elif wanted.strategy is not None:
        used = (
            sa.select(detectors.c.name).join(strategies).where(strategies.c.name == wanted.strategy)
        )
        yield _column("detector").in_(connection.scalars(used).all())
    if wanted.qualified is not None:
        if view.qualified is None:
            raise InputError(f"{kind} cannot be filtered by qualified: only fits and readings can")
        yield _column(view.qualified, sa.Boolean) == wanted.qualified
    first, last = parse_span(wanted.since, wanted.until, ("since", "until"))
    date = _column(view.order[0], Timestamp)
    if last is not None:
        yield date <= last
    if first is not None and view.ended:
        ended = _column(view.ended, Timestamp)  # `ended` is the first day of the next spell
        yield ended.is_(None) | (ended > first if view is PHASES else ended >= first)
    elif first is not None:
        yield date >= first


def unknown_name(connection: sa.Connection, wanted: Filter) -> str | None:
    """Why a filter can match nothing, if it names an asset or strategy that is not stored."""
    for kind, table, name in (
        ("asset", assets, wanted.asset),
        ("strategy", strategies, wanted.strategy),
    ):
        names = sa.select(table.c.name).distinct()
        if name is not None and connection.scalar(names.where(table.c.name == name)) is None:
            known = connection.scalars(names.order_by(table.c.name).limit(20)).all()
            return f"the store has no {kind} {name!r}" + (
                f"; {suggest(name, known)}" if known else ""
            )
    return None


def _frame(view: View, rows: Sequence[sa.Row[Any]]) -> pd.DataFrame:
    columns = zip(*rows, strict=True) if rows else [()] * len(view.columns)
    pairs = zip(view.columns.items(), columns, strict=True)
    return pd.DataFrame({name: convert(list(values)) for (name, convert), values in pairs})
