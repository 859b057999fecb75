"""Assets and their prices. A history is two arrays in one row, read and written in one go."""

from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from lpplmon.prices import PriceSeries
from lpplmon.store.schema import assets, prices, tracks

_TIMES, _CLOSES = "<M8[s]", "<f8"

_SELECT = sa.select(assets, prices).join(prices).where(assets.c.name == sa.bindparam("name"))
_UPDATE = assets.update().where(assets.c.id == sa.bindparam("asset"))
_UPDATE_PRICES = prices.update().where(prices.c.asset_id == sa.bindparam("asset"))
_RESTATEMENTS = sa.select(assets.c.restatements).where(assets.c.id == sa.bindparam("asset"))


@dataclass(frozen=True)
class StoredAsset:
    id: int
    origin: str | None
    restatements: int
    prices: PriceSeries


def load_asset(connection: sa.Connection, name: str) -> StoredAsset | None:
    row = connection.execute(_SELECT, {"name": name}).first()
    if row is None:
        return None
    series = PriceSeries(name, np.frombuffer(row.times, _TIMES), np.frombuffer(row.closes, _CLOSES))
    return StoredAsset(row.id, row.origin, row.restatements, series)


def save_asset(
    connection: sa.Connection,
    before: StoredAsset | None,
    series: PriceSeries,
    origin: str | None,
    *,
    restated: bool,
) -> StoredAsset:
    """Store an asset's whole history. A restatement sends its tracks back to their start."""
    if before and (before.prices, before.origin) == (series, origin):
        return before
    restatements = (before.restatements if before else 0) + restated
    summary = {
        "name": series.name,
        "origin": origin,
        "restatements": restatements,
        "n_rows": len(series),
        "first_date": series.times[0],
        "last_date": series.times[-1],
        "last_price": float(series.closes[-1]),
    }
    arrays = {
        "times": series.times.astype(_TIMES).tobytes(),
        "closes": series.closes.astype(_CLOSES).tobytes(),
    }
    if before is None:
        asset_id = connection.execute(assets.insert().returning(assets.c.id), summary).scalar_one()
        connection.execute(prices.insert(), arrays | {"asset_id": asset_id})
        return StoredAsset(asset_id, origin, restatements, series)
    connection.execute(_UPDATE, summary | {"asset": before.id})
    connection.execute(_UPDATE_PRICES, arrays | {"asset": before.id})
    if restated:
        connection.execute(
            tracks.update().where(tracks.c.asset_id == before.id), {"last_date": None}
        )
    return StoredAsset(before.id, origin, restatements, series)


def is_current(connection: sa.Connection, asset: StoredAsset) -> bool:
    """False if another run has restated the prices since this one stored them."""
    return connection.scalar(_RESTATEMENTS, {"asset": asset.id}) == asset.restatements
