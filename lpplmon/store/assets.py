"""Assets and their prices. A history is two arrays in one row, read and written in one go."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.checks.suspects import Suspect
from lpplmon.store.database import insert_row
from lpplmon.store.schema import assets, prices

_TIMES, _CLOSES = "<M8[s]", "<f8"
_SUSPECT_DATES = ("date", "last", "known_from", "known_until")

_SELECT = sa.select(assets, prices).join(prices).where(assets.c.name == sa.bindparam("name"))
_UPDATE = assets.update().where(assets.c.id == sa.bindparam("asset"))
_UPDATE_PRICES = prices.update().where(prices.c.asset_id == sa.bindparam("asset"))
_RESTATEMENTS = sa.select(assets.c.restatements).where(assets.c.id == sa.bindparam("asset"))


@dataclass(frozen=True)
class StoredAsset:
    id: int
    origin: str | None
    restatements: int
    screened: Screened

    @property
    def prices(self) -> PriceSeries:
        return self.screened.prices


def load_asset(connection: sa.Connection, name: str) -> StoredAsset | None:
    row = connection.execute(_SELECT, {"name": name}).first()
    if row is None:
        return None
    series = PriceSeries(name, np.frombuffer(row.times, _TIMES), np.frombuffer(row.closes, _CLOSES))
    screened = Screened(series, _read_suspects(row.suspects), row.repaired)
    return StoredAsset(row.id, row.origin, row.restatements, screened)


def save_asset(
    connection: sa.Connection,
    before: StoredAsset | None,
    screened: Screened,
    origin: str | None,
    *,
    restated: bool,
) -> StoredAsset:
    """Store an asset's whole history as it was given, with the verdicts on its suspect moves."""
    if before and (before.screened, before.origin) == (screened, origin):
        return before
    series, restatements = screened.prices, (before.restatements if before else 0) + restated
    summary = {
        "name": series.name,
        "origin": origin,
        "restatements": restatements,
        "n_rows": len(series),
        "first_date": series.times[0],
        "last_date": series.times[-1],
        "last_price": float(series.closes[-1]),
    }
    history = {
        "times": series.times.astype(_TIMES).tobytes(),
        "closes": series.closes.astype(_CLOSES).tobytes(),
        "suspects": _write_suspects(screened.suspects),
        "repaired": screened.repaired,
    }
    if before is None:
        asset_id = insert_row(connection, assets, summary)
        connection.execute(prices.insert(), history | {"asset_id": asset_id})
        return StoredAsset(asset_id, origin, restatements, screened)
    connection.execute(_UPDATE, summary | {"asset": before.id})
    connection.execute(_UPDATE_PRICES, history | {"asset": before.id})
    return StoredAsset(before.id, origin, restatements, screened)


def is_current(connection: sa.Connection, asset: StoredAsset) -> bool:
    """False if another run has restated the prices since this one stored them."""
    return connection.scalar(_RESTATEMENTS, {"asset": asset.id}) == asset.restatements


def _write_suspects(suspects: Iterable[Suspect]) -> str:
    return json.dumps([vars(suspect) for suspect in suspects], default=str)


def _read_suspects(text: str) -> tuple[Suspect, ...]:
    return tuple(
        Suspect(**kept | {k: kept[k] and np.datetime64(kept[k], "s") for k in _SUSPECT_DATES})
        for kept in json.loads(text)
    )
