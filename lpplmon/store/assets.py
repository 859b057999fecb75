"""Assets and their prices. A history is two arrays in one row, read and written in one go."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.checks.suspects import Suspect
from lpplmon.store.database import among, execute_each, select_among, upsert
from lpplmon.store.schema import assets, prices

_TIMES, _CLOSES = "<M8[s]", "<f8"
_SUSPECT_DATES = ("date", "last", "known_from", "known_until")

_SELECT = sa.select(assets, prices).join(prices).where(among(assets.c.name))
_IDS = sa.select(assets.c.name, assets.c.id).where(among(assets.c.name))
_RESTATEMENTS = sa.select(assets.c.id, assets.c.restatements).where(among(assets.c.id))
_UPDATE = assets.update().where(assets.c.name == sa.bindparam("asset"))


@dataclass(frozen=True)
class StoredAsset:
    id: int
    origin: str | None
    restatements: int
    screened: Screened

    @property
    def prices(self) -> PriceSeries:
        return self.screened.prices


class Revision(NamedTuple):
    """An asset's whole history as it was given, with the verdicts on its suspect moves."""

    before: StoredAsset | None
    screened: Screened
    origin: str | None
    restated: bool

    @property
    def restatements(self) -> int:
        return (self.before.restatements if self.before else 0) + self.restated

    @property
    def changed(self) -> bool:
        old = self.before
        return not old or (old.screened, old.origin) != (self.screened, self.origin)


def load_assets(connection: sa.Connection, names: Collection[str]) -> dict[str, StoredAsset]:
    """By name, those of these assets that the store has."""
    found = {}
    for row in select_among(connection, _SELECT, names):
        times, closes = np.frombuffer(row.times, _TIMES), np.frombuffer(row.closes, _CLOSES)
        series = PriceSeries(row.name, times, closes)
        screened = Screened(series, _read_suspects(row.suspects), row.repaired)
        found[row.name] = StoredAsset(row.id, row.origin, row.restatements, screened)
    return found


def load_asset(connection: sa.Connection, name: str) -> StoredAsset | None:
    return load_assets(connection, [name]).get(name)


def save_assets(
    connection: sa.Connection, revisions: Mapping[str, Revision]
) -> dict[str, StoredAsset]:
    """Store each asset's history under its name, unless it is as it was."""
    changed = {name: each for name, each in revisions.items() if each.changed}
    new = [_summary(each) | {"name": name} for name, each in changed.items() if not each.before]
    old = [_summary(each) | {"asset": name} for name, each in changed.items() if each.before]
    execute_each(connection, assets.insert(), new)  # an upsert would use up PostgreSQL's ids
    execute_each(connection, _UPDATE, old)
    ids = {row.name: row.id for row in select_among(connection, _IDS, revisions)}
    upsert(connection, prices, [_history(ids[name], r.screened) for name, r in changed.items()])
    return {
        name: StoredAsset(ids[name], each.origin, each.restatements, each.screened)
        for name, each in revisions.items()
    }


def first_outdated(connection: sa.Connection, stored: Sequence[StoredAsset]) -> StoredAsset | None:
    """An asset whose prices another run has restated since this one stored them, if any."""
    rows = select_among(connection, _RESTATEMENTS, {asset.id for asset in stored})
    now = {row.id: row.restatements for row in rows}
    return next((asset for asset in stored if now.get(asset.id) != asset.restatements), None)


def save_groups(connection: sa.Connection, groups: Mapping[str, str | None]) -> None:
    """Set the group of each named asset that the store has. None takes it out of its group."""
    execute_each(connection, _UPDATE, [{"asset": a, "group": g} for a, g in groups.items()])


def _summary(revision: Revision) -> dict[str, Any]:
    series = revision.screened.prices
    return {
        "origin": revision.origin,
        "restatements": revision.restatements,
        "n_rows": len(series),
        "first_date": series.times[0],
        "last_date": series.times[-1],
        "last_price": float(series.closes[-1]),
    }


def _history(asset_id: int, screened: Screened) -> dict[str, Any]:
    return {
        "asset_id": asset_id,
        "times": screened.prices.times.astype(_TIMES).tobytes(),
        "closes": screened.prices.closes.astype(_CLOSES).tobytes(),
        "suspects": _write_suspects(screened.suspects),
        "repaired": screened.repaired,
    }


def _write_suspects(suspects: Iterable[Suspect]) -> str:
    return json.dumps([vars(suspect) for suspect in suspects], default=str)


def _read_suspects(text: str) -> tuple[Suspect, ...]:
    return tuple(
        Suspect(**kept | {k: kept[k] and np.datetime64(kept[k], "s") for k in _SUSPECT_DATES})
        for kept in json.loads(text)
    )
