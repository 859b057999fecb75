"""How far each target has been told of each alarm. A replay moves a track, but never these."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from lpplmon.store.schema import watermarks
from lpplmon.store.tracks import Track

_OF_ALARM = (watermarks.c.asset_id == sa.bindparam("asset")) & (
    watermarks.c.strategy_id == sa.bindparam("strategy")
)
_SELECT = sa.select(watermarks).where(_OF_ALARM)
_DELETE = watermarks.delete().where(_OF_ALARM, watermarks.c.target == sa.bindparam("told"))
_INSERT = watermarks.insert()


class Watermark(NamedTuple):
    """Every change up to `date` is in the outbox, and the last of them left the alarm so."""

    date: np.datetime64
    alarm: bool


def load_watermarks(connection: sa.Connection, track: Track) -> dict[str, Watermark]:
    """By target. They belong to the asset and strategy, so they outlast a change of first date."""
    rows = connection.execute(_SELECT, {"asset": track.asset_id, "strategy": track.strategy_id})
    return {row.target: Watermark(row.date, row.alarm) for row in rows}


def save_watermark(
    connection: sa.Connection, track: Track, targets: Collection[str], mark: Watermark
) -> None:
    # An upsert would be compiled anew for every asset, every day.
    old = {"asset": track.asset_id, "strategy": track.strategy_id}
    new = {"asset_id": track.asset_id, "strategy_id": track.strategy_id} | mark._asdict()
    connection.execute(_DELETE, [old | {"told": target} for target in targets])
    connection.execute(_INSERT, [new | {"target": target} for target in targets])
